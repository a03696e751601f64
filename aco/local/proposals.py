"""Proposes random moves for the annealing, a batch at a time.

A *strategy* says how to propose a move. It has three parts: a kind of move, a way to pick the
move's first car, and a way to pick its second. For example, (SWAP, FAULT, SAME_COLOUR) takes a car
that is to blame for some cost, and swaps it with another car of its colour.

All moves of a batch have the same strategy, and the same `step`: 1 to work towards the line's end,
or -1 to work towards its start. A batch is made in four passes, each of which fills a table of the
`Proposer`:

1. `_pick` draws the positions of each move's two cars.
2. `_draw_block_sizes` says how many cars go along with each, if the kind of move takes blocks.
3. `_write_moves` turns these into `Move`s, and drops those that are impossible or change nothing.
4. `screen_by_colour` drops the moves that add too many colour changes to be accepted.

`list_moves` does the first three. The annealing then reads what is left with `proposed`.

Each pass is one loop with no branch that depends on a random number, since the processor would
guess such a branch wrong. That is twice as fast as proposing move by move. It is why the kernels
here multiply by a condition, where other code would have an `if`.
"""

from itertools import product
from math import ceil
from typing import NamedTuple

import numpy as np

from aco.local.line import (
    MOST_CHANGES_SAVED,
    MOVES,
    Line,
    Move,
    at,
    colour_delta,
    run_from,
    slots_of,
)
from carseq.jit import helper
from carseq.jit.casts import signed, unsigned
from carseq.jit.random import fill, scaled

# The kinds of move. Each example starts from the line a b C d e f G h, where C is the first pick,
# G is the second, and the step is 1. A *run* is a row of cars of one colour.
SWAP = 0  # a b G d e f C h: the two cars trade places.
INSERT = 1  # a b d e f G C h: the first car goes next to the second.
REFLECT = 2  # a b G f e d C h: the stretch from one car to the other is reversed.
JOIN = 3  # a b C G f e d h: a reflection makes the two cars neighbours.
MOVE_BLOCK = 4  # a d e f G b C h: a block that ends in the first car goes next to the second.
MOVE_RUN = 5  # This is MOVE_BLOCK, with a block that goes back to the start of the car's run.
SWAP_BLOCKS = 6  # a f G d e b C h: two blocks of one size, which end in the cars, trade places.
SWAP_RUNS = 7  # This is SWAP_BLOCKS, with blocks that go back to the starts of the cars' runs.
REPLACE = 8  # A car of the line trades places with the backlog's car in the dock (see `Line`).
KINDS_OF_MOVE_ON_THE_LINE = range(REPLACE)

# The ways to pick a car. From NEAR on, they choose the second car by the first.
DOCK = 0  # the backlog's car in the dock
ANYWHERE = 1  # any car of the line
BORDER = 2  # the last car of a run, in the direction of the step
FAULT = 3  # a car that is to blame for some cost; any car if none is listed
NEAR = 4  # a car a few places from the first
A_WINDOW_AWAY = 5  # a car that is one place, or one window's length, from the first
SAME_NEEDS = 6  # a car that is like the first in the terms that matter most
SAME_COLOUR = 7  # a car of the first one's colour
SAME_BOTH = 8  # a car with both the needs and the colour of the first
SAME_BORDER = 9  # the last car of a run of the first one's colour

FIRST_PICKS = (ANYWHERE, BORDER, FAULT)
PICKS_OF_A_PEER = (SAME_NEEDS, SAME_COLOUR, SAME_BOTH, SAME_BORDER)
SECOND_PICKS = (ANYWHERE, BORDER, NEAR, A_WINDOW_AWAY, *PICKS_OF_A_PEER)

# The strategies that rearrange the line, and those that bring in a car from the backlog.
ON_THE_LINE = list(product(KINDS_OF_MOVE_ON_THE_LINE, FIRST_PICKS, SECOND_PICKS))
WITH_THE_BACKLOG = [(REPLACE, DOCK, pick) for pick in (*FIRST_PICKS, *PICKS_OF_A_PEER)]

# The moves in a batch. With more, the loops run faster, but the last moves are aimed at a line that
# has changed since.
BATCH = 64
# In cars. Making a move takes time in proportion to its length. So on a line longer than this, most
# second cars come from the first one's region. If it is raised, moves get longer and slower.
REGION = 6000

