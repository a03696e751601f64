"""Spans in the local search: a span's load is the difference of two running sums."""

import numpy as np

from aco.local.line import Line, Move, middle_stays
from aco.local.terms.tables import TableBuilder, Tables, held, held_after
from carseq.jit import helper, outlined
from carseq.jit.casts import signed
from carseq.terms.spans import Spans

KIND = Spans
DELTA_NANOSECONDS = 45
CUTS = 4  # that a move makes in the line, at most
COUNTER, START, STOP, SIZE, STEP, LEAST, MOST, CAP, HEAVIEST = range(9)


def rows(term: Spans, builder: TableBuilder) -> list[list[int]]:
    """One for each series."""
    counter, first = builder.counter(term.amounts, term.earlier), builder.first
    heaviest = max(1, int(term.amounts.max()))
    return [
        [counter, first + series.start, first + series.stop, *series[2:], term.cap, heaviest]
        for series in term.series
    ]


@helper
def delta(tables: Tables, row: np.ndarray, line: Line, move: Move, now: int, enough: int) -> int:
    counter, size, step = row[COUNTER], row[SIZE], row[STEP]
    a, b, c, d = move.a, move.b, move.c, move.d
    if d <= row[START] or a >= row[STOP]:
        return 0
    if not middle_stays(move):
        b = c = d
    moved = held(tables, counter, a, b) + held(tables, counter, c, d)
    if moved == 0 or moved == (b - a + d - c) * row[HEAVIEST]:  # The cars that move are all alike.
        return 0
    if step == 1 and row[START] <= a and d <= row[STOP] and b - a > CUTS * size:
        return _delta_at_cuts(tables, row, move)
    change, start = 0, row[START]
    for low, high in ((a, b), (c, d)):
        if start + size <= low:
            start += signed(np.uint32(low - size - start) // np.uint32(step) + 1) * step
        while start < high and start + size <= row[STOP] and change <= enough:
            stop = start + size
            new = held_after(tables, counter, move, stop) - held_after(tables, counter, move, start)
            change += _units(row, new) - _units(row, held(tables, counter, start, stop))
            start += step
    return change


@outlined
def _delta_at_cuts(tables: Tables, row: np.ndarray, move: Move) -> int:
    """For sliding windows and a long move. A window that lies within one of its pieces goes along
    with that piece, so only those count that reach across a cut, before the move or after it."""
    a, b, c, d = move.a, move.b, move.c, move.d
    counter, size, change = row[COUNTER], row[SIZE], 0
    old_start = new_start = row[START]
    for old_cut, new_cut in ((a, a), (b, a + d - c), (c, a + d - b), (d, d)):
        old_start, new_start = (
            max(old_start, old_cut - size + 1),
            max(new_start, new_cut - size + 1),
        )
        while old_start < old_cut and old_start + size <= row[STOP]:
            change -= _units(row, held(tables, counter, old_start, old_start + size))
            old_start += 1
        while new_start < new_cut and new_start + size <= row[STOP]:
            to_end = held_after(tables, counter, move, new_start + size)
            change += _units(row, to_end - held_after(tables, counter, move, new_start))
            new_start += 1
    return change


@helper
def _units(row: np.ndarray, load: int) -> int:
    return min(row[CAP], max(0, load - row[MOST]) + max(0, row[LEAST] - load))


@helper
def list_faults(tables: Tables, row: np.ndarray, line: Line, faults: np.ndarray) -> int:
    """The loaded cars of spans with too much, and the others of spans with too little."""
    count, done = 0, line.first
    for start in range(row[START], row[STOP] - row[SIZE] + 1, row[STEP]):
        load = held(tables, row[COUNTER], start, start + row[SIZE])
        if _units(row, load):
            for position in range(max(start, done), min(start + row[SIZE], line.last)):
                faults[count] = position
                amount = held(tables, row[COUNTER], position, position + 1)
                count += amount > 0 if load > row[MOST] else amount < row[HEAVIEST]
            done = max(done, start + row[SIZE])
    return count
