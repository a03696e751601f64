"""The tables that all kinds of term share, and the helpers that read them.

A term is laid out as one or more *rows* of whole numbers, whose fields each kind of term names for
itself. A field may point into one of the tables here. Positions are those of the `Line`.

A *counter* is a running sum, along the line, of an amount that each car has. For the amounts
1 0 1 1, the sums at the five cuts are 0 1 1 2 3. Any stretch's load is the difference of two sums.
"""

from math import ceil
from typing import NamedTuple

import numpy as np

from aco.local.line import Line, Move, at, middle_stays, slots_of
from carseq.jit import helper
from carseq.jit.casts import signed, unsigned
from carseq.jit.lanes import WIDTH, lane_table, load, matches_at_start, store

ROW_WIDTH = 10  # No kind of term may have more fields.


class Tables(NamedTuple):
    """The terms' tables.

    The counters lie in blocks of 16, with a SIMD lane for each, to be updated together.

    Attributes:
        per_car: By column and car: a number that some term needs of each car.
        amounts: By block, car and lane: what the car adds to that counter.
        before: By block, cut and lane: that counter's sum over the cars before the cut.
        numbers: Any other arrays of the terms, end to end.
        automata: The rows of the automata, whose states must be updated after each move.
    """

    per_car: np.ndarray
    amounts: np.ndarray
    before: np.ndarray
    numbers: np.ndarray
    automata: np.ndarray


class TableBuilder:
    """Collects the tables for a line whose cars are of these classes.

    Terms that ask for equal columns, or for equal counters, share one.

    Attributes:
        first: The line's position of today's first car, which a term's positions count from.
        automata: The rows for `Tables.automata`.
    """

    def __init__(self, line: Line, classes: np.ndarray) -> None:
        self.first = line.first
        self.automata: list[list[int]] = []
        self._line = line
        self._classes = classes
        self._per_car: dict[bytes, np.ndarray] = {}
        self._counters: dict[bytes, np.ndarray] = {}
        self._numbers = [0]

    def on_line(self, by_class: np.ndarray, earlier: np.ndarray | None = None) -> np.ndarray:
        """Turns values by class into values by car. The cars before today's get the `earlier` ones.

        Any other car is a blank, and gets 0.
        """
        values = np.zeros(len(self._line.car), np.int32)
        values[slots_of(self._line)] = by_class[self._classes]
        if earlier is not None:
            latest = earlier[-self.first :]
            values[self.first - len(latest) : self.first] = latest
        return values

    def ends_of(self, within: range) -> tuple[int, int]:
        """The line's positions at which a term's stretch starts and stops."""
        return self.first + within.start, self.first + within.stop

    def column(self, by_class: np.ndarray) -> int:
        """Adds a column to `Tables.per_car`, and returns its number."""
        return _number_of(self.on_line(by_class), self._per_car)

    def counter(self, by_class: np.ndarray, earlier: np.ndarray | None = None) -> int:
        """Adds a counter of these amounts, and returns its number."""
        return _number_of(self.on_line(by_class, earlier), self._counters)

    def numbers(self, values: np.ndarray) -> int:
        """Adds the values to `Tables.numbers`, and returns where they begin there."""
        self._numbers += values.ravel().tolist()
        return len(self._numbers) - values.size

    def tables(self) -> Tables:
        """The tables of all that was added. `recount` then fills in the counters' sums."""
        size = len(self._line.car)
        blocks = ceil(len(self._counters) / WIDTH)
        amounts = lane_table((blocks, size), np.int32)
        for number, counter in enumerate(self._counters.values()):
            block, lane = divmod(number, WIDTH)
            amounts[block, :, lane] = counter
        return Tables(
            per_car=np.array(list(self._per_car.values()), np.int32).reshape(-1, size),
            amounts=amounts,
            before=lane_table((blocks, size + 1), np.int32),
            numbers=np.array(self._numbers, np.int64),
            automata=as_rows(self.automata),
        )


