"""The line that a local search changes, its moves, and what they do to the colours."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from carseq.jit import helper
from carseq.jit.casts import signed, unsigned
from carseq.jit.lanes import WIDTH, load_from, matches_at_end, matches_at_start
from carseq.jit.random import below
from carseq.model import Instance
from carseq.paint import colour_demand
from carseq.terms.neighbours import Neighbours
from carseq.terms.runs import Runs
from carseq.terms.spans import Spans


class Line(NamedTuple):
    """Blanks, yesterday's cars, today's from `first` up to `last`, and blanks again.

    A car's number is the position that it had when the line was made. The moves think in runs of a
    colour. Where colours play no part, the values of some rule's column stand for them.

    A backlog follows: one car in the `dock`, and the others from `waiting` up to `end`. Blanks
    surround the dock, so a car costs nothing there, and a plain swap with it puts a car on the
    line.
    """

    car: np.ndarray
    colour: np.ndarray  # per position; -1 for a blank
    colour_of: np.ndarray  # per car
    may_wait: np.ndarray  # per car
    is_due: np.ndarray  # per car: whether it costs something in the backlog
    scratch: np.ndarray
    best: np.ndarray
    costs: np.ndarray  # CURRENT and SAVED (that of `best`), and the tallies of work
    random: np.ndarray
    first: int
    last: int
    dock: int  # It equals `last` if there is no backlog, as do the next two.
    waiting: int
    end: int
    batch_start: int  # the first position that counts towards the batch limit
    batch_limit: int  # 0 where it cannot be passed
    colour_weight: int
    longest_moved: int  # of the runs that are moved whole


# The tallies of work are the moves tried, the nanoseconds of their deltas, and the cars moved.
CURRENT, SAVED, MOVES, DELTA_WORK, CARS_MOVED = range(5)
MOST_CHANGES_SAVED = 4  # of colour, by one move
LONGEST_BATCH_MOVED, LONGEST_RUN_MOVED = 33, 600  # of a colour, and of a column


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


def column_for_colours(instance: Instance, objectives: Sequence[str]) -> Neighbours | Runs | None:
    """The term whose values stand for the colours, if any does: that with the most values, and
    by choice one that counts changes."""
    ranking = [instance.ranking[name] for name in objectives]
    if instance.batch_limit or any(objective.colour_weight for objective in ranking):
        return None
    terms = [
        t for objective in ranking for t in objective.terms if isinstance(t, Neighbours | Runs)
    ]

    def merit(term: Neighbours | Runs) -> tuple[bool, bool, int]:
        is_cost = bool(term.rule and term.rule.counts_changes)
        return is_cost, is_cost or isinstance(term, Runs), len(set(term.values.tolist()))

    return max(terms, key=merit, default=None)


def make_line(
    instance: Instance,
    classes: np.ndarray,
    random: np.ndarray,
    column: Neighbours | Runs | None = None,
) -> tuple[Line, np.ndarray]:
    """A line for the cars of these classes, the backlog's last; and each car's needs."""
    spanned = [term.limit for term in instance.terms if isinstance(term, Spans)]
    windows = [limit.size for limit in spanned if limit.slides]
    margin = max([*windows, instance.open_batch + 2 * WIDTH]) + 2  # runs are read by lanes
    first, last = margin, margin + instance.cars
    dock, waiting = (last + margin, last + 2 * margin) if instance.backlog else (last, last)
    end = waiting + max(0, instance.backlog - 1)
    needs = np.zeros((end + margin, len(instance.options)), np.int16)
    earlier, slots = instance.previous_needs[-margin:], _slots(first, last, dock, waiting, end)
    needs[first - len(earlier) : first], needs[slots] = earlier, instance.needs[classes]
    colour, may_wait = np.full(len(needs), -1, np.int32), np.zeros(len(needs), np.uint8)
    colour[first - max(1, instance.open_batch) : first] = instance.previous_colour
    colour[slots], may_wait[slots] = instance.colours[classes], instance.may_wait[classes]
    is_due = np.zeros_like(may_wait)
    for units in (term.backlog_units for term in instance.terms):
        is_due[slots] |= units is not None and units[classes] > 0
    if isinstance(column, Runs):
        colour[first - 1], colour[slots] = -1, column.values[classes] + 1
    elif column:
        colour[first - 1], colour[slots] = column.previous, column.values[classes]
    limit = instance.batch_limit or 0
    line = Line(
        car=np.arange(len(needs), dtype=np.uint32),
        colour=colour,
        colour_of=colour.copy(),
        may_wait=may_wait,
        is_due=is_due,
        scratch=np.zeros(len(needs), np.uint32),
        best=np.arange(len(needs), dtype=np.uint32),
        costs=np.zeros(8, np.int64),
        random=random,
        first=first,
        last=last,
        dock=dock,
        waiting=waiting,
        end=end,
        batch_start=first - instance.open_batch,
        batch_limit=limit if limit < colour_demand(instance).max() + instance.open_batch else 0,
        colour_weight=0,
        longest_moved=LONGEST_RUN_MOVED if column else LONGEST_BATCH_MOVED,
    )
    return line, needs


def slots_of(line: Line) -> np.ndarray:
    """The positions of today's cars: those on the line, and then those in the backlog."""
    return _slots(line.first, line.last, line.dock, line.waiting, line.end)


