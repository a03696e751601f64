"""Runs in the local search: a move mostly changes only the runs at its cuts.

Past a run's limits, each further car costs the same. So a run is followed only as far as its
`REACH`, and what lies beyond cancels out of the difference.
"""

import numpy as np

from aco.local.line import Line, Move, cut_to
from aco.local.terms.tables import TableBuilder, Tables, source_of, value_at
from carseq.jit import helper, outlined
from carseq.terms.runs import UNLIMITED, Runs

KIND = Runs
DELTA_NANOSECONDS = 350
VALUES, START, STOP, LEAST, MOST, REACH, OPEN_VALUE, OPEN_LENGTH, IS_OWN = range(9)
Tally = tuple[int, int, int]  # the last run's value and length, and the units of those before it


def rows(term: Runs, builder: TableBuilder) -> list[list[int]]:
    ends = builder.first + term.within.start, builder.first + term.within.stop
    reach = term.least if term.most == UNLIMITED else max(term.least, term.most)
    opening = term.open_value if term.open_length else -1, term.open_length, int(term.is_own)
    row = [builder.column(term.values), *ends, term.least, term.most, reach, *opening]
    return [row] * bool(term.within)


@helper
def delta(tables: Tables, row: np.ndarray, line: Line, move: Move, now: int, enough: int) -> int:
    start, stop = cut_to(move, row[START], row[STOP])
    return _delta(tables, row, line, move, start, stop) if start < stop else 0


@outlined
def _delta(tables: Tables, row: np.ndarray, line: Line, move: Move, start: int, stop: int) -> int:
    a, b, c, d, flip_first, flip_second = move
    old = new = _run_before(tables, row, line, start)
    if a < row[START] or d > row[STOP]:  # Cars enter or leave the stretch, so each one counts.
        for position in range(start, stop):
            old = _add(row, old, value_at(tables, row[VALUES], line, position), 1)
            new = _add(row, new, value_at(tables, row[VALUES], line, source_of(move, position)), 1)
    else:
        first, middle = _ends(tables, row, line, a, b), _ends(tables, row, line, b, c)
        second = _ends(tables, row, line, c, d)
        old = _lay(row, _lay(row, _lay(row, old, first, False), middle, False), second, False)
        new = _lay(row, _lay(row, new, second, flip_second), middle, False)
        new = _lay(row, new, first, flip_first)
    if stop < row[STOP]:
        value = value_at(tables, row[VALUES], line, stop)
        length = _length(tables, row, line, stop, 1, row[STOP] - stop)
        old, new = _add(row, old, value, length), _add(row, new, value, length)
    return new[2] + _units(row, new[0], new[1]) - old[2] - _units(row, old[0], old[1])


@helper
def _length(
    tables: Tables, row: np.ndarray, line: Line, position: int, step: int, room: int
) -> int:
    value, length = value_at(tables, row[VALUES], line, position), 1
    while length < min(room, row[REACH]):
        if value < 0 or value_at(tables, row[VALUES], line, position + step * length) != value:
            break
        length += 1
    return length


@helper
def _run_before(tables: Tables, row: np.ndarray, line: Line, cut: int) -> Tally:
    """A negative length is that of yesterday's run, which counts only if today goes on with it."""
    if cut == row[START]:
        return row[OPEN_VALUE], row[OPEN_LENGTH] * (2 * row[IS_OWN] - 1), 0
    value = value_at(tables, row[VALUES], line, cut - 1)
    length = _length(tables, row, line, cut - 1, -1, cut - row[START])
    goes_on = length == cut - row[START] and value == row[OPEN_VALUE]
    return value, length + row[OPEN_LENGTH] * goes_on, 0


@helper
def _ends(tables: Tables, row: np.ndarray, line: Line, start: int, stop: int) -> tuple[int, ...]:
    """The value and length of a piece's first run, and of its last. A piece that is all one run
    has a last one of length 0."""
    if start == stop:
        return -1, 0, -1, 0
    head = _length(tables, row, line, start, 1, stop - start)
    tail = 0 if head == stop - start else _length(tables, row, line, stop - 1, -1, stop - start)
    values = row[VALUES]
    return (
        value_at(tables, values, line, start),
        head,
        value_at(tables, values, line, stop - 1),
        tail,
    )


@helper
def _lay(row: np.ndarray, tally: Tally, ends: tuple[int, ...], flip: bool) -> Tally:
    """The runs inside a piece do not change, and are left out."""
    first, head, last, tail = ends
    if not tail:
        return _add(row, tally, first, head) if head else tally
    value, length, units = _add(row, tally, last if flip else first, tail if flip else head)
    return first if flip else last, head if flip else tail, units + _units(row, value, length)


@helper
def _add(row: np.ndarray, tally: Tally, value: int, cars: int) -> Tally:
    last, length, units = tally
    if value == last:
        return value, abs(length) + cars, units
    return value, cars, units + _units(row, last, length)


@helper
def _units(row: np.ndarray, value: int, length: int) -> int:
    return max(0, max(row[LEAST] - length, length - row[MOST])) if value >= 0 and length > 0 else 0


@helper
def list_faults(tables: Tables, row: np.ndarray, line: Line, faults: np.ndarray) -> int:
    count, start = 0, row[START]
    for stop in range(row[START] + 1, row[STOP] + 1):
        value = value_at(tables, row[VALUES], line, start)
        if stop == row[STOP] or value_at(tables, row[VALUES], line, stop) != value:
            earlier = row[OPEN_LENGTH] * (start == row[START] and value == row[OPEN_VALUE])
            for position in range(start, stop if _units(row, value, earlier + stop - start) else 0):
                faults[count] = position
                count += 1
            start = stop
    return count
