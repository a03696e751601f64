"""The members of a state graph: those terms of a day that offer automata.

A graph is for one objective, whose *own* members give its arcs their costs. Musts may join as
*kept* members. An arc that breaks one is given so high a cost that no good walk takes it. The
members that share a graph are a *group*.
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

LARGEST_CODE = 2**62  # A state's code must fit in one machine word.
DEAREST_ARC = np.iinfo(np.int16).max  # An arc's cost must fit in a lane of 16 bits.
# What a car pays for breaking a kept member, in the dearest cars of the graph's own members. With
# less, walks would break musts to save their own costs, and the bounds would be weaker.
BREAKING_COST = 4
# The rules of one objective that are asked for their automata. Each more takes some milliseconds.
MOST_RULES_ASKED = 200
CELL_NANOSECONDS = 1000  # to make one cell of an automaton


@dataclass(frozen=True, eq=False)
class Member:
    """A term and its automata. An own member's automata have the term's weight in their costs."""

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
    """All of the day's terms and its batch limit, each with the source that proofs know it by."""
    options = len(instance.options)
    rules = len(instance.applied_rules)
    for number, term in enumerate(instance.terms):
        if number < options:
            yield CostSource(is_rule=False, number=number), term
        elif number < options + rules:
            yield CostSource(is_rule=True, number=number - options), term
        elif isinstance(term, ColourChanges):
            yield COLOURS, term
        else:
            yield CostSource(is_rule=True, number=LIMITS), term
    limit = batch_limit(instance)
    if limit:
        yield CostSource(is_rule=True, number=BATCH_LIMIT), limit


def members_of(instance: Instance, objective: str, is_kept: bool = False) -> Group:
    """The objective's terms that can bind and that offer automata.

    The tightest options come first, and the rules last. The batch limit is the one term of the
    objective "".
    """
    options = []
    rules = []
    for source, term in terms_by_source(instance):
        if term.objective == objective and term.can_bind(instance.demand):
            if source.is_rule:
                rules.append((source, term))
            else:
                options.append((source, term))
    options.sort(key=lambda pair: instance.utilisation(pair[0].number), reverse=True)
    asked = options + rules[:MOST_RULES_ASKED]
    members = (_member(source, term, is_kept) for source, term in asked)
    return tuple(member for member in members if member)


def members_of_options(instance: Instance, options: Iterable[int], at_once: bool = False) -> Group:
    """Own members for those of the options whose automata are not too big.

    With `at_once`, the automata only tell whether a car adds to a conflict, as those of kept
    members do.
    """
    members = []
    for option in options:
        source = CostSource(is_rule=False, number=option)
        member = _member(source, instance.terms[option], is_kept=at_once)
        if member:
            members.append(replace(member, is_kept=False))
    return tuple(members)


def _member(source: CostSource, term: Term, is_kept: bool) -> Member | None:
    """The term as a member. None if it offers no automata, or their costs do not fit an arc."""
    automata = term.automata(is_kept) or ()
    tables = [table.times(term.weight) for table in automata]
    count_work(CELL_NANOSECONDS * sum(table.cost.size for table in tables))
    if not tables:
        return None
    if not is_kept and max(table.cost.max() for table in tables) > DEAREST_ARC:
        return None
    return Member(source, term, tuple(tables), is_kept)


def own_members(group: Group) -> Group:
    """The members whose cost the group's graph counts."""
    return tuple(member for member in group if not member.is_kept)


def assumed_objectives(group: Group) -> tuple[str, ...]:
    """The objectives that must cost nothing, if the group's kept members are to hold."""
    names = (member.term.objective for member in group if member.is_kept)
    # The batch limit always holds, and has no objective.
    return tuple(dict.fromkeys(name for name in names if name))


def tables_of(group: Group) -> list[StateTable]:
    """All of the group's automata, with the costs that its graph's arcs add up.

    A kept member's costs are replaced by one penalty, which leaves any arc's sum within 16 bits.
    """
    own = [table for member in own_members(group) for table in member.tables]
    kept = [table for member in group if member.is_kept for table in member.tables]
    dearest = max((int(table.cost.max()) for table in own), default=1)
    room = DEAREST_ARC - sum(int(table.cost.max()) for table in own)
    room_for_each = room // max(1, len(kept))
    penalty = max(1, min(BREAKING_COST * dearest, room_for_each))
    penalised = [
        table._replace(cost=np.where(table.cost > 0, penalty, 0), sunk_cost=0) for table in kept
    ]
    return own + penalised


def walk_cost(group: Group, sequence: np.ndarray) -> int:
    """What the sequence costs as a walk on the group's graph."""
    return sum(table.cost_of(sequence) for table in tables_of(group))


def sunk_cost(group: Group) -> int:
    """What yesterday's cars cost on the group's own members, whatever follows."""
    return sum(table.sunk_cost for table in tables_of(group))


def kinds_of(group: Group, demand: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Merges the classes that the group cannot tell apart into kinds of car.

    Returns a row for each kind, with the value that each automaton reads of it; and each class's
    kind, which is -1 without demand.
    """
    values = np.column_stack([table.value_of for table in tables_of(group)])
    by_kind, kinds = np.unique(values[demand > 0], axis=0, return_inverse=True)
    kind_of = np.full(len(demand), -1)
    kind_of[demand > 0] = kinds.ravel()
    return by_kind, kind_of


def count_kinds(group: Group, demand: np.ndarray) -> int:
    """How many kinds of car the group tells apart."""
    by_kind, _ = kinds_of(group, demand)
    return len(by_kind)


def estimate_states(group: Group, demand: np.ndarray) -> float:
    """An upper limit on the states of the group's graph, found without building it.

    The automata that remember only the last few cars have no more states together than there are
    ways for those cars to come. Each automaton's memory is tried as that number of cars.
    """
    tables = tables_of(group)
    if prod(len(table.next) for table in tables) >= LARGEST_CODE:
        return inf
    kinds = count_kinds(group, demand)
    memories = {int(table.memory) for table in tables if table.memory < inf}
    estimates = []
    for memory in {0, *memories}:
        histories = 1 + memory * kinds ** min(memory, 62)  # A higher power passes any code.
        forgetful = prod(len(table.next) for table in tables if table.memory <= memory)
        others = prod(len(table.next) for table in tables if table.memory > memory)
        estimates.append(min(histories, forgetful) * others)
    return min(estimates)


def estimate_arcs(group: Group, demand: np.ndarray) -> float:
    """An upper limit on the arcs of the group's graph, found without building it."""
    return estimate_states(group, demand) * count_kinds(group, demand)