def _slots(first: int, last: int, dock: int, waiting: int, end: int) -> np.ndarray:
    return np.r_[first:last, dock : dock + (dock > last), waiting:end]


@helper
def docking(line: Line, position: int) -> Move:
    """Brings the backlog's car at that position to the dock, which costs nothing."""
    return Move(line.dock, line.dock + 1, position, position + 1, False, False)


@helper
def any_waiting(line: Line) -> int:
    """The position of a random car of the backlog. It may be the dock."""
    drawn = below(line.random, line.end - line.waiting + 1)
    return line.waiting + drawn - 1 if drawn else line.dock


@helper
def due_and_waiting(line: Line) -> int:
    """The position of a random one that costs something there, or 0 if none does."""
    found, seen = line.dock * (line.dock > line.last) * at(line.is_due, at(line.car, line.dock)), 0
    for position in range(line.waiting, line.end):
        if at(line.is_due, at(line.car, position)):
            seen += 1
            found = found if found and below(line.random, seen + 1) else position
    return found


@helper
def at(values: np.ndarray, index: int) -> int:
    """`values[index]`, without the test for a negative index."""
    return signed(values[unsigned(index)])


@helper
def _change(left: int, right: int) -> int:
    return int((left != right) & ((left | right) >= 0))


@helper
def colour_delta(line: Line, move: Move) -> int:
    """The change in the colour changes. It has no branch, which random moves would make slow."""
    a, b, c, d, flip_first, flip_second = move
    colour, has_middle, has_second = line.colour, int(b < c), int(c < d)
    outside, after = at(colour, a - 1), at(colour, d)
    turn_first, turn_second = flip_first * (b - 1 - a), flip_second * (d - 1 - c)
    delta = -_change(outside, at(colour, a)) - _change(at(colour, d - 1), after)
    head, tail = at(colour, c + turn_second), at(colour, d - 1 - turn_second)
    delta += has_second * (_change(outside, head) - _change(at(colour, c - 1), at(colour, c)))
    previous = outside + has_second * (tail - outside)
    delta += has_middle * (int(previous != at(colour, b)) - int(at(colour, b - 1) != at(colour, b)))
    previous += has_middle * (at(colour, c - 1) - previous)
    head, tail = at(colour, a + turn_first), at(colour, b - 1 - turn_first)
    return delta + _change(previous, head) + _change(tail, after)


@helper
def run_from(line: Line, position: int, step: int, most: int) -> int:
    """The cars of one colour from the position on, in the direction of `step`; at most `most`."""
    colour, length, found = line.colour[unsigned(position)], 1, WIDTH
    while found == WIDTH and length < most:
        if step > 0:
            found = matches_at_start(load_from(line.colour, position + length), colour)
        else:
            found = matches_at_end(load_from(line.colour, position - length + 1 - WIDTH), colour)
        length += found
    return min(length, most)


@helper
def _laid(line: Line, run: tuple[int, int], start: int, stop: int, flip: bool) -> tuple[int, int]:
    """The last run's colour and length once a piece is laid. A run that passes the limit stays the
    answer.
    """
    colour, length = run
    if start == stop or length > line.batch_limit:
        return run
    size, step = stop - start, 1 - 2 * flip
    head, tail = start + flip * (size - 1), stop - 1 - flip * (size - 1)
    if at(line.colour, head) == colour:
        leading = run_from(line, head, step, size)
        if leading == size or length + leading > line.batch_limit:
            return colour, length + leading
    return at(line.colour, tail), run_from(line, tail, -step, size)


@helper
def keeps_batch_limit(line: Line, move: Move) -> bool:
    if not line.batch_limit:
        return True
    a, b, c, d, flip_first, flip_second = move
    run = at(line.colour, a - 1), run_from(line, a - 1, -1, a - line.batch_start)
    run = _laid(line, _laid(line, run, c, d, flip_second), b, c, False)
    colour, length = _laid(line, run, a, b, flip_first)
    if at(line.colour, d) == colour:
        length += run_from(line, d, 1, line.batch_limit)
    return length <= line.batch_limit or colour < 0  # Blanks lie between line and dock.


@helper
def middle_stays(move: Move) -> bool:
    return (move.b < move.c) & (move.b - move.a == move.d - move.c)


@helper
def shifted_pieces(move: Move) -> tuple[tuple[int, int, int, bool], ...]:
    """For each of three pieces: its start and stop, where it goes, and whether it is flipped."""
    a, b, c, d, flip_first, flip_second = move
    middle = (b, b if middle_stays(move) else c, a + d - c, False)
    return (c, d, a, flip_second), (a, b, a + d - b, flip_first), middle


@helper
def cut_to(move: Move, start: int, stop: int) -> tuple[int, int]:
    """From the first position of a stretch that the move changes, up to one past the last."""
    stays = middle_stays(move)
    low = move.c if stays and move.b <= start else move.a
    high = move.b if stays and move.c >= stop else move.d
    return max(low, start), min(high, stop)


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
    cars, laid, colours = line.car[start:stop], line.scratch[start:stop], line.colour[start:stop]
    for k in range(len(cars)):
        cars[k] = laid[k]
    for k in range(len(cars)):
        colours[k] = line.colour_of[laid[k]]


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
