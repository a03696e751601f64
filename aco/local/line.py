"""The line that a local search changes, its moves, and what a move does to the colours.

A *cut* is the place between two cars: cut p lies just before position p. A *run* is a row of cars
of one colour. A move's *delta* is the cost after the move, less the cost before it.
"""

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

# The entries of `Line.costs`. The last three tally the search's work.
CURRENT = 0  # the cost of the line at hand
SAVED = 1  # the cost of `Line.best`
MOVES = 2  # the moves that were tried
DELTA_WORK = 3  # the nanoseconds that their deltas are reckoned to have taken
CARS_MOVED = 4  # the cars whose tables were brought up to date after a move

NO_COLOUR = -1  # the colour of a blank
MOST_CHANGES_SAVED = 4  # A move has four cuts, so it saves at most four colour changes.
# In cars: how far a run is followed when it is to be moved whole. The first is for colours, and
# the second for a rule's column. If they are raised, longer runs move, more slowly.
LONGEST_BATCH_MOVED = 33
LONGEST_RUN_MOVED = 600


class Line(NamedTuple):
    """The cars in their positions, with blanks around them so that no kernel tests for an end.

        blanks, yesterday's cars | today's cars | blanks | dock | blanks | backlog | blanks
                                 first          last     dock            waiting   end

    The *dock* is a position for one car of the backlog: the next to be tried on the line. It has
    only blanks around it, so a car breaks no window there, and a plain swap with the dock replaces
    a car of the line. Without a backlog, `dock`, `waiting` and `end` all equal `last`.

    A car's number is the position that it had when the line was made. Many moves take whole runs
    of a colour. Where colours play no part, the values of some rule's column stand in for them.

    Attributes:
        car: By position: the car that stands there.
        colour: By position: that car's colour.
        colour_of: By car: its colour.
        may_wait: By car: whether it may go to the backlog.
        is_due: By car: whether it costs something in the backlog.
        scratch: By position: room in which a move lays out its cars.
        best: An earlier copy of `car`. The best line so far is the cheaper of the two.
        costs: The costs of both lines, and the tallies of work.
        random: The search's random state.
        first: The position of today's first car.
        last: One past the position of today's last car on the line.
        dock: The dock's position.
        waiting: The first position of the rest of the backlog.
        end: One past the backlog's last position.
        batch_start: The first position that counts towards the batch limit.
        batch_limit: The longest run allowed, or 0 if no sequence could pass the limit.
        colour_weight: What a colour change adds to the cost.
        longest_moved: The longest run that is moved whole.
    """

    car: np.ndarray
    colour: np.ndarray
    colour_of: np.ndarray
    may_wait: np.ndarray
    is_due: np.ndarray
    scratch: np.ndarray
    best: np.ndarray
    costs: np.ndarray
    random: np.ndarray
    first: int
    last: int
    dock: int
    waiting: int
    end: int
    batch_start: int
    batch_limit: int
    colour_weight: int
    longest_moved: int


class Move(NamedTuple):
    """The blocks [a, b) and [c, d) trade places, each perhaps reversed; [b, c) stays between.

    These three are the move's *pieces*. The first block is never empty. Every kind of move has
    this form. On the line A B C D E F, with A at position 0:

        a swap         Move(1, 2, 4, 5, False, False)    A E C D B F
        an insertion   Move(1, 2, 2, 5, False, False)    A C D E B F
        a reflection   Move(1, 5, 5, 5, True, False)     A E D C B F
    """

    a: int
    b: int
    c: int
    d: int
    flip_first: bool
    flip_second: bool


def column_for_colours(instance: Instance, objectives: Sequence[str]) -> Neighbours | Runs | None:
    """The term of these objectives whose values stand in for the colours.

    It is None if the real colours matter, or if no term looks at runs or neighbours.
    """
    ranking = [instance.ranking[name] for name in objectives]
    if instance.batch_limit or any(objective.colour_weight for objective in ranking):
        return None
    candidates: list[Neighbours | Runs] = []
    for objective in ranking:
        candidates += [term for term in objective.terms if isinstance(term, Neighbours | Runs)]
    return max(candidates, key=_merit_as_colours, default=None)