# Distances and sizes are drawn in two steps, so that small ones are the most common: first a scale
# s, and then a number below 2, 4, 8, ... for s = 0, 1, 2, ... These are the numbers of scales. One
# more doubles the largest distance or size.
NEAR_SCALES = 5  # NEAR picks a car 1 to 32 places away.
MOVED_BLOCK_SCALES = 6  # MOVE_BLOCK takes 2 to 65 cars.
SWAPPED_BLOCK_SCALES = 4  # SWAP_BLOCKS takes 2 to 17 cars on each side.

# The rows of `Proposer.picks`.
FIRST_CAR = 0
SECOND_CAR = 1
FIRST_SIZE = 2
SECOND_SIZE = 3

# `Proposer.bits` has four rows of random words, end to end. The first two are for the two picks.
# These are where the other two begin.
SIZE_BITS = 2 * BATCH
FLIP_AND_NOISE_BITS = 3 * BATCH

# NOISE has -log(u) for 4096 evenly spaced u between 0 and 1, which spares each move a logarithm.
# A random 32-bit word, shifted right by NOISE_SHIFT, is an index into it.
NOISE = -np.log((np.arange(4096) + 0.5) / 4096)
NOISE_SHIFT = np.uint32(20)


class Acceptance(NamedTuple):
    """What decides whether a move has a chance to be accepted. All three are in penalties.

    Attributes:
        temperature: The annealing's temperature.
        colour_penalty: What one colour change costs.
        saving: An estimate of the most that a move saves in all terms but the colours.
    """

    temperature: float
    colour_penalty: int
    saving: int


class Proposer(NamedTuple):
    """The tables from which moves are drawn, and those that hold the batch at hand.

    A *family* is a set of cars that are alike, and a car's *peers* are the cars of its family. The
    cars are grouped into families in three ways: for SAME_NEEDS, SAME_COLOUR and SAME_BOTH. If the
    cars 10 to 14 are red, blue, red, red and blue, then the grouping by colour has the `peers`
    10 12 13 11 14. The `family` of car 11 is (3, 2): its peers begin at index 3, and there are 2.

    Attributes:
        position: By car: where it stands now.
        peers: By grouping: the cars, family by family.
        family: By grouping and car: where its family begins in `peers`, and the family's size.
        look: By car: a number that is equal for cars which the search cannot tell apart.
        distances: The distances from which A_WINDOW_AWAY draws.
        faults: The positions from which FAULT draws. The caller keeps their number.
        bits: The batch's random 32-bit words.
        picks: By row and move: the two cars' positions, and the two blocks' sizes.
        moves: A row for each possible move of the batch, with the fields of a `Move`.
        promising: A row for each move that passed `screen_by_colour`: its index in `moves`, its
            allowance, and the least that it costs in colour changes.
    """

    position: np.ndarray
    peers: np.ndarray
    family: np.ndarray
    look: np.ndarray
    distances: np.ndarray
    faults: np.ndarray
    bits: np.ndarray
    picks: np.ndarray
    moves: np.ndarray
    promising: np.ndarray


def make_proposer(
    line: Line, needs: np.ndarray, traits: np.ndarray, windows: list[int]
) -> Proposer:
    """Makes the proposer for a new line, on which each car's number is still its position.

    Args:
        line: The line.
        needs: A row for each car. SAME_NEEDS picks a car with the same row.
        traits: A row for each car, with all that any term sees of it.
        windows: The lengths of the windows, for A_WINDOW_AWAY.
    """
    colour = line.colour_of[:, None]
    peers, family = _families(line, groupings=[needs, colour, np.hstack([needs, colour])])
    return Proposer(
        position=line.car.copy(),
        peers=peers,
        family=family,
        look=_number_rows(np.hstack([traits, colour])).astype(np.uint32),
        distances=np.array([1, *windows]),
        faults=np.zeros(line.last - line.first, np.uint32),
        bits=np.zeros(4 * BATCH, np.uint32),
        picks=np.zeros((4, BATCH), np.int64),
        moves=np.zeros((BATCH, 8), np.int64),
        promising=np.zeros((BATCH, 4), np.int64),
    )


