"""Prices a move under rules, from running counts. A *mark* is a set of cars that a rule picks."""

from typing import NamedTuple

import numpy as np

from aco.local.line import Line, Move, at, middle_stays
from carseq.jit import helper
from carseq.jit.casts import signed, unsigned
from carseq.jit.lanes import WIDTH, load, store

# A row of `Counts.rows`. A precedence uses the first four, with its later mark as SIZE.
FIELDS = MARK, START, STOP, SIZE, STEP, LEAST, MOST, CAP = range(8)


class Counts(NamedTuple):
    marked: np.ndarray  # block, car, lanes of marks
    before: np.ndarray  # block, cut, lanes of marks: how many stand before the cut
    rows: np.ndarray


@helper
def recount(counts: Counts, line: Line, start: int, stop: int) -> None:
    for block in range(len(counts.marked)):
        so_far = load(counts.before, (block, start))
        for position in range(start, stop):
            so_far = so_far + load(counts.marked, (block, at(line.car, position)))
            store(counts.before, (block, position + 1), so_far)


@helper
def _before(counts: Counts, mark: int, cut: int) -> int:
    return signed(counts.before[unsigned(mark >> 4), unsigned(cut), unsigned(mark & (WIDTH - 1))])


@helper
def _held(counts: Counts, mark: int, start: int, stop: int) -> int:
    return _before(counts, mark, stop) - _before(counts, mark, start)


@helper
def _before_after(counts: Counts, mark: int, move: Move, cut: int) -> int:
    """How many would stand before the cut after the move."""
    a, b, c, d, flip_first, flip_second = move
    if cut <= a or cut >= d:
        return _before(counts, mark, cut)
    laid, outside = cut - a, _before(counts, mark, a)
    if laid <= d - c:
        start = d - laid if flip_second else c
        return outside + _held(counts, mark, start, start + laid)
    if laid <= d - b:
        return outside + _held(counts, mark, c, d) + _held(counts, mark, b, b + laid - (d - c))
    start = b - (laid - (d - b)) if flip_first else a
    return outside + _held(counts, mark, b, d) + _held(counts, mark, start, start + laid - (d - b))


@helper
def _units(row: np.ndarray, held: int) -> int:
    return min(row[CAP], max(0, held - row[MOST]) + max(0, row[LEAST] - held))


@helper
def series_delta(counts: Counts, index: int, move: Move, give_up_above: int) -> int:
    """The change in broken units; or, once that passes `give_up_above`, a part of it."""
    row = counts.rows[index]
    mark, size, step = row[MARK], row[SIZE], row[STEP]
    a, b, c, d = move.a, move.b, move.c, move.d
    if d <= row[START] or a >= row[STOP]:
        return 0
    if not middle_stays(move):
        b = c = d
    moved = _held(counts, mark, a, b) + _held(counts, mark, c, d)
    if moved == 0 or moved == b - a + d - c:
        return 0
    delta, start = 0, row[START]
    for low, high in ((a, b), (c, d)):
        if start + size <= low:
            start += signed(np.uint32(low - size - start) // np.uint32(step) + 1) * step
        while start < high and start + size <= row[STOP] and delta <= give_up_above:
            stop = start + size
            new = _before_after(counts, mark, move, stop) - _before_after(counts, mark, move, start)
            delta += _units(row, new) - _units(row, _held(counts, mark, start, stop))
            start += step
    return delta


@helper
def _late_cars(counts: Counts, row: np.ndarray, move: Move) -> tuple[int, int]:
    """After the move: how many marked cars follow the first later one, and the cut behind that."""
    later, low, high = row[SIZE], row[START], row[STOP]
    none_yet = _before_after(counts, later, move, low)
    while low < high:
        middle = (low + high) // 2
        has_come = _before_after(counts, later, move, middle) > none_yet
        low, high = (low, middle) if has_come else (middle + 1, high)
    at_the_end = _before_after(counts, row[MARK], move, row[STOP])
    return at_the_end - _before_after(counts, row[MARK], move, low), low


@helper
def precedence_delta(counts: Counts, index: int, move: Move, now: int) -> int:
    row = counts.rows[index]
    if move.d <= row[STOP] and move.a > row[START] and _held(counts, row[SIZE], row[START], move.a):
        return 0
    return _late_cars(counts, row, move)[0] - now


@helper
def _outside(allowed: np.ndarray, car: int, position: int) -> int:
    return int((position < allowed[unsigned(car), 0]) | (position >= allowed[unsigned(car), 1]))


@helper
def outside_delta(allowed: np.ndarray, line: Line, move: Move, give_up_above: int) -> int:
    """The change in the cars outside their `allowed` positions, or a part as above."""
    a, b, c, d, flip_first, flip_second = move
    delta, middle_end = 0, b if middle_stays(move) else c
    pieces = (
        (c, d, a, flip_second),
        (a, b, a + d - b, flip_first),
        (b, middle_end, a + d - c, False),
    )
    for start, stop, to, flip in pieces:
        for position in range(start, stop):
            car = at(line.car, position)
            target = to + (stop - 1 - position if flip else position - start)
            delta += _outside(allowed, car, target) - _outside(allowed, car, position)
            if delta > give_up_above:
                return delta
    return delta


@helper
def list_in_broken_spans(counts: Counts, index: int, line: Line, faults: np.ndarray) -> int:
    """The marked cars of spans with too many, and the others of spans with too few."""
    row, count, done = counts.rows[index], 0, line.first
    for start in range(row[START], row[STOP] - row[SIZE] + 1, row[STEP]):
        held = _held(counts, row[MARK], start, start + row[SIZE])
        if _units(row, held):
            for position in range(max(start, done), min(start + row[SIZE], line.last)):
                faults[count] = position
                count += _held(counts, row[MARK], position, position + 1) == (held > row[MOST])
            done = max(done, start + row[SIZE])
    return count


@helper
def list_out_of_order(counts: Counts, index: int, faults: np.ndarray) -> int:
    """The marked cars that come late, and the later ones that come before the last of them."""
    row, count = counts.rows[index], 0
    late, cut = _late_cars(counts, row, Move(0, 0, 0, 0, False, False))
    for position in range(cut - 1, row[STOP] if late else 0):
        if _held(counts, row[MARK], position, row[STOP]):
            faults[count] = position
            is_late = _held(counts, row[MARK], position, position + 1)
            count += is_late | _held(counts, row[SIZE], position, position + 1)
    return count


@helper
def list_outside(allowed: np.ndarray, line: Line, faults: np.ndarray) -> int:
    count = 0
    for position in range(line.first, line.last):
        faults[count] = position
        count += _outside(allowed, at(line.car, position), position)
    return count