def _merit_as_colours(term: Neighbours | Runs) -> tuple[int, int]:
    """A term that counts changes is best, and then one that limits runs. More values break ties."""
    distinct_values = len(set(term.values.tolist()))
    if term.rule and term.rule.counts_changes:
        return 2, distinct_values
    if isinstance(term, Runs):
        return 1, distinct_values
    return 0, distinct_values


def make_line(
    instance: Instance,
    classes: np.ndarray,
    random: np.ndarray,
    column: Neighbours | Runs | None = None,
) -> tuple[Line, np.ndarray]:
    """Makes a line.

    Args:
        instance: The day.
        classes: The class of each car: first those on the line, and then those in the backlog.
        random: The search's random state.
        column: The term whose values stand in for the colours, if any does.

    Returns:
        The line, and a table that says by car and option whether the car needs the option.
    """
    margin = _margin(instance)
    first = margin
    last = first + instance.cars
    if instance.backlog:
        dock = last + margin
        waiting = dock + margin
        end = waiting + instance.backlog - 1  # One of the backlog's cars is in the dock.
    else:
        dock = waiting = end = last
    size = end + margin
    slots = _slots(first, last, dock, waiting, end)

    needs = np.zeros((size, len(instance.options)), np.int16)
    yesterday = instance.previous_needs[-margin:]
    needs[first - len(yesterday) : first] = yesterday
    needs[slots] = instance.needs[classes]

    colour = np.full(size, NO_COLOUR, np.int32)
    colour[first - max(1, instance.open_batch) : first] = instance.previous_colour
    if column is None:
        colour[slots] = instance.colours[classes]
    elif isinstance(column, Runs):
        colour[first - 1] = NO_COLOUR
        colour[slots] = column.values[classes] + 1  # A value of -1 must not pass for a blank.
    else:
        colour[first - 1] = column.previous
        colour[slots] = column.values[classes]

    may_wait = np.zeros(size, np.uint8)
    may_wait[slots] = instance.may_wait[classes]
    is_due = np.zeros(size, np.uint8)
    for term in instance.terms:
        backlog_units = term.backlog_units
        if backlog_units is not None:
            is_due[slots] |= backlog_units[classes] > 0

    line = Line(
        car=np.arange(size, dtype=np.uint32),
        colour=colour,
        colour_of=colour.copy(),
        may_wait=may_wait,
        is_due=is_due,
        scratch=np.zeros(size, np.uint32),
        best=np.arange(size, dtype=np.uint32),
        costs=np.zeros(8, np.int64),
        random=random,
        first=first,
        last=last,
        dock=dock,
        waiting=waiting,
        end=end,
        batch_start=first - instance.open_batch,
        batch_limit=_binding_batch_limit(instance),
        colour_weight=0,
        longest_moved=LONGEST_BATCH_MOVED if column is None else LONGEST_RUN_MOVED,
    )
    return line, needs


def _margin(instance: Instance) -> int:
    """How many positions lie on each side of today's cars: more than any kernel looks past them."""
    limits = [term.limit for term in instance.terms if isinstance(term, Spans)]
    windows = [limit.size for limit in limits if limit.slides]
    for_runs = instance.open_batch + 2 * WIDTH  # `run_from` reads WIDTH colours at a time.
    return max([*windows, for_runs]) + 2


def _binding_batch_limit(instance: Instance) -> int:
    """The batch limit, or 0 if there is none or no colour has enough cars to pass it."""
    limit = instance.batch_limit or 0
    longest_possible = colour_demand(instance).max() + instance.open_batch
    return limit if limit < longest_possible else 0


def slots_of(line: Line) -> np.ndarray:
    """The positions of today's cars: those on the line, and then those in the backlog."""
    return _slots(line.first, line.last, line.dock, line.waiting, line.end)


def _slots(first: int, last: int, dock: int, waiting: int, end: int) -> np.ndarray:
    on_the_line = np.arange(first, last)
    if dock == last:  # There is no backlog.
        return on_the_line
    return np.concatenate([on_the_line, [dock], np.arange(waiting, end)])


