"""The position model of a whole day, as plain linear rows that any format can be made from.

The terms are modelled by the files of `cp/sat/terms/`, just as for CP-SAT. Only the cars differ:
each class has variables of its own, so that an answer can be read back without the model. These are
the first variables, position by position. The one for position p and class c is called `x_p_c`,
where both count from 1.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from carseq.day import day_terms
from carseq.errors import InputError, quoted
from carseq.model import Instance
from carseq.starts.first_sequence import first_sequence
from carseq.terms.spans import Spans
from carseq.terms.term import Term
from cp.sat.sequential_counters import Counters
from cp.sat.terms.free_cars import FreeCars, Sum, Units
from cp.sat.terms.kinds import add_term

THE_CARS = "the cars"  # It stands for a term's name in the rows that only place the cars.


class Row(NamedTuple):
    """A sum that must lie from `least` to `most`, wherever all its `conditions` hold.

    A *literal* is a variable's number n, or -n - 1 for "1 minus that variable", as in CP-SAT.
    """

    literals: list[int]
    factors: list[int]
    least: int
    most: int
    conditions: list[int]
    source: str  # the name of the rule or the station that it comes from


class Cost(NamedTuple):
    """A sum of variables, each with a factor above 0, and a constant."""

    variables: list[int]
    factors: list[int]
    constant: int


@dataclass(frozen=True)
class LinearModel:
    """`domains` has each variable's least and greatest value, and `costs` each objective's cost."""

    instance: Instance
    domains: list[tuple[int, int]]
    rows: list[Row]
    costs: dict[str, Cost]

    def range_of(self, row: Row) -> tuple[int, int]:
        """The least and the greatest value that the row's sum can have."""
        lowest = highest = 0
        for literal, factor in zip(row.literals, row.factors, strict=True):
            low, high = self.domains[literal] if literal >= 0 else (0, 1)
            lowest += min(factor * low, factor * high)
            highest += max(factor * low, factor * high)
        return lowest, highest


def refusal(format_name: str, source: str, cause: str) -> InputError:
    """The error for a rule or a station that a format cannot state."""
    return InputError(f"{format_name} cannot state {quoted(source)}: {cause}")


class _CarsByClass(FreeCars):
    """A variable for each class counts its cars in the backlog, so that no cost has a negative
    part."""

    waiting: Sequence[Any] = ()

    def left_in_backlog(self, by_class: np.ndarray) -> Any:
        return Sum.weighted_sum(self.waiting, by_class.tolist()) if self.waiting else 0


def linear_model(
    instance: Instance,
    objectives: Sequence[str],
    is_hard: bool = False,
    with_counters: bool = False,
) -> LinearModel:
    """The model of these objectives. If it `is_hard`, none of them may cost anything.

    Sequential counters make a model larger, and much stronger for a SAT solver.
    """
    model = cp_model.CpModel()
    cars = _place_the_cars(model, instance, with_counters)
    sources = [THE_CARS] * len(model.proto.constraints)

    def units_of(term: Term, is_hard: bool) -> Any:
        units = Units(model, is_hard, counters=with_counters)
        list(add_term(term, cars, units))
        units.add(_sunk_units(term, cars.sequence))
        sources.extend([term.name] * (len(model.proto.constraints) - len(sources)))
        return Sum.sum(units.parts)

    costs = {}
    for name in objectives:
        terms = instance.ranking[name].terms
        model.minimize(Sum.sum([term.weight * units_of(term, is_hard) for term in terms]))
        flat = model.proto.objective
        costs[name] = Cost(list(flat.vars), list(flat.coeffs), round(flat.offset))
    batch_limit = day_terms.batch_limit(instance)
    if batch_limit:
        units_of(batch_limit, is_hard=True)

    domains = [(min(variable.domain), max(variable.domain)) for variable in model.proto.variables]
    rows: list[Row] = []
    for constraint, source in zip(model.proto.constraints, sources, strict=True):
        rows += _rows_of(constraint, source)
    return LinearModel(instance, domains, rows, costs)


def _place_the_cars(model: cp_model.CpModel, instance: Instance, with_counters: bool) -> FreeCars:
    classes = np.arange(len(instance.classes))
    positions = np.arange(instance.cars)
    cars = _CarsByClass(model, first_sequence(instance), positions, classes, instance.demand)
    for _ in positions:
        cars.places.append([model.new_bool_var("") for _ in classes])
        model.add_exactly_one(cars.places[-1])
    if instance.backlog:
        most_waiting = np.minimum(instance.demand * instance.may_wait, instance.backlog)
        cars.waiting = [model.new_int_var(0, most, "") for most in most_waiting.tolist()]
    for index, demand in enumerate(instance.demand.tolist()):
        column = [place[index] for place in cars.places]
        if with_counters and demand:
            list(Counters(model, column, demand).build())
        else:
            model.add(Sum.sum([*column, *cars.waiting[index : index + 1]]) == demand)
    return cars


def _sunk_units(term: Term, sequence: np.ndarray) -> int:
    """Those of the spans that hold none of today's positions, which the model leaves out."""
    if not isinstance(term, Spans):
        return 0
    return int(term.span_units(sequence)[term.spans.stop <= term.spans.start].sum())


def _rows_of(constraint: Any, source: str) -> Iterator[Row]:
    conditions = list(constraint.enforcement_literal)

    def count_of(literals: Sequence[int], least: int, most: int) -> Row:
        return Row(list(literals), [1] * len(literals), least, most, conditions, source)

    if constraint.has_linear():
        linear = constraint.linear
        least, most = linear.domain
        yield Row(list(linear.vars), list(linear.coeffs), least, most, conditions, source)
    elif constraint.has_bool_or():
        yield count_of(constraint.bool_or.literals, 1, cp_model.INT_MAX)
    elif constraint.has_exactly_one():
        yield count_of(constraint.exactly_one.literals, 1, 1)
    elif constraint.has_bool_and():
        for literal in constraint.bool_and.literals:
            yield count_of([literal], 1, cp_model.INT_MAX)
    else:
        raise refusal("a linear model", source, "it needs a constraint that only CP-SAT has")
