"""Runs in the local search: a move mostly changes only the runs at its cuts.

A delta lays the move's pieces down twice, as they are and as they will be, and prices the runs that
touch a cut. Suppose that a run should have 2 or 3 cars:

    before   A A | B | A | B B    the lone B and the lone A each lack a car
    after    A A | A | B | B B    both runs have 3 cars, so the delta is -2

Past a run's limits, each further car costs the same. So a run is followed only as far as its
`REACH`, and what lies beyond cancels out of the difference.
"""

import numpy as np

from aco.local.line import Line, Move, changed_within
from aco.local.terms.tables import TableBuilder, Tables, source_of, value_at
from carseq.jit import helper, outlined
from carseq.terms.runs import UNLIMITED, Runs

KIND = Runs
DELTA_NANOSECONDS = 350

# The fields of a row. The *open* run is the one with which the cars before the stretch end.
VALUES = 0  # the column with each car's value
START = 1  # the first position of the term's stretch
STOP = 2  # one past its last
LEAST = 3  # the shortest run that costs nothing
MOST = 4  # the longest run that costs nothing
REACH = 5  # the larger of those limits, leaving out one that is unlimited
OPEN_VALUE = 6  # the open run's value
OPEN_LENGTH = 7  # the open run's length
IS_OWN = 8  # 1 if the open run began today, so that it counts even if no car goes on with it

NO_VALUE = -1  # Runs of a negative value cost nothing.

# What has been laid down so far: the last run's value, its length, and the earlier runs' units.
Tally = tuple[int, int, int]


def rows(term: Runs, builder: TableBuilder) -> list[list[int]]:
    """One row, or none if the term's stretch is empty."""
    reach = term.least if term.most == UNLIMITED else max(term.least, term.most)
    row = [
        builder.column(term.values),
        *builder.ends_of(term.within),
        term.least,
        term.most,
        reach,
        term.open_value if term.open_length else NO_VALUE,
        term.open_length,
        int(term.is_own),
    ]
    return [row] if term.within else []


@helper
def delta(tables: Tables, row: np.ndarray, line: Line, move: Move, now: int, enough: int) -> int:
    """The change in the runs' units, which is 0 for a move outside the term's stretch."""
    start, stop = changed_within(move, row[START], row[STOP])
    return _delta(tables, row, line, move, start, stop) if start < stop else 0


@outlined
def _delta(tables: Tables, row: np.ndarray, line: Line, move: Move, start: int, stop: int) -> int:
    """Keeps an old and a new tally, from the run before `start` to the run behind `stop`."""
    a, b, c, d, flip_first, flip_second = move
    old = new = _run_before(tables, row, line, start)
    if a < row[START] or d > row[STOP]:  # Cars enter or leave the stretch, so each one counts.
        for position in range(start, stop):
            old = _add_cars(row, old, value_at(tables, row[VALUES], line, position), 1)
            arriving = value_at(tables, row[VALUES], line, source_of(move, position))
            new = _add_cars(row, new, arriving, 1)
    else:
        first = _end_runs(tables, row, line, a, b)
        middle = _end_runs(tables, row, line, b, c)
        second = _end_runs(tables, row, line, c, d)
        old = _add_piece(row, old, first, False)
        old = _add_piece(row, old, middle, False)
        old = _add_piece(row, old, second, False)
        new = _add_piece(row, new, second, flip_second)
        new = _add_piece(row, new, middle, False)
        new = _add_piece(row, new, first, flip_first)
    if stop < row[STOP]:
        value = value_at(tables, row[VALUES], line, stop)
        length = _run_length(tables, row, line, stop, 1, row[STOP] - stop)
        old = _add_cars(row, old, value, length)
        new = _add_cars(row, new, value, length)
    # Each tally's units are those of its earlier runs, and those of its last run.
    return new[2] + _units(row, new[0], new[1]) - old[2] - _units(row, old[0], old[1])


@helper
def _run_length(
    tables: Tables, row: np.ndarray, line: Line, position: int, step: int, room: int
) -> int:
    """The run's cars from the position on, in the direction of `step`: at most `room` or REACH."""
    value = value_at(tables, row[VALUES], line, position)
    length = 1
    while length < min(room, row[REACH]):
        if value < 0 or value_at(tables, row[VALUES], line, position + step * length) != value:
            break
        length += 1
    return length


@helper
def _run_before(tables: Tables, row: np.ndarray, line: Line, cut: int) -> Tally:
    """A tally with just the run that ends at the cut.

    Yesterday's open run gets a negative length, since it counts only if today goes on with it.
    """
    if cut == row[START]:
        sign = 2 * row[IS_OWN] - 1
        return row[OPEN_VALUE], row[OPEN_LENGTH] * sign, 0
    value = value_at(tables, row[VALUES], line, cut - 1)
    length = _run_length(tables, row, line, cut - 1, -1, cut - row[START])
    joins_open_run = length == cut - row[START] and value == row[OPEN_VALUE]
    return value, length + row[OPEN_LENGTH] * joins_open_run, 0


@helper
def _end_runs(
    tables: Tables, row: np.ndarray, line: Line, start: int, stop: int
) -> tuple[int, ...]:
    """The value and length of a piece's first run, and then those of its last.

    A A B C C C gives (A, 2, C, 3). A piece that is all one run has a last run of length 0.
    """
    if start == stop:
        return NO_VALUE, 0, NO_VALUE, 0
    size = stop - start
    head = _run_length(tables, row, line, start, 1, size)
    tail = 0 if head == size else _run_length(tables, row, line, stop - 1, -1, size)
    head_value = value_at(tables, row[VALUES], line, start)
    tail_value = value_at(tables, row[VALUES], line, stop - 1)
    return head_value, head, tail_value, tail


@helper
def _add_piece(row: np.ndarray, tally: Tally, end_runs: tuple[int, ...], flip: bool) -> Tally:
    """Lays a piece down behind the tally. The runs inside it never change, so they are left out."""
    head_value, head, tail_value, tail = end_runs
    if not tail:
        return _add_cars(row, tally, head_value, head) if head else tally
    # The run that comes first joins the tally and ends there. The other becomes the last run.
    value, length, units = _add_cars(
        row, tally, tail_value if flip else head_value, tail if flip else head
    )
    last_value = head_value if flip else tail_value
    last_length = head if flip else tail
    return last_value, last_length, units + _units(row, value, length)


@helper
def _add_cars(row: np.ndarray, tally: Tally, value: int, cars: int) -> Tally:
    """Lays some cars of one value down behind the tally. They prolong its last run, or end it."""
    last_value, length, units = tally
    if value == last_value:
        return value, abs(length) + cars, units
    return value, cars, units + _units(row, last_value, length)


@helper
def _units(row: np.ndarray, value: int, length: int) -> int:
    """The cars that a finished run lacks, or has too many."""
    return max(0, max(row[LEAST] - length, length - row[MOST])) if value >= 0 and length > 0 else 0


@helper
def list_faults(tables: Tables, row: np.ndarray, line: Line, faults: np.ndarray) -> int:
    """Lists all cars of each run that is too short or too long."""
    count = 0
    start = row[START]
    for stop in range(row[START] + 1, row[STOP] + 1):
        value = value_at(tables, row[VALUES], line, start)
        if stop == row[STOP] or value_at(tables, row[VALUES], line, stop) != value:
            from_open_run = row[OPEN_LENGTH] * (start == row[START] and value == row[OPEN_VALUE])
            units = _units(row, value, from_open_run + stop - start)
            for position in range(start, stop if units else 0):
                faults[count] = position
                count += 1
            start = stop
    return count
