"""An even spread in the local search: the running sums give the load at each cut.

A load strays from its share only slowly. So where it is well within its limits, some cuts are
skipped.
"""

import numpy as np

from aco.local.line import Line, Move, at, middle_stays
from aco.local.terms.tables import TableBuilder, Tables, held, held_after
from carseq.jit import helper, outlined
from carseq.terms.spread import Spread

KIND = Spread
DELTA_NANOSECONDS = 350
# BUILT cars of the stretch stand before its START. Their running sums are in the numbers, from
# LOADS on, and those cuts count again whenever the whole load changes.
COUNTER, START, STOP, TOLERANCE, BUILT, LOADS, HEAVIEST = range(7)


def rows(term: Spread, builder: TableBuilder) -> list[list[int]]:
    ends = builder.first + term.within.start, builder.first + term.within.stop
    loads = builder.numbers(np.cumsum([0, *term.earlier]))
    row = [builder.counter(term.amounts), *ends, term.tolerance, len(term.earlier), loads]
    return [[*row, term.largest_step]] * bool(term.within)


@helper
def delta(tables: Tables, row: np.ndarray, line: Line, move: Move, now: int, enough: int) -> int:
    if move.d <= row[START] or move.a >= row[STOP]:
        return 0
    counter, shift = row[COUNTER], 1
    if middle_stays(move):
        shift = held(tables, counter, move.c, move.d) - held(tables, counter, move.a, move.b)
        if not shift and move.b - move.a == 1:
            return 0
    if move.a < row[START] or move.d > row[STOP]:
        return _units_after(tables, row, move) - now
    return _within(tables, row, move, shift == 0, enough)


@outlined
def _within(tables: Tables, row: np.ndarray, move: Move, skips_middle: bool, enough: int) -> int:
    counter, length = row[COUNTER], row[BUILT] + row[STOP] - row[START]
    offset = at(tables.numbers, row[LOADS] + row[BUILT]) - held(tables, counter, 0, row[START])
    total = offset + held(tables, counter, 0, row[STOP])
    limit, fastest = (row[TOLERANCE] + 1) * length, max(1, total, row[HEAVIEST] * length - total)
    change, cut = 0, move.a + 1
    while cut < move.d and change <= enough:
        share = (row[BUILT] + cut - row[START]) * total
        old = abs((offset + held(tables, counter, 0, cut)) * length - share)
        new = abs((offset + held_after(tables, counter, move, cut)) * length - share)
        if max(old, new) < limit:
            cut += (limit - 1 - max(old, new)) // fastest
        elif old != new:
            change += _units(row, new, length) - _units(row, old, length)
        cut = move.c if skips_middle and move.b <= cut + 1 < move.c else cut + 1
    return change


@helper
def _units(row: np.ndarray, distance: int, length: int) -> int:
    """The distance of a load from its share is given times the stretch's length."""
    return max(0, abs(distance) // length - row[TOLERANCE])


@outlined
def _units_after(tables: Tables, row: np.ndarray, move: Move) -> int:
    """From scratch, for a move that may change the stretch's whole load."""
    counter, length = row[COUNTER], row[BUILT] + row[STOP] - row[START]
    offset = at(tables.numbers, row[LOADS] + row[BUILT]) - held_after(
        tables, counter, move, row[START]
    )
    total, units = offset + held_after(tables, counter, move, row[STOP]), 0
    for k in range(1, length + 1):
        if k <= row[BUILT]:
            load = at(tables.numbers, row[LOADS] + k)
        else:
            load = offset + held_after(tables, counter, move, row[START] + k - row[BUILT])
        units += _units(row, load * length - k * total, length)
    return units


@helper
def list_faults(tables: Tables, row: np.ndarray, line: Line, faults: np.ndarray) -> int:
    """The loaded cars where the line is ahead of its share, and the others where it is behind."""
    counter, length, count = row[COUNTER], row[BUILT] + row[STOP] - row[START], 0
    built = at(tables.numbers, row[LOADS] + row[BUILT])
    total = built + held(tables, counter, row[START], row[STOP])
    for position in range(row[START], row[STOP]):
        load = built + held(tables, counter, row[START], position + 1)
        ahead = load * length - (row[BUILT] + position + 1 - row[START]) * total
        is_heavy = held(tables, counter, position, position + 1) * length > total
        faults[count] = position
        count += _units(row, ahead, length) > 0 and is_heavy == (ahead > 0)
    return count