@helper
def at(values: np.ndarray, index: int) -> int:
    """`values[index]` as a signed number, without numba's test for a negative index."""
    return signed(values[unsigned(index)])


@helper
def docking(line: Line, position: int) -> Move:
    """The swap that brings the backlog's car at that position to the dock. It costs nothing."""
    return Move(line.dock, line.dock + 1, position, position + 1, False, False)


@helper
def any_waiting(line: Line) -> int:
    """The position of a random car of the backlog. It may be the dock."""
    drawn = below(line.random, line.end - line.waiting + 1)
    return line.waiting + drawn - 1 if drawn else line.dock


@helper
def due_and_waiting(line: Line) -> int:
    """The position of a random car that costs something in the backlog, or 0 if none does.

    It is drawn in one pass: each such car replaces the one found so far, with a falling chance.
    """
    # Start from the dock, if there is one and its car is due.
    found = line.dock * (line.dock > line.last) * at(line.is_due, at(line.car, line.dock))
    seen = 0
    for position in range(line.waiting, line.end):
        if at(line.is_due, at(line.car, position)):
            seen += 1
            found = found if found and below(line.random, seen + 1) else position
    return found


@helper
def _change(left: int, right: int) -> int:
    """1 if two neighbours' colours differ and neither is a blank's, and else 0."""
    return int((left != right) & ((left | right) >= 0))


@helper
def colour_delta(line: Line, move: Move) -> int:
    """How many colour changes the move adds. It is negative if the move saves some.

    The changes inside a piece stay, even if it is reversed. So this takes off the changes at the
    old cuts, lays the pieces down in their new places, and adds the changes where they meet:

        before   R R | G | B B | R | G G    4 changes at the cuts
        after    R R | R | B B | G | G G    2 changes, so the delta is -2

    An empty piece's part is multiplied by 0, since a branch on a random move would be slow.
    """
    a, b, c, d, flip_first, flip_second = move
    colour = line.colour
    has_middle = int(b < c)
    has_second = int(c < d)
    before = at(colour, a - 1)
    after = at(colour, d)
    # A block's head is the car that will come first. In a reversed block, it is this far in.
    turn_first = flip_first * (b - 1 - a)
    turn_second = flip_second * (d - 1 - c)
    delta = -_change(before, at(colour, a)) - _change(at(colour, d - 1), after)
    # Lay the second block. From here on, `previous` is the colour of the last car laid.
    head = at(colour, c + turn_second)
    tail = at(colour, d - 1 - turn_second)
    delta += has_second * (_change(before, head) - _change(at(colour, c - 1), at(colour, c)))
    previous = before + has_second * (tail - before)
    # Lay the middle.
    delta += has_middle * (int(previous != at(colour, b)) - int(at(colour, b - 1) != at(colour, b)))
    previous += has_middle * (at(colour, c - 1) - previous)
    # Lay the first block.
    head = at(colour, a + turn_first)
    tail = at(colour, b - 1 - turn_first)
    return delta + _change(previous, head) + _change(tail, after)


@helper
def run_from(line: Line, position: int, step: int, most: int) -> int:
    """Counts the cars of one colour from the position on, in the direction of `step`, up to `most`.

    In R R R G, from the second car, it is 2 in either direction. It compares WIDTH cars at a time.
    """
    colour = line.colour[unsigned(position)]
    length = 1
    found = WIDTH
    while found == WIDTH and length < most:
        if step > 0:
            found = matches_at_start(load_from(line.colour, position + length), colour)
        else:
            found = matches_at_end(load_from(line.colour, position - length + 1 - WIDTH), colour)
        length += found
    return min(length, most)


