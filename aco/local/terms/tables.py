"""The tables that all kinds of term share, and the helpers that read them.

A term is laid out as one or more *rows* of whole numbers, whose fields each kind names for itself.
A field may point into one of the tables here. Positions are those of the `Line`.
"""

from typing import NamedTuple

import numpy as np

from aco.local.line import Line, Move, at, middle_stays, slots_of
from carseq.jit import helper
from carseq.jit.casts import signed, unsigned
from carseq.jit.lanes import WIDTH, lane_table, load, matches_at_start, store

ROW_WIDTH = 10


class Tables(NamedTuple):
    per_car: np.ndarray  # by column and car: a number that a term needs of each car
    amounts: np.ndarray  # by block and car, in lanes of counters: what each car adds to each
    before: np.ndarray  # by block and cut, in lanes of counters: the sum of that before the cut
    numbers: np.ndarray  # anything else, end to end
    automata: np.ndarray  # the rows of those terms that keep states, which follow each move


class TableBuilder:
    """Collects the tables for a line whose cars are of these classes. Equal columns are shared."""

    def __init__(self, line: Line, classes: np.ndarray) -> None:
        self.first, self._line, self._classes = line.first, line, classes
        self._per_car: dict[bytes, np.ndarray] = {}
        self._counters: dict[bytes, np.ndarray] = {}
        self._numbers = [0]
        self.automata: list[list[int]] = []

    def on_line(self, by_class: np.ndarray, earlier: np.ndarray | None = None) -> np.ndarray:
        """An entry for each car of the line, and 0 for its blanks."""
        line, values = self._line, np.zeros(len(self._line.car), np.int32)
        values[slots_of(line)] = by_class[self._classes]
        if earlier is not None and len(earlier := earlier[-line.first :]):
            values[line.first - len(earlier) : line.first] = earlier
        return values

    def column(self, by_class: np.ndarray) -> int:
        """Its number in `per_car`."""
        return _number_of(self.on_line(by_class), self._per_car)

    def counter(self, by_class: np.ndarray, earlier: np.ndarray | None = None) -> int:
        """The number of a running sum, which the search keeps up to date."""
        return _number_of(self.on_line(by_class, earlier), self._counters)

    def numbers(self, values: np.ndarray) -> int:
        """Where they begin in `numbers`."""
        self._numbers += values.ravel().tolist()
        return len(self._numbers) - values.size

    def tables(self) -> Tables:
        size, blocks = len(self._line.car), -(-len(self._counters) // WIDTH)
        amounts = lane_table((blocks, size), np.int32)
        for k, counter in enumerate(self._counters.values()):
            amounts[k // WIDTH, :, k % WIDTH] = counter
        per_car = np.array(list(self._per_car.values()), np.int32).reshape(-1, size)
        before = lane_table((blocks, size + 1), np.int32)
        automata = as_rows(self.automata)
        return Tables(per_car, amounts, before, np.array(self._numbers, np.int64), automata)


def as_rows(rows: list[list[int]]) -> np.ndarray:
    """Padded to one width."""
    padded = [row + [0] * (ROW_WIDTH - len(row)) for row in rows]
    return np.array(padded, np.int64).reshape(-1, ROW_WIDTH)


def _number_of(values: np.ndarray, known: dict[bytes, np.ndarray]) -> int:
    key = values.tobytes()
    known.setdefault(key, values)
    return list(known).index(key)


@helper
def recount(tables: Tables, line: Line, start: int, stop: int) -> None:
    """Brings the running sums up to date after the cars from `start` up to `stop` have changed."""
    for block in range(len(tables.amounts)):
        so_far = load(tables.before, (block, start))
        for position in range(start, stop):
            so_far = so_far + load(tables.amounts, (block, at(line.car, position)))
            store(tables.before, (block, position + 1), so_far)


@helper
def recount_after(tables: Tables, line: Line, move: Move) -> int:
    """The same for a move, and how many cars that took. The sums between two blocks of the same
    size and load stay as they are."""
    keeps_middle = middle_stays(move)
    for block in range(len(tables.amounts) * keeps_middle):
        so_far = load(tables.before, (block, move.a))
        for position in range(move.a, move.b):
            so_far = so_far + load(tables.amounts, (block, at(line.car, position)))
        keeps_middle &= matches_at_start(so_far, load(tables.before, (block, move.b))) == WIDTH
    if keeps_middle:
        recount(tables, line, move.a, move.b)
    start = move.c if keeps_middle else move.a
    recount(tables, line, start, move.d)
    return move.d - start


@helper
def value_at(tables: Tables, column: int, line: Line, position: int) -> int:
    return signed(tables.per_car[unsigned(column), unsigned(at(line.car, position))])


@helper
def source_of(move: Move, position: int) -> int:
    """Where the car stands now that the move would bring to the position."""
    a, b, c, d, flip_first, flip_second = move
    laid = position - a
    if laid < 0 or position >= d:
        return position
    if laid < d - c:
        return d - 1 - laid if flip_second else c + laid
    if laid < d - b:
        return b + laid - (d - c)
    return b - 1 - (laid - (d - b)) if flip_first else a + laid - (d - b)


@helper
def _before(tables: Tables, counter: int, cut: int) -> int:
    block, lane = unsigned(counter) // unsigned(WIDTH), unsigned(counter & (WIDTH - 1))
    return signed(tables.before[block, unsigned(cut), lane])


@helper
def held(tables: Tables, counter: int, start: int, stop: int) -> int:
    """The sum over the cars from `start` up to `stop`."""
    return _before(tables, counter, stop) - _before(tables, counter, start)


@helper
def held_after(tables: Tables, counter: int, move: Move, cut: int) -> int:
    """What the sum before the cut would be after the move."""
    a, b, c, d, flip_first, flip_second = move
    if cut <= a or cut >= d:
        return _before(tables, counter, cut)
    laid, outside = cut - a, _before(tables, counter, a)
    if laid <= d - c:
        start = d - laid if flip_second else c
        return outside + held(tables, counter, start, start + laid)
    if laid <= d - b:
        return outside + held(tables, counter, c, d) + held(tables, counter, b, b + laid - (d - c))
    start = b - (laid - (d - b)) if flip_first else a
    return (
        outside + held(tables, counter, b, d) + held(tables, counter, start, start + laid - (d - b))
    )
