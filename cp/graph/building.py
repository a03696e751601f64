"""Builds the product of some terms' automata, as far as the classes reach."""

from math import prod

import numpy as np

from carseq.automata.tables import StateTable
from carseq.clocks.counting import count_work, parallel_work
from carseq.clocks.deadline import Deadline
from carseq.jit.lanes import in_lanes
from carseq.jit.numbering import Numbering
from cp.graph.members import (
    DEAREST_ARC,
    LARGEST_CODE,
    Group,
    estimate_states,
    kinds_of,
    sunk_cost,
    tables_of,
)
from cp.graph.states import Graph, Moves

ARCS_AT_ONCE = 200_000  # few enough to stay in the cache
# For each machine: a round of exploring, a state, and a head. And to sort a state at the end.
ROUND_NANOSECONDS, STATE_NANOSECONDS, HEAD_NANOSECONDS, SORTING_NANOSECONDS = 30_000, 15, 14, 150
OVERESTIMATE = 2000  # the classes seldom reach a smaller share of the estimated states


def build(
    group: Group, demand: np.ndarray, max_arcs: int, deadline: Deadline, backlog: int = 0
) -> Graph | None:
    """The graph for so many cars of each class, of which a walk leaves out the `backlog`. None if
    it would have more than `max_arcs` arcs, or time runs out."""
    values, kind_of = kinds_of(group, demand)
    max_states, tables = max_arcs // len(values), tables_of(group)
    if estimate_states(group, demand) > OVERESTIMATE * max_states:
        return None
    if sum(table.cost.max() for table in tables) > DEAREST_ARC:
        return None
    moves = _explore(_Codes(tables, values), max_states, deadline)
    if moves is None:
        return None
    return Graph(group, moves, kind_of, demand_by_kind(demand, kind_of), sunk_cost(group), backlog)


def build_conflict_free(
    group: Group, demand: np.ndarray, max_arcs: int, deadline: Deadline
) -> Graph | None:
    """The graph in which a car that would cost anything is deferred: it costs 1, and leaves the
    state as it is. A walk takes all the orders. None if it is too large, or time runs out."""
    (values, kind_of), tables = kinds_of(group, demand), tables_of(group)
    if prod(len(table.next) for table in tables) >= LARGEST_CODE:
        return None
    moves = _explore(_DeferringCodes(tables, values), max_arcs // len(values), deadline)
    return moves and Graph(group, moves, kind_of, demand_by_kind(demand, kind_of), 0)


def demand_by_kind(demand: np.ndarray, kind_of: np.ndarray) -> np.ndarray:
    """From the demand by class."""
    return np.bincount(kind_of + 1, demand)[1:].astype(np.int64)


class _Codes:
    """A state's code has a digit for each automaton.

    So has the code of a row of heads, or of costs. There the digit is the automaton's first state
    with the same moves, or the same costs.
    """

    def __init__(self, machines: list[StateTable], values: np.ndarray) -> None:
        self._sizes = [len(machine.next) for machine in machines]
        places = np.cumprod([1, *self._sizes[:-1]])
        self.heads, self.costs, self.rows, self.cost_rows = [], [], [], []
        for machine, read, place in zip(machines, values.T, places, strict=True):
            self.heads.append(place * machine.next[:, read])
            self.costs.append(machine.cost[:, read])
            self.rows.append(place * _first_alike(machine.next))
            self.cost_rows.append(place * _first_alike(machine.cost))

    def summed(self, tables: list[np.ndarray], codes: np.ndarray) -> np.ndarray:
        """The sum of what each machine's table has for its digit."""
        total = np.zeros((len(codes), *tables[0].shape[1:]), np.int64)
        for table, size in zip(tables, self._sizes, strict=True):
            higher = codes // size
            total += table[codes - higher * size]
            codes = higher
        return total

    def heads_from(self, rows: np.ndarray) -> np.ndarray:
        return self.summed(self.heads, rows)

    def costs_from(self, cost_rows: np.ndarray) -> np.ndarray:
        return self.summed(self.costs, cost_rows)


class _DeferringCodes(_Codes):
    """A deferred car leads back to its own state, so no two states share a row of heads."""

    def __init__(self, machines: list[StateTable], values: np.ndarray) -> None:
        super().__init__(machines, values)
        places = np.cumprod([1, *self._sizes[:-1]])
        self.rows = [p * np.arange(size) for p, size in zip(places, self._sizes, strict=True)]

    def heads_from(self, rows: np.ndarray) -> np.ndarray:
        return np.where(self.costs_from(rows), rows[:, None], super().heads_from(rows))

    def costs_from(self, cost_rows: np.ndarray) -> np.ndarray:
        return np.minimum(super().costs_from(cost_rows), 1)


def _first_alike(table: np.ndarray) -> np.ndarray:
    """For each row, the first one that is equal to it."""
    first: dict[bytes, int] = {}
    return np.array([first.setdefault(row.tobytes(), k) for k, row in enumerate(table)])


def _explore(codes: _Codes, max_states: int, deadline: Deadline) -> Moves | None:
    states, rows, cost_rows = Numbering(), Numbering(), Numbering()
    states.number(np.zeros(1, np.int64))
    heads, row, cost_row = [], [], []
    states_done = rows_done = 0
    machines, kinds = len(codes.heads), codes.heads[0].shape[1]
    while states_done < len(states) or rows_done < len(rows):
        if len(states) > max_states or deadline.expired:
            return None
        fresh, states_done = states.keys[states_done:], len(states)
        with parallel_work(machines * (ROUND_NANOSECONDS + STATE_NANOSECONDS * len(fresh))):
            row.append(rows.number(codes.summed(codes.rows, fresh)))
            cost_row.append(cost_rows.number(codes.summed(codes.cost_rows, fresh)))
        fresh = rows.keys[rows_done : rows_done + ARCS_AT_ONCE // kinds + 1]
        with parallel_work(HEAD_NANOSECONDS * machines * len(fresh) * kinds):
            heads.append(states.number(codes.heads_from(fresh)))
        rows_done += len(fresh)
    count_work(SORTING_NANOSECONDS * len(states))
    row_of, arc_cost_rows = np.concatenate(row), np.concatenate(cost_row)
    by_row = np.argsort(row_of, kind="stable")
    renumbered = np.empty(len(by_row), np.uint32)
    renumbered[by_row] = np.arange(len(by_row))
    return Moves(
        first=np.append(0, np.bincount(row_of).cumsum()).astype(np.uint32),
        heads=renumbered[np.concatenate(heads)],
        row=row_of[by_row],
        cost_row=arc_cost_rows[by_row],
        cost_rows=in_lanes(codes.costs_from(cost_rows.keys), np.int16),
    )