@helper
def keeps_batch_limit(line: Line, move: Move) -> bool:
    """Whether no run is longer than the batch limit after the move. None may be so before it.

    A run can grow only where two pieces meet. So this starts with the run before the move, lays
    the pieces down in their new places, and follows the last run as it goes. With a limit of 3,
    R R followed by the piece R R G fails, and R R followed by R G G leaves a run of 2 G.
    """
    if not line.batch_limit:
        return True
    a, b, c, d, flip_first, flip_second = move
    run = at(line.colour, a - 1), run_from(line, a - 1, -1, a - line.batch_start)
    run = _last_run_after(line, run, c, d, flip_second)
    run = _last_run_after(line, run, b, c, False)
    colour, length = _last_run_after(line, run, a, b, flip_first)
    if at(line.colour, d) == colour:
        length += run_from(line, d, 1, line.batch_limit)
    return length <= line.batch_limit or colour < 0  # The blanks before the dock are no batch.


@helper
def _last_run_after(
    line: Line, run: tuple[int, int], start: int, stop: int, flip: bool
) -> tuple[int, int]:
    """The colour and length of the last run, once the piece [start, stop) is laid behind `run`.

    A run that passes the batch limit stays the answer, whatever is laid behind it.
    """
    colour, length = run
    if start == stop or length > line.batch_limit:
        return run
    size = stop - start
    step = 1 - 2 * flip
    head = start + flip * (size - 1)
    tail = stop - 1 - flip * (size - 1)
    if at(line.colour, head) == colour:
        leading = run_from(line, head, step, size)
        if leading == size or length + leading > line.batch_limit:
            return colour, length + leading
    return at(line.colour, tail), run_from(line, tail, -step, size)


@helper
def middle_stays(move: Move) -> bool:
    """Whether cars lie between the two blocks and keep their positions, as they do in a swap."""
    return (move.b < move.c) & (move.b - move.a == move.d - move.c)


@helper
def shifted_pieces(move: Move) -> tuple[tuple[int, int, int, bool], ...]:
    """For each of the move's pieces: its start, its stop, its new start, and whether it is flipped.

    A middle that stays where it is comes out empty.
    """
    a, b, c, d, flip_first, flip_second = move
    middle = (b, b if middle_stays(move) else c, a + d - c, False)
    return (c, d, a, flip_second), (a, b, a + d - b, flip_first), middle


@helper
def changed_within(move: Move, start: int, stop: int) -> tuple[int, int]:
    """The first position of the stretch [start, stop) that the move changes, and one past the last.

    If the move changes none, the first number is not below the second.
    """
    stays = middle_stays(move)
    low = move.c if stays and move.b <= start else move.a
    high = move.b if stays and move.c >= stop else move.d
    return max(low, start), min(high, stop)


@helper
def make_move(line: Line, move: Move, delta: int) -> None:
    """Changes the line, and adds the delta to its cost.

    The best line is copied only when a move is about to make it worse, which spares most copies.
    """
    if delta > 0 and line.costs[CURRENT] <= line.costs[SAVED]:
        line.costs[SAVED] = line.costs[CURRENT]
        for position in range(len(line.car)):
            line.best[position] = line.car[position]
    line.costs[CURRENT] += delta
    a, b, c, d, flip_first, flip_second = move
    _copy_to_scratch(line, c, d, flip_second, a)
    _copy_to_scratch(line, a, b, flip_first, a + d - b)
    if middle_stays(move):
        _copy_from_scratch(line, a, b)
        _copy_from_scratch(line, c, d)
    else:
        _copy_to_scratch(line, b, c, False, a + d - c)
        _copy_from_scratch(line, a, d)


@helper
def _copy_to_scratch(line: Line, start: int, stop: int, flip: bool, to: int) -> None:
    source = line.car[start:stop]
    target = line.scratch[to : to + stop - start]
    if flip:
        for k in range(len(source)):
            target[k] = source[unsigned(len(source) - 1 - k)]
    else:
        for k in range(len(source)):
            target[k] = source[k]


@helper
def _copy_from_scratch(line: Line, start: int, stop: int) -> None:
    cars = line.car[start:stop]
    laid = line.scratch[start:stop]
    colours = line.colour[start:stop]
    for k in range(len(cars)):
        cars[k] = laid[k]
    for k in range(len(cars)):
        colours[k] = line.colour_of[laid[k]]