def _families(line: Line, groupings: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Returns a proposer's `peers` and `family`.

    Each grouping has a row for each car. Cars with equal rows in one region form a family.
    """
    cars = slots_of(line)
    region = _regions(line, cars)
    peers = np.zeros((len(groupings), len(cars)), np.uint32)
    family = np.zeros((len(groupings), len(line.car), 2), np.uint32)
    for grouping, rows in enumerate(groupings):
        family_of = _number_rows(np.column_stack([rows[cars], region]))
        sizes = np.bincount(family_of)
        starts = np.cumsum(sizes) - sizes
        peers[grouping] = cars[np.argsort(family_of, kind="stable")]
        family[grouping, cars] = np.column_stack([starts, sizes])[family_of]
    return peers, family


def _regions(line: Line, positions: np.ndarray) -> np.ndarray:
    """The region of each position. The backlog's cars are dealt out among the line's regions."""
    length = line.last - line.first
    regions = ceil(length / REGION)
    on_the_line = (positions - line.first) * regions // length
    in_the_backlog = positions % regions
    return np.where(positions < line.last, on_the_line, in_the_backlog)


def _number_rows(rows: np.ndarray) -> np.ndarray:
    """Gives each row a number, from 0 up. Equal rows get the same one."""
    numbers: dict[bytes, int] = {}
    return np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in rows])


@helper
def list_moves(
    line: Line, proposer: Proposer, strategy: np.ndarray, step: int, fault_count: int
) -> int:
    """Lists up to a batch of moves in `proposer.moves`, and returns how many.

    A move that is made may leave the batch's later moves less well aimed, but they stay valid.
    """
    kind_of_move, first_pick, second_pick = strategy
    fill(line.random, proposer.bits)
    for row in range(2):
        _pick(line, proposer, second_pick if row else first_pick, row, step, fault_count)
    # Each call below names its kind of move outright, so it is compiled into a loop of its own.
    if kind_of_move == SWAP:
        return _write_moves(line, proposer, SWAP, step)
    if kind_of_move == REPLACE:
        return _write_moves(line, proposer, REPLACE, step)
    if kind_of_move in (REFLECT, JOIN):
        return _write_moves(line, proposer, REFLECT if kind_of_move == REFLECT else JOIN, step)
    # The other kinds of move differ only in their blocks' sizes, so INSERT stands for them all.
    _draw_block_sizes(line, proposer, kind_of_move, step)
    return _write_moves(line, proposer, INSERT, step)


@helper
def pick_first(line: Line, proposer: Proposer, how: int, step: int, fault_count: int) -> None:
    """Begins a batch that the caller will finish: draws its random words, and its first cars."""
    fill(line.random, proposer.bits)
    _pick(line, proposer, how, FIRST_CAR, step, fault_count)


@helper
def _pick(line: Line, proposer: Proposer, how: int, row: int, step: int, fault_count: int) -> None:
    """Pass 1: fills the row FIRST_CAR or SECOND_CAR of the picks with positions.

    A second pick may lie off the line. Its move is then dropped in pass 3.

    One random word serves for several draws: `scaled` goes by its high bits, which leaves the low
    ones for a scale or a direction.
    """
    picks = proposer.picks[row]
    firsts = proposer.picks[FIRST_CAR]
    bits = proposer.bits[row * BATCH :]
    if how == DOCK:
        for k in range(BATCH):
            picks[k] = line.dock
    elif how == NEAR:
        for k in range(BATCH):
            scale = (signed(bits[k]) & 255) * NEAR_SCALES >> 8  # from the lowest byte
            distance = 1 + scaled(bits[k], 2 << scale)
            direction = (signed(bits[k]) >> 7 & 2) - 1  # -1 or 1, from the next bit
            picks[k] = firsts[k] + distance * direction
    elif how == A_WINDOW_AWAY:
        for k in range(BATCH):
            distance = at(proposer.distances, scaled(bits[k], len(proposer.distances)))
            direction = (signed(bits[k]) & 2) - 1  # -1 or 1
            picks[k] = firsts[k] + distance * direction
    elif how == FAULT and fault_count:
        for k in range(BATCH):
            picks[k] = at(proposer.faults, scaled(bits[k], fault_count))
    elif how >= SAME_NEEDS:
        # Draw a peer of the first car. SAME_BORDER uses the grouping of SAME_COLOUR.
        grouping = unsigned(SAME_COLOUR - SAME_NEEDS if how == SAME_BORDER else how - SAME_NEEDS)
        families = proposer.family[grouping]
        peers = proposer.peers[grouping]
        for k in range(BATCH):
            start_and_size = families[line.car[unsigned(firsts[k])]]
            peer = at(peers, at(start_and_size, 0) + scaled(bits[k], start_and_size[1]))
            picks[k] = at(proposer.position, peer)
    elif (
        row
        and firsts[0] < line.last
        and scaled(proposer.bits[-1], line.last - line.first) >= REGION
    ):
        # On a long line, most batches draw "any" second car from around the first. On a line of
        # three regions, two batches in three do.
        for k in range(BATCH):
            picks[k] = firsts[k] - REGION // 4 + scaled(bits[k], REGION // 2)
    else:
        for k in range(BATCH):
            picks[k] = line.first + scaled(bits[k], line.last - line.first)
    # For a border, and only then, each pick now slides to the end of its run.
    for k in range(BATCH if how in (BORDER, SAME_BORDER) else 0):
        on_the_line = min(max(picks[k], line.first), line.last - 1)
        picks[k] = _run_end(line, on_the_line, step)


@helper
def _run_end(line: Line, position: int, step: int) -> int:
    """The position of the last car of this position's run, in the direction of `step`."""
    room = line.last - position if step > 0 else position + 1 - line.first
    length = run_from(line, position, step, min(room, line.longest_moved))
    return position + step * (length - 1)


@helper
def _draw_block_sizes(line: Line, proposer: Proposer, kind_of_move: int, step: int) -> None:
    """Pass 2: fills in the sizes of the two blocks that end at the picks.

    The sizes depend on the kind of move:

        kind of move   first block        second block
        INSERT         1 car              empty
        MOVE_BLOCK     a random size      empty
        MOVE_RUN       the pick's run     empty
        SWAP_BLOCKS    a random size      the same size
        SWAP_RUNS      the pick's run     the pick's run
    """
    picks = proposer.picks
    bits = proposer.bits[SIZE_BITS:]
    for k in range(BATCH):
        lowest_byte = signed(bits[k]) & 255
        scales = MOVED_BLOCK_SCALES if kind_of_move == MOVE_BLOCK else SWAPPED_BLOCK_SCALES
        scale = lowest_byte * scales >> 8
        size = 1 if kind_of_move == INSERT else 2 + scaled(bits[k], 2 << scale)
        picks[FIRST_SIZE, k] = size
        picks[SECOND_SIZE, k] = size * (kind_of_move == SWAP_BLOCKS)
    # A block that is a run reaches from its pick back to where the run begins.
    blocks_that_are_runs = 2 if kind_of_move == SWAP_RUNS else int(kind_of_move == MOVE_RUN)
    for row in range(blocks_that_are_runs):
        for k in range(BATCH):
            end = min(max(picks[row, k], line.first), line.last - 1)
            picks[FIRST_SIZE + row, k] = 1 + abs(_run_end(line, end, -step) - end)


@helper
def _write_moves(line: Line, proposer: Proposer, kind_of_move: int, step: int) -> int:
    """Pass 3: writes the valid moves to `proposer.moves`, and returns how many there are.

    Every move is written, but only a valid one is counted. The next move overwrites any other.
    """
    count = 0
    for k in range(BATCH):
        valid, move = _move_from_picks(line, proposer, kind_of_move, k, step)
        row = proposer.moves[unsigned(count)]
        row[0], row[1], row[2], row[3] = move.a, move.b, move.c, move.d
        row[4], row[5] = move.flip_first, move.flip_second
        count += valid
    return count


@helper
def _move_from_picks(
    line: Line, proposer: Proposer, kind_of_move: int, k: int, step: int
) -> tuple[int, Move]:
    """Returns whether the batch's kth move is valid, as 1 or 0, and the move itself.

    A valid move is possible, and changes something.
    """
    first = proposer.picks[FIRST_CAR, k]
    second = proposer.picks[SECOND_CAR, k]
    low = max(min(first, second), line.first)
    high = min(max(first, second), line.last - 1)
    valid = int((first != second) & (line.first <= second) & (second < line.last))
    if kind_of_move == REPLACE:  # The first pick is the dock.
        leaving = at(line.car, second)
        differ = at(proposer.look, leaving) != at(proposer.look, at(line.car, first))
        can_replace = valid & int(differ) & at(line.may_wait, leaving)
        return can_replace, Move(second, second + 1, first, first + 1, False, False)
    if kind_of_move == SWAP:
        differ = at(proposer.look, at(line.car, low)) != at(proposer.look, at(line.car, high))
        return valid & int(differ), Move(low, low + 1, high, high + 1, False, False)
    if kind_of_move in (REFLECT, JOIN):
        # REFLECT reverses the stretch with both cars. JOIN leaves one of them out of it: the low
        # car if the step is 1, and else the high car.
        start = low + (kind_of_move == JOIN and step > 0)
        stop = high + (kind_of_move == REFLECT or step > 0)
        return valid & int(stop - start > 1), Move(start, stop, stop, stop, True, False)
    flips = signed(proposer.bits[FLIP_AND_NOISE_BITS + k])
    fits, move = _exchange_blocks(line, proposer.picks, k, step, flips)
    return valid & fits, move


@helper
def _exchange_blocks(
    line: Line, picks: np.ndarray, k: int, step: int, flips: int
) -> tuple[int, Move]:
    """Returns whether the kth pair of blocks can trade places, as 1 or 0, and that move.

    With a step of 1, a block ends at its pick. With a step of -1, it begins there. An empty block
    marks only a cut, and the other block then trades places with all that lies between. The two
    lowest bits of `flips` say which blocks are reversed.

    For example, take a step of 1, a block of 2 cars at pick 12, and an empty block at pick 16.
    They are [11, 13) and [17, 17). The empty one grows to [13, 17), giving Move(11, 13, 13, 17).
    """
    first_size = picks[FIRST_SIZE, k]
    second_size = picks[SECOND_SIZE, k]
    ends_at_pick = int(step > 0)
    first_start = picks[FIRST_CAR, k] + ends_at_pick * (1 - first_size)
    second_start = picks[SECOND_CAR, k] + ends_at_pick * (1 - second_size)
    # The left block is [a, b), and the right one [c, d). If the first pick's block is the right
    # one, the correction exchanges the two sizes.
    a = min(first_start, second_start)
    c = max(first_start, second_start)
    correction = int(first_start >= second_start) * (second_size - first_size)
    b = a + first_size + correction
    d = c + second_size - correction
    flip_first = (flips & 1 == 1) & (a < b)
    flip_second = (flips & 2 == 2) & (c < d)
    valid = (line.first <= a) & (b <= c) & (d <= line.last)
    # An empty left block grows up to c, and an empty right block grows back to b.
    b, c = b + int(a == b) * (c - b), c + int(c == d) * (b - c)
    return int(valid & (a < b) & (c < d)), Move(a, b, c, d, flip_first, flip_second)


@helper
def screen_by_colour(line: Line, proposer: Proposer, tried: int, acceptance: Acceptance) -> int:
    """Pass 4: lists the moves that may yet be accepted, of the `tried` ones. Returns how many.

    Colour changes are the quickest cost to work out, so they go first. Suppose that a change costs
    1000, the other terms might save 1500, and a move's allowance is 200. If the move adds two
    changes, it loses at least 500, and is dropped. If it adds one, it stays.
    """
    line.costs[MOVES] += tried
    if acceptance.saving >= MOST_CHANGES_SAVED * acceptance.colour_penalty:
        # The colours would turn down few moves. So all stay, with the best case for their colours.
        for k in range(tried):
            allowed = _allowance(proposer, k, acceptance)
            best_case = -MOST_CHANGES_SAVED * acceptance.colour_penalty
            _write_promising(proposer, k, k, allowed, best_case)
        return tried
    count = 0
    for k in range(tried):
        allowed = _allowance(proposer, k, acceptance)
        colour_cost = acceptance.colour_penalty * colour_delta(line, _read_move(proposer, k))
        _write_promising(proposer, count, k, allowed, colour_cost)
        count += colour_cost - acceptance.saving <= allowed
    return count


@helper
def _allowance(proposer: Proposer, k: int, acceptance: Acceptance) -> int:
    """How much worse the kth move may make the line, and still be accepted.

    This is the Metropolis test, drawn beforehand. That test accepts a delta if a random u is at
    most exp(-delta / temperature), which is to say if delta is at most -temperature * log(u).
    """
    noise = NOISE[proposer.bits[FLIP_AND_NOISE_BITS + k] >> NOISE_SHIFT]
    return int(acceptance.temperature * noise)


@helper
def _write_promising(
    proposer: Proposer, index: int, k: int, allowed: int, colour_cost: int
) -> None:
    row = proposer.promising[unsigned(index)]
    row[0], row[1], row[2] = k, allowed, colour_cost


@helper
def _read_move(proposer: Proposer, k: int) -> Move:
    row = proposer.moves[unsigned(k)]
    return Move(row[0], row[1], row[2], row[3], row[4] != 0, row[5] != 0)


@helper
def proposed(proposer: Proposer, index: int) -> tuple[Move, int, int]:
    """A move that passed `screen_by_colour`, its allowance, and its least cost in colours."""
    row = proposer.promising[unsigned(index)]
    return _read_move(proposer, row[0]), row[1], row[2]
