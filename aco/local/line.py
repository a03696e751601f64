"""The line that a local search changes, its moves, and what they do to the colours."""

from typing import NamedTuple

import numpy as np

from carseq.jit import helper
from carseq.jit.casts import signed, unsigned
from carseq.model import Instance
from carseq.paint import colour_demand
from carseq.rules.phrases import SLIDING


class Line(NamedTuple):
    """Blanks, yesterday's cars, today's from `first` up to `last`, and blanks again.

    A car's number is the position that it had when the line was made.
    """

    car: np.ndarray
    colour: np.ndarray  # per position; -1 for a blank
    colour_of: np.ndarray  # per car
    scratch: np.ndarray
    best: np.ndarray
    costs: np.ndarray  # CURRENT and SAVED (that of `best`), and the MOVES tried
    random: np.ndarray
    first: int
    last: int
    batch_start: int  # the first position that counts towards the batch limit
    batch_limit: int  # 0 where it cannot be passed
    colour_weight: int


CURRENT, SAVED, MOVES = range(3)


class Move(NamedTuple):
    """The blocks [a, b) and [c, d) trade places, each perhaps reversed; [b, c) stays between.

    The first block is never empty. With b = c = d, the move reflects it.
    """

    a: int
    b: int
    c: int
    d: int
    flip_first: bool
    flip_second: bool


def make_line(
    instance: Instance, classes: np.ndarray, colour_weight: int, random: np.ndarray
) -> tuple[Line, np.ndarray]:
    """A line for today's cars of these classes, and each car's needs."""
    windows = [option.window for option in instance.options]
    windows += [rule.phrase.size for rule in instance.rules if rule.phrase.kind == SLIDING]
    margin = max([*windows, instance.open_batch]) + 2
    first, last = margin, margin + instance.cars
    needs = np.zeros((last + margin, len(instance.options)), np.int16)
    earlier = instance.previous_needs[-margin:]
    needs[first - len(earlier) : last] = np.concatenate([earlier, instance.needs[classes]])
    colour = np.full(len(needs), -1, np.int32)
    colour[first - max(1, instance.open_batch) : first] = instance.previous_colour
    colour[first:last] = instance.colours[classes]
    limit = instance.batch_limit or 0
    line = Line(
        car=np.arange(len(needs), dtype=np.uint32),
        colour=colour,
        colour_of=colour.copy(),
        scratch=np.zeros(len(needs), np.uint32),
        best=np.arange(len(needs), dtype=np.uint32),
        costs=np.zeros(8, np.int64),
        random=random,
        first=first,
        last=last,
        batch_start=first - instance.open_batch,
        batch_limit=limit if limit < colour_demand(instance).max() + instance.open_batch else 0,
        colour_weight=colour_weight,
    )
    return line, needs


@helper
def at(values: np.ndarray, index: int) -> int:
    """`values[index]`, without the test for a negative index."""
    return signed(values[unsigned(index)])


@helper
def _change(left: int, right: int) -> int:
    return int((left != right) & ((left | right) >= 0))


@helper
def colour_delta(line: Line, move: Move) -> int:
    a, b, c, d, flip_first, flip_second = move
    colour = line.colour
    previous = at(colour, a - 1)
    delta = -_change(previous, at(colour, a)) - _change(at(colour, d - 1), at(colour, d))
    if c < d:
        head, tail = (d - 1, c) if flip_second else (c, d - 1)
        delta += _change(previous, at(colour, head)) - int(at(colour, c - 1) != at(colour, c))
        previous = at(colour, tail)
    if b < c:
        delta += int(previous != at(colour, b)) - int(at(colour, b - 1) != at(colour, b))
        previous = at(colour, c - 1)
    head, tail = (b - 1, a) if flip_first else (a, b - 1)
    return delta + _change(previous, at(colour, head)) + _change(at(colour, tail), at(colour, d))


@helper
def _source(move: Move, position: int) -> int:
    """Where the car comes from that the move puts at a position."""
    a, b, c, d, flip_first, flip_second = move
    if position < a or position >= d:
        return position
    offset = position - a
    if offset < d - c:
        return d - 1 - offset if flip_second else c + offset
    if offset < d - b:
        return b + offset - (d - c)
    return b - 1 - (offset - (d - b)) if flip_first else a + offset - (d - b)


@helper
def keeps_batch_limit(line: Line, move: Move) -> bool:
    if not line.batch_limit:
        return True
    end = move.a - 1
    for cut in (move.a, move.a + move.d - move.c, move.a + move.d - move.b, move.d):
        colour = at(line.colour, _source(move, cut))
        if cut < end or colour != at(line.colour, _source(move, cut - 1)):
            continue
        start, end = cut, cut + 1
        while start > line.batch_start and at(line.colour, _source(move, start - 1)) == colour:
            start -= 1
        while at(line.colour, _source(move, end)) == colour:
            end += 1
        if end - start > line.batch_limit:
            return False
    return True


@helper
def middle_stays(move: Move) -> bool:
    return move.b < move.c and move.b - move.a == move.d - move.c


@helper
def _lay(line: Line, start: int, stop: int, flip: bool, to: int) -> None:
    source, target = line.car[start:stop], line.scratch[to : to + stop - start]
    if flip:
        for k in range(len(source)):
            target[k] = source[unsigned(len(source) - 1 - k)]
    else:
        for k in range(len(source)):
            target[k] = source[k]


@helper
def _commit(line: Line, start: int, stop: int) -> None:
    for position in range(unsigned(start), unsigned(stop)):
        line.car[position] = line.scratch[position]
        line.colour[position] = line.colour_of[line.scratch[position]]


@helper
def make_move(line: Line, move: Move, delta: int) -> None:
    """Changes the line; the best line is copied only when it is about to be left."""
    if delta > 0 and line.costs[CURRENT] <= line.costs[SAVED]:
        line.costs[SAVED] = line.costs[CURRENT]
        for position in range(len(line.car)):
            line.best[position] = line.car[position]
    line.costs[CURRENT] += delta
    a, b, c, d, flip_first, flip_second = move
    _lay(line, c, d, flip_second, a)
    _lay(line, a, b, flip_first, a + d - b)
    if middle_stays(move):
        _commit(line, a, b)
        _commit(line, c, d)
    else:
        _lay(line, b, c, False, a + d - c)
        _commit(line, a, d)
