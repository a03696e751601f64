"""Spans in the local search: a span's load is the difference of two running sums.

A delta goes through the spans that overlap the move, and compares each one's load now with what it
would be. Take blocks of 4 that may hold 1 marked car, and x . x . | . . . . with x for such a car.
A swap of the third car with the sixth turns the loads 2 and 0 into 1 and 1, so its delta is -1.
"""

import numpy as np

from aco.local.line import Line, Move, middle_stays
from aco.local.terms.tables import TableBuilder, Tables, load_of, sum_if_moved
from carseq.jit import helper, outlined
from carseq.jit.casts import signed
from carseq.terms.spans import Spans

KIND = Spans
DELTA_NANOSECONDS = 45
CUTS = 4  # A move cuts the line in at most so many places.

# The fields of a row, which is for one series of spans.
COUNTER = 0  # the counter of the cars' amounts
START = 1  # the first span's first position
STOP = 2  # one past the last span's last position
SIZE = 3  # the positions in a span
STEP = 4  # the distance from one span's start to the next: 1 for sliding windows
LEAST = 5  # the least load that costs nothing
MOST = 6  # the most load that costs nothing
CAP = 7  # the most units that one span can cost
HEAVIEST = 8  # the largest amount of any car


def rows(term: Spans, builder: TableBuilder) -> list[list[int]]:
    """One row for each of the term's series."""
    counter = builder.counter(term.amounts, term.earlier)
    heaviest = max(1, int(term.amounts.max()))
    return [
        [
            counter,
            builder.first + series.start,
            builder.first + series.stop,
            series.size,
            series.step,
            series.least,
            series.most,
            term.cap,
            heaviest,
        ]
        for series in term.series
    ]


@helper
def delta(tables: Tables, row: np.ndarray, line: Line, move: Move, now: int, enough: int) -> int:
    """Adds up the change in each span that holds a car which moves."""
    counter = row[COUNTER]
    size = row[SIZE]
    step = row[STEP]
    a, b, c, d = move.a, move.b, move.c, move.d
    if d <= row[START] or a >= row[STOP]:
        return 0
    if not middle_stays(move):
        b = c = d  # From here on, the cars that move are those of [a, b) and [c, d).
    load_moved = load_of(tables, counter, a, b) + load_of(tables, counter, c, d)
    if load_moved == 0 or load_moved == (b - a + d - c) * row[HEAVIEST]:
        return 0  # The cars that move all have the same amount.
    if step == 1 and row[START] <= a and d <= row[STOP] and b - a > CUTS * size:
        return _delta_at_cuts(tables, row, move)
    change = 0
    start = row[START]
    for low, high in ((a, b), (c, d)):
        if start + size <= low:
            # Skip the spans that end before these cars. A 32-bit division is the quicker one.
            start += signed(np.uint32(low - size - start) // np.uint32(step) + 1) * step
        while start < high and start + size <= row[STOP] and change <= enough:
            stop = start + size
            up_to_stop = sum_if_moved(tables, counter, move, stop)
            new_load = up_to_stop - sum_if_moved(tables, counter, move, start)
            change += _units(row, new_load) - _units(row, load_of(tables, counter, start, stop))
            start += step
    return change


@outlined
def _delta_at_cuts(tables: Tables, row: np.ndarray, move: Move) -> int:
    """The delta of a long move in sliding windows, from the windows at its cuts alone.

    A window that lies within one piece goes along with that piece, and keeps its load. So this
    takes off the windows that reach across an old cut, and adds those across a new one. With
    windows of 5, a move of 300 cars then looks at no more than 4 * 4 old windows and as many new.
    """
    a, b, c, d = move.a, move.b, move.c, move.d
    counter = row[COUNTER]
    size = row[SIZE]
    change = 0
    # The starts only ever rise, so a window that reaches across two cuts is counted once.
    old_start = new_start = row[START]
    for old_cut, new_cut in ((a, a), (b, a + d - c), (c, a + d - b), (d, d)):
        old_start = max(old_start, old_cut - size + 1)
        new_start = max(new_start, new_cut - size + 1)
        while old_start < old_cut and old_start + size <= row[STOP]:
            change -= _units(row, load_of(tables, counter, old_start, old_start + size))
            old_start += 1
        while new_start < new_cut and new_start + size <= row[STOP]:
            up_to_stop = sum_if_moved(tables, counter, move, new_start + size)
            change += _units(row, up_to_stop - sum_if_moved(tables, counter, move, new_start))
            new_start += 1
    return change


@helper
def _units(row: np.ndarray, load: int) -> int:
    """The units of one span with this load."""
    return min(row[CAP], max(0, load - row[MOST]) + max(0, row[LEAST] - load))


@helper
def list_faults(tables: Tables, row: np.ndarray, line: Line, faults: np.ndarray) -> int:
    """Lists the loaded cars of spans with too much, and the light cars of those with too little."""
    count = 0
    listed_up_to = line.first  # Spans may overlap, and no car is to be listed twice.
    for start in range(row[START], row[STOP] - row[SIZE] + 1, row[STEP]):
        load = load_of(tables, row[COUNTER], start, start + row[SIZE])
        if _units(row, load):
            for position in range(max(start, listed_up_to), min(start + row[SIZE], line.last)):
                faults[count] = position  # The next car overwrites this, unless this one counts.
                amount = load_of(tables, row[COUNTER], position, position + 1)
                count += amount > 0 if load > row[MOST] else amount < row[HEAVIEST]
            listed_up_to = max(listed_up_to, start + row[SIZE])
    return count