def as_rows(rows: list[list[int]]) -> np.ndarray:
    """The rows as one array, each padded with zeros to ROW_WIDTH."""
    padded = [row + [0] * (ROW_WIDTH - len(row)) for row in rows]
    return np.array(padded, np.int64).reshape(-1, ROW_WIDTH)


def _number_of(values: np.ndarray, known: dict[bytes, np.ndarray]) -> int:
    """The place of these values among the known ones, to which they are added if they are new."""
    key = values.tobytes()
    known.setdefault(key, values)
    return list(known).index(key)


@helper
def recount(tables: Tables, line: Line, start: int, stop: int) -> None:
    """Brings the counters up to date after the cars from `start` up to `stop` have changed."""
    for block in range(len(tables.amounts)):
        so_far = load(tables.before, (block, start))
        for position in range(start, stop):
            so_far = so_far + load(tables.amounts, (block, at(line.car, position)))
            store(tables.before, (block, position + 1), so_far)


@helper
def recount_after(tables: Tables, line: Line, move: Move) -> int:
    """Brings the counters up to date after a move, and returns about how many cars that took.

    If the two blocks have the same size and the same loads, the sums between them stay right.
    """
    keeps_middle = middle_stays(move)
    for block in range(len(tables.amounts) * keeps_middle):  # only if the middle stays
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
    """The column's value for the car that now stands at the position."""
    return signed(tables.per_car[unsigned(column), unsigned(at(line.car, position))])


@helper
def source_of(move: Move, position: int) -> int:
    """Where the car stands now that the move would bring to the position.

    Move(1, 2, 2, 5) turns A B C D E into A C D E B. So the source of 1 is 2, and that of 4 is 1.
    """
    a, b, c, d, flip_first, flip_second = move
    laid = position - a  # how many cars the move lays down before this one
    if laid < 0 or position >= d:
        return position
    if laid < d - c:  # The car comes from the second block.
        return d - 1 - laid if flip_second else c + laid
    if laid < d - b:  # The car comes from the middle.
        return b + laid - (d - c)
    # The car comes from the first block.
    return b - 1 - (laid - (d - b)) if flip_first else a + laid - (d - b)


@helper
def _sum_before(tables: Tables, counter: int, cut: int) -> int:
    block = unsigned(counter) // unsigned(WIDTH)
    lane = unsigned(counter & (WIDTH - 1))
    return signed(tables.before[block, unsigned(cut), lane])


@helper
def load_of(tables: Tables, counter: int, start: int, stop: int) -> int:
    """The counter's sum over the cars from `start` up to `stop`."""
    return _sum_before(tables, counter, stop) - _sum_before(tables, counter, start)


@helper
def sum_if_moved(tables: Tables, counter: int, move: Move, cut: int) -> int:
    """What the counter's sum before the cut would be after the move, without making the move.

    The cars before the cut are then whole pieces and a part of one, whose loads are all known.
    Move(1, 2, 2, 5) turns A B C D E into A C D E B, so the sum at cut 3 is that of A and of C D.
    """
    a, b, c, d, flip_first, flip_second = move
    if cut <= a or cut >= d:
        return _sum_before(tables, counter, cut)
    laid = cut - a  # how many cars the move lays down before the cut
    outside = _sum_before(tables, counter, a)
    if laid <= d - c:  # The cut falls in the second block.
        start = d - laid if flip_second else c
        return outside + load_of(tables, counter, start, start + laid)
    if laid <= d - b:  # The cut falls in the middle.
        second_block = load_of(tables, counter, c, d)
        return outside + second_block + load_of(tables, counter, b, b + laid - (d - c))
    start = b - (laid - (d - b)) if flip_first else a
    second_and_middle = load_of(tables, counter, b, d)
    return outside + second_and_middle + load_of(tables, counter, start, start + laid - (d - b))
