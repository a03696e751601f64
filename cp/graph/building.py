"""Builds the state graph: the product of some terms' automata, as far as the day's cars reach."""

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

ARCS_AT_ONCE = 200_000  # in one round of exploring. More would not stay in the cache.
# A graph is not tried if its estimated states are over so many times too many, since the day's cars
# seldom reach a smaller share. If this is raised, more time goes into graphs that are given up.
OVERESTIMATE = 2000
ROUND_NANOSECONDS = 30_000  # for each automaton, in a round of exploring
STATE_NANOSECONDS = 15  # for each automaton and state
HEAD_NANOSECONDS = 14  # for each automaton and head
SORTING_NANOSECONDS = 150  # for each state, at the end


def build(
    group: Group, demand: np.ndarray, max_arcs: int, deadline: Deadline, backlog: int = 0
) -> Graph | None:
    """The group's graph for so many cars of each class, of which a walk leaves out the `backlog`.

    None if it would have more than `max_arcs` arcs, an arc would cost too much, or time runs out.
    """
    values, kind_of = kinds_of(group, demand)
    max_states = max_arcs // len(values)
    tables = tables_of(group)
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
    """The graph in which a car that would cost anything is deferred.

    Such a car costs 1, and leaves the state as it is. A walk takes all the orders. None if the
    graph is too large, or time runs out.
    """
    values, kind_of = kinds_of(group, demand)
    tables = tables_of(group)
    if prod(len(table.next) for table in tables) >= LARGEST_CODE:
        return None
    moves = _explore(_DeferringCodes(tables, values), max_arcs // len(values), deadline)
    if moves is None:
        return None
    return Graph(group, moves, kind_of, demand_by_kind(demand, kind_of), sunk_cost=0)


def demand_by_kind(demand: np.ndarray, kind_of: np.ndarray) -> np.ndarray:
    """The demand for each kind of car, from that for each class."""
    # The shift by one sets aside the classes without demand, whose kind is -1.
    return np.bincount(kind_of + 1, demand)[1:].astype(np.int64)


class _Codes:
    """Works on whole arrays of the product's states, each written as one number: its *code*.

    A code has a digit for each automaton. With automata of 3 and 4 states, the pair of states
    (2, 1) has the code 2 + 3 * 1. A row of heads, or of costs, has a code too. There each digit is
    the automaton's first state with the same moves, or with the same costs.

    The four lists hold a table for each automaton, indexed by its digit. All but the `costs` are
    multiplied by the digit's place value, so that adding up their entries gives a code.
    """

    def __init__(self, automata: list[StateTable], values: np.ndarray) -> None:
        """`values` has a row for each kind of car, with what each automaton reads of it."""
        self._sizes = [len(automaton.next) for automaton in automata]
        self._places = np.cumprod([1, *self._sizes[:-1]])
        self.heads = []
        self.costs = []
        self.rows = []
        self.cost_rows = []
        for automaton, read, place in zip(automata, values.T, self._places, strict=True):
            self.heads.append(place * automaton.next[:, read])
            self.costs.append(automaton.cost[:, read])
            self.rows.append(place * _first_alike(automaton.next))
            self.cost_rows.append(place * _first_alike(automaton.cost))

    def summed(self, tables: list[np.ndarray], codes: np.ndarray) -> np.ndarray:
        """For each code, the sum of what each automaton's table has for its digit."""
        total = np.zeros((len(codes), *tables[0].shape[1:]), np.int64)
        for table, size in zip(tables, self._sizes, strict=True):
            higher_digits = codes // size
            total += table[codes - higher_digits * size]
            codes = higher_digits
        return total

    def heads_from(self, rows: np.ndarray) -> np.ndarray:
        """By row's code and kind of car, the code of the state that follows."""
        return self.summed(self.heads, rows)

    def costs_from(self, cost_rows: np.ndarray) -> np.ndarray:
        """By cost row's code and kind of car, what the car costs."""
        return self.summed(self.costs, cost_rows)


class _DeferringCodes(_Codes):
    """The codes of a graph in which a car that would cost anything is deferred.

    A deferred car leads back to its own state. So no two states share a row of heads, and a row's
    code is that of its state.
    """

    def __init__(self, automata: list[StateTable], values: np.ndarray) -> None:
        super().__init__(automata, values)
        self.rows = [
            place * np.arange(size) for place, size in zip(self._places, self._sizes, strict=True)
        ]

    def heads_from(self, rows: np.ndarray) -> np.ndarray:
        return np.where(self.costs_from(rows), rows[:, None], super().heads_from(rows))

    def costs_from(self, cost_rows: np.ndarray) -> np.ndarray:
        return np.minimum(super().costs_from(cost_rows), 1)


def _first_alike(table: np.ndarray) -> np.ndarray:
    """For each row of the table, the number of the first row that is equal to it."""
    first: dict[bytes, int] = {}
    return np.array([first.setdefault(row.tobytes(), k) for k, row in enumerate(table)])


def _explore(codes: _Codes, max_states: int, deadline: Deadline) -> Moves | None:
    """Searches breadth first from the start. None for too many states, or if time runs out.

    Each round finds the rows of the new states, and then the heads of some new rows.
    """
    states = Numbering()
    rows = Numbering()
    cost_rows = Numbering()
    states.number(np.zeros(1, np.int64))
    # Each round adds a piece to each of these lists.
    heads = []
    row_of = []
    cost_row_of = []
    states_done = 0
    rows_done = 0
    automata = len(codes.heads)
    kinds = codes.heads[0].shape[1]
    while states_done < len(states) or rows_done < len(rows):
        if len(states) > max_states or deadline.expired:
            return None
        new_states = states.keys[states_done:]
        states_done = len(states)
        with parallel_work(automata * (ROUND_NANOSECONDS + STATE_NANOSECONDS * len(new_states))):
            row_of.append(rows.number(codes.summed(codes.rows, new_states)))
            cost_row_of.append(cost_rows.number(codes.summed(codes.cost_rows, new_states)))
        new_rows = rows.keys[rows_done : rows_done + ARCS_AT_ONCE // kinds + 1]
        with parallel_work(HEAD_NANOSECONDS * automata * len(new_rows) * kinds):
            heads.append(states.number(codes.heads_from(new_rows)))
        rows_done += len(new_rows)
    count_work(SORTING_NANOSECONDS * len(states))

    # The states are numbered anew, so that those of a row follow one another.
    row = np.concatenate(row_of)
    cost_row = np.concatenate(cost_row_of)
    by_row = np.argsort(row, kind="stable")
    new_number = np.empty(len(by_row), np.uint32)
    new_number[by_row] = np.arange(len(by_row))
    return Moves(
        first=np.append(0, np.bincount(row).cumsum()).astype(np.uint32),
        heads=new_number[np.concatenate(heads)],
        row=row[by_row],
        cost_row=cost_row[by_row],
        cost_rows=in_lanes(codes.costs_from(cost_rows.keys), np.int16),
    )
