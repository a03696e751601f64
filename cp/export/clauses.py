"""A day as clauses: DIMACS CNF for a sequence that costs nothing, and WCNF for the cheapest one.

The Boolean for position p and class c has the number (p - 1) * classes + c, where both count from
1.

Every row of the linear model becomes a count of literals, which PySAT encodes. For that, a whole
number from 0 to 3 is three Booleans that count it in unary, and a factor of 2 repeats a literal. So
a rule with large amounts takes too many clauses, and is refused.
"""

import io
from collections.abc import Sequence
from itertools import pairwise

from pysat.card import CardEnc, EncType
from pysat.formula import CNF, WCNF

from carseq.model import Instance
from cp.export.linear_model import Cost, LinearModel, Row, linear_model, refusal
from cp.sat.sequential_counters import counter_size

# If any of these is raised, larger files are written, slowly.
MOST_REPEATS = 2_000  # the literals that a row may gain by its factors and whole numbers
MOST_CLAUSES = 30_000_000
MOST_COUNTER_VARIABLES = 400_000  # A larger day goes without the counters along its whole line.
# In literals times the limit. A longer count gets a smaller encoding, which is harder to solve.
LARGEST_SEQUENTIAL_COUNT = 20_000
HEAVIEST_SUM = 2**63 - 1  # of all weights, as MaxSAT solvers allow


def objectives_without_a_zero(instance: Instance) -> list[str]:
    """The objectives that CNF cannot state, since no sequence is meant to bring them to zero."""
    return [name for name, objective in instance.ranking.items() if not objective.may_be_zero]


def write_cnf(instance: Instance) -> str:
    """Clauses that hold just for the sequences without a conflict or a broken rule."""
    left_out = objectives_without_a_zero(instance)
    objectives = [name for name in instance.objectives if name not in left_out]
    linear = linear_model(instance, objectives, is_hard=True, with_counters=_has_room(instance))
    encoder = _Encoder(linear, "CNF")
    formula = CNF()
    formula.clauses = encoder.clauses
    formula.nv = encoder.last_boolean
    text = io.StringIO()
    formula.to_fp(text, _comments(instance))
    return text.getvalue()


def write_wcnf(instance: Instance) -> str:
    """Hard and soft clauses. The least weight of broken soft ones is our optimum."""
    linear = linear_model(instance, instance.objectives, with_counters=_has_room(instance))
    encoder = _Encoder(linear, "WCNF")
    formula = WCNF()
    for weight, cost in zip(instance.weights, linear.costs.values(), strict=True):
        for boolean, factor in encoder.costly_booleans(cost):
            formula.append([-boolean], weight * factor)
    if formula.topw > HEAVIEST_SUM:
        cause = "it outranks too many other objectives: name fewer with --objectives"
        raise refusal("WCNF", instance.objectives[0], cause)
    formula.hard = encoder.clauses
    formula.nv = encoder.last_boolean
    text = io.StringIO()
    formula.to_fp(text, _comments(instance), format="legacy")
    return text.getvalue()


def _has_room(instance: Instance) -> bool:
    """Whether the day can have sequential counters along its whole line."""
    totals = [*instance.demand, *(instance.demand @ instance.needs)]
    size = sum(counter_size(instance.cars, total) for total in totals)
    return not instance.backlog and size <= MOST_COUNTER_VARIABLES


def _comments(instance: Instance) -> list[str]:
    classes = len(instance.classes)
    return [
        f"c Car sequencing: {instance.cars} positions and {classes} classes, written by carseq.",
        f"c Variable (p - 1) * {classes} + c says that position p has class c. Both count from 1.",
    ]


class _Encoder:
    """The `clauses` of a linear model. Its variable n is the Boolean n + 1, and a whole number gets
    further ones."""

    def __init__(self, linear: LinearModel, format_name: str) -> None:
        self._linear = linear
        self._format_name = format_name
        self.last_boolean = len(linear.domains)
        self.clauses: list[list[int]] = []
        self._unary: dict[int, list[int]] = {}
        self._truth = self._new_boolean()
        self.clauses.append([self._truth])
        for row in linear.rows:
            self._add(row)
            if len(self.clauses) > MOST_CLAUSES:
                raise refusal(format_name, row.source, f"it passes {MOST_CLAUSES:,} clauses")

    def costly_booleans(self, cost: Cost) -> list[tuple[int, int]]:
        """Each Boolean that adds to the cost if it is true, with what it adds."""
        found = [(self._truth, cost.constant)] if cost.constant else []
        for variable, factor in zip(cost.variables, cost.factors, strict=True):
            assert factor > 0
            found += [(boolean, factor) for boolean in self._booleans_of(variable)]
        return found

    def _new_boolean(self) -> int:
        self.last_boolean += 1
        return self.last_boolean

    def _booleans_of(self, literal: int) -> list[int]:
        """Those whose count is the value of a literal of the linear model."""
        if literal < 0:
            booleans = self._booleans_of(-literal - 1)
            return [-booleans[0]] if booleans else [self._truth]
        low, high = self._linear.domains[literal]
        if (low, high) == (0, 1):
            return [literal + 1]
        if literal not in self._unary:
            levels = [self._new_boolean() for _ in range(high - low)]
            self.clauses += [[lower, -higher] for lower, higher in pairwise(levels)]
            self._unary[literal] = [self._truth] * low + levels
        return self._unary[literal]

    def _add(self, row: Row) -> None:
        lowest, highest = self._linear.range_of(row)
        if highest - lowest - len(row.literals) > MOST_REPEATS:
            cause = "its amounts are too large to count with clauses. Use .lp, .mps or .mzn"
            raise refusal(self._format_name, row.source, cause)
        counted = []
        offset = 0  # Minus a Boolean is its negation, less 1.
        for literal, factor in zip(row.literals, row.factors, strict=True):
            for boolean in self._booleans_of(literal):
                counted += [boolean if factor > 0 else -boolean] * abs(factor)
                offset += min(0, factor)
        excuses = []
        for condition in row.conditions:
            excuses += self._booleans_of(-condition - 1)
        negated = [-boolean for boolean in counted]
        self._at_most(counted, row.most - offset, excuses)
        self._at_most(negated, len(counted) - (row.least - offset), excuses)

    def _at_most(self, booleans: Sequence[int], most: int, excuses: list[int]) -> None:
        """At most so many of the Booleans are true, unless one of the `excuses` is."""
        if most >= len(booleans):
            return
        if most < 0:
            clauses = [[-self._truth]]
        elif most == 0:
            clauses = [[-boolean] for boolean in booleans]
        elif most == len(booleans) - 1:
            clauses = [[-boolean for boolean in booleans]]
        else:
            size = len(booleans) * min(most, len(booleans) - most)
            encoding = (
                EncType.seqcounter if size <= LARGEST_SEQUENTIAL_COUNT else EncType.kmtotalizer
            )
            encoded = CardEnc.atmost(list(booleans), most, self.last_boolean, encoding=encoding)
            self.last_boolean = max(self.last_boolean, encoded.nv)
            clauses = encoded.clauses
        self.clauses += [clause + excuses for clause in clauses]
