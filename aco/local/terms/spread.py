"""An even spread in the local search: the running sums give the load before each cut.

Of a `total` load on `length` positions, the first k should hold their share, k * total / length.
To stay in whole numbers, the load's *deviation* from that share is kept times the length. With a
total of 3 on 10 positions, the first 5 have a share of 1.5. A load of 3 there deviates by
3 * 10 - 5 * 3 = 15. That is 15 // 10 = 1 whole car, and so one unit if the tolerance is 0.

A move inside the stretch changes only the cuts inside the move. And a deviation changes only slowly
from cut to cut, so where it is well within its limit, some cuts are skipped.
"""

import numpy as np

from aco.local.line import Line, Move, at, middle_stays
from aco.local.terms.tables import TableBuilder, Tables, load_of, sum_if_moved
from carseq.jit import helper, outlined
from carseq.terms.spread import Spread

KIND = Spread
DELTA_NANOSECONDS = 350

# The fields of a row. A stretch may begin with cars that are already built. The cuts among those
# count too, since their shares change whenever the total does.
COUNTER = 0  # the counter of the cars' amounts
START = 1  # the first position of the term's stretch, behind its built cars
STOP = 2  # one past its last
TOLERANCE = 3  # the whole cars by which a load may deviate for nothing
BUILT = 4  # the number of built cars
BUILT_LOADS = 5  # where their running sums begin in `Tables.numbers`
HEAVIEST = 6  # the largest amount of any car


def rows(term: Spread, builder: TableBuilder) -> list[list[int]]:
    """One row, or none if the term's stretch is empty."""
    row = [
        builder.counter(term.amounts),
        *builder.ends_of(term.within),
        term.tolerance,
        len(term.earlier),
        builder.numbers(np.cumsum([0, *term.earlier])),
        term.largest_step,
    ]
    return [row] if term.within else []


@helper
def delta(tables: Tables, row: np.ndarray, line: Line, move: Move, now: int, enough: int) -> int:
    """Looks at the cuts inside the move, or at all cuts if the move may change the total."""
    if move.d <= row[START] or move.a >= row[STOP]:
        return 0
    counter = row[COUNTER]
    middle_gain = 1  # what the sums between the blocks gain; it matters only whether that is 0
    if middle_stays(move):
        second_load = load_of(tables, counter, move.c, move.d)
        middle_gain = second_load - load_of(tables, counter, move.a, move.b)
        if not middle_gain and move.b - move.a == 1:
            return 0  # It swaps two cars with the same amount.
    if move.a < row[START] or move.d > row[STOP]:
        return _units_after(tables, row, move) - now
    return _delta_within(tables, row, move, middle_gain == 0, enough)


@outlined
def _delta_within(
    tables: Tables, row: np.ndarray, move: Move, skips_middle: bool, enough: int
) -> int:
    """The delta of a move inside the stretch, which leaves the total as it is."""
    counter = row[COUNTER]
    length = row[BUILT] + row[STOP] - row[START]
    # The offset turns the counter's sum at a cut into the stretch's load before that cut.
    built_load = at(tables.numbers, row[BUILT_LOADS] + row[BUILT])
    offset = built_load - load_of(tables, counter, 0, row[START])
    total = offset + load_of(tables, counter, 0, row[STOP])
    limit = (row[TOLERANCE] + 1) * length  # the least deviation that costs a unit
    fastest = max(1, total, row[HEAVIEST] * length - total)  # the most that one car changes it
    change = 0
    cut = move.a + 1
    while cut < move.d and change <= enough:
        share = (row[BUILT] + cut - row[START]) * total
        old = abs((offset + load_of(tables, counter, 0, cut)) * length - share)
        new = abs((offset + sum_if_moved(tables, counter, move, cut)) * length - share)
        if max(old, new) < limit:  # Skip the cuts at which neither can have reached the limit.
            cut += (limit - 1 - max(old, new)) // fastest
        elif old != new:
            change += _units(row, new, length) - _units(row, old, length)
        cut = move.c if skips_middle and move.b <= cut + 1 < move.c else cut + 1
    return change


@helper
def _units(row: np.ndarray, deviation: int, length: int) -> int:
    """The units of one cut with this deviation."""
    return max(0, abs(deviation) // length - row[TOLERANCE])


@outlined
def _units_after(tables: Tables, row: np.ndarray, move: Move) -> int:
    """All the term's units after the move, counted from scratch."""
    counter = row[COUNTER]
    length = row[BUILT] + row[STOP] - row[START]
    built_load = at(tables.numbers, row[BUILT_LOADS] + row[BUILT])
    offset = built_load - sum_if_moved(tables, counter, move, row[START])
    total = offset + sum_if_moved(tables, counter, move, row[STOP])
    units = 0
    for k in range(1, length + 1):
        if k <= row[BUILT]:
            load = at(tables.numbers, row[BUILT_LOADS] + k)
        else:
            load = offset + sum_if_moved(tables, counter, move, row[START] + k - row[BUILT])
        units += _units(row, load * length - k * total, length)
    return units


@helper
def list_faults(tables: Tables, row: np.ndarray, line: Line, faults: np.ndarray) -> int:
    """Lists the heavy cars where the load is too far ahead, and the light ones where it lags."""
    counter = row[COUNTER]
    length = row[BUILT] + row[STOP] - row[START]
    count = 0
    built_load = at(tables.numbers, row[BUILT_LOADS] + row[BUILT])
    total = built_load + load_of(tables, counter, row[START], row[STOP])
    for position in range(row[START], row[STOP]):
        load = built_load + load_of(tables, counter, row[START], position + 1)
        deviation = load * length - (row[BUILT] + position + 1 - row[START]) * total
        is_heavy = load_of(tables, counter, position, position + 1) * length > total
        faults[count] = position  # The next car overwrites this, unless this one is counted.
        count += _units(row, deviation, length) > 0 and is_heavy == (deviation > 0)
    return count
