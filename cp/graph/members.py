"""The members of a state graph: those terms of a day that offer automata.

A graph is for one objective, whose *own* members give its arcs their costs. Musts may join as
*kept* members. An arc that breaks one is given so high a cost that no good walk takes it.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from math import inf, prod

import numpy as np

from carseq.automata.tables import StateTable
from carseq.clocks.counting import count_work
from carseq.day.day_terms import batch_limit
from carseq.model import Instance
from carseq.proof import BATCH_LIMIT, COLOURS, LIMITS, CostSource
from carseq.terms.neighbours import ColourChanges
from carseq.terms.term import Term

LARGEST_CODE = 2**62  # A state is numbered by one machine word.
DEAREST_ARC = np.iinfo(np.int16).max
# What a car pays for breaking a kept member, in the dearest cars of the graph's own members. With
# less, walks would break musts to save their own costs, and the bounds would be weaker.
BREAKING_COST = 4
MOST_RULES_ASKED = 200  # of one objective; each takes some milliseconds to make its automata
CELL_NANOSECONDS = 1000  # to make one cell of an automaton


@dataclass(frozen=True, eq=False)
class Member:
    """A term and its automata. Those of an own member have the term's weight in their costs."""

    source: CostSource
    term: Term
    tables: tuple[StateTable, ...]
    is_kept: bool = False

    @property
    def is_exact(self) -> bool:
        """Whether its automata see every unit of the term."""
        return all(table.is_exact for table in self.tables)


Group = tuple[Member, ...]


def terms_by_source(instance: Instance) -> Iterator[tuple[CostSource, Term]]:
    """All of the day's terms, and its batch limit."""
    options, rules = len(instance.options), len(instance.applied_rules)
    for k, term in enumerate(instance.terms):
        if k < options:
            yield CostSource(False, k), term
        elif k < options + rules:
            yield CostSource(True, k - options), term
        else:
            yield (COLOURS if isinstance(term, ColourChanges) else CostSource(True, LIMITS)), term
    limit = batch_limit(instance)
    if limit:
        yield CostSource(True, BATCH_LIMIT), limit


def members_of(instance: Instance, objective: str, is_kept: bool = False) -> Group:
    """Those of its terms that can bind, and offer automata. The tightest options come first, and
    the rules last. The batch limit is the one term of the objective ""."""
    binding = [
        (source, term)
        for source, term in terms_by_source(instance)
        if term.objective == objective and term.can_bind(instance.demand)
    ]
    options = [pair for pair in binding if not pair[0].is_rule]
    options.sort(key=lambda pair: instance.utilisation(pair[0].number), reverse=True)
    rules = [pair for pair in binding if pair[0].is_rule]
    members = (_member(*pair, is_kept) for pair in options + rules[:MOST_RULES_ASKED])
    return tuple(filter(None, members))


def members_of_options(instance: Instance, options: Iterable[int], at_once: bool = False) -> Group:
    """Those that are not too big. With `at_once`, their automata only tell whether a car adds to
    a conflict."""
    members = (_member(CostSource(False, j), instance.terms[j], at_once) for j in options)
    return tuple(replace(member, is_kept=False) for member in members if member)


def _member(source: CostSource, term: Term, is_kept: bool) -> Member | None:
    tables = [table.times(term.weight) for table in term.automata(is_kept) or ()]
    count_work(CELL_NANOSECONDS * sum(table.cost.size for table in tables))
    if not tables or (not is_kept and max(table.cost.max() for table in tables) > DEAREST_ARC):
        return None
    return Member(source, term, tuple(tables), is_kept)


def own_members(group: Group) -> Group:
    """Those whose cost the graph counts."""
    return tuple(member for member in group if not member.is_kept)


def assumed_objectives(group: Group) -> tuple[str, ...]:
    """Those that must cost nothing, if the kept members are to hold."""
    names = (member.term.objective for member in group if member.is_kept)
    return tuple(dict.fromkeys(filter(None, names)))


def tables_of(group: Group) -> list[StateTable]:
    """All of their automata, with the costs that their graph's arcs add up."""
    own = [table for member in own_members(group) for table in member.tables]
    kept = [table for member in group if member.is_kept for table in member.tables]
    dearest = max((int(table.cost.max()) for table in own), default=1)
    room = DEAREST_ARC - sum(int(table.cost.max()) for table in own)
    penalty = max(1, min(BREAKING_COST * dearest, room // max(1, len(kept))))
    return own + [table._replace(cost=penalty * (table.cost > 0), sunk_cost=0) for table in kept]


def walk_cost(group: Group, sequence: np.ndarray) -> int:
    """What a line of these classes costs as a walk on the group's graph."""
    return sum(table.cost_of(sequence) for table in tables_of(group))


def sunk_cost(group: Group) -> int:
    """What yesterday's cars cost on the group's own members, whatever follows."""
    return sum(table.sunk_cost for table in tables_of(group))


def kinds_of(group: Group, demand: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each kind, the value that each automaton reads of it. And each class's kind, which is
    -1 without demand."""
    values = np.column_stack([table.value_of for table in tables_of(group)])
    by_kind, kinds = np.unique(values[demand > 0], axis=0, return_inverse=True)
    kind_of = np.full(len(demand), -1)
    kind_of[demand > 0] = kinds.ravel()
    return by_kind, kind_of


def estimate_states(group: Group, demand: np.ndarray) -> float:
    """An upper limit on the graph's states, found without building it. The automata that soon
    forget have no more states together than there are ways for the last few cars to come."""
    tables = tables_of(group)
    if prod(len(table.next) for table in tables) >= LARGEST_CODE:
        return inf
    kinds, estimates = len(kinds_of(group, demand)[0]), []
    for memory in {0, *(int(table.memory) for table in tables if table.memory < inf)}:
        histories = 1 + memory * kinds ** min(memory, 62)
        forgetful = prod(len(table.next) for table in tables if table.memory <= memory)
        others = prod(len(table.next) for table in tables if table.memory > memory)
        estimates.append(min(histories, forgetful) * others)
    return min(estimates)


def estimate_arcs(group: Group, demand: np.ndarray) -> float:
    """The same for its arcs."""
    return estimate_states(group, demand) * len(kinds_of(group, demand)[0])
