"""Ways to propose a move on a plant's line: a kind of move, and a pick for each of its two cars."""

from itertools import product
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

KINDS = SWAP, INSERT, REFLECT, JOIN, MOVE_BLOCK, MOVE_RUN, SWAP_BLOCKS, SWAP_RUNS = range(8)
REPLACE = len(KINDS)  # A car of the line trades places with that in the backlog's dock.
DOCK, ANYWHERE, BORDER, FAULT, NEAR, A_WINDOW_AWAY = range(6)
SAME_NEEDS, SAME_COLOUR, SAME_BOTH, SAME_BORDER = range(6, 10)
FIRST_PICKS = (ANYWHERE, BORDER, FAULT)
SECOND_PICKS = (
    ANYWHERE,
    BORDER,
    NEAR,
    A_WINDOW_AWAY,
    SAME_NEEDS,
    SAME_COLOUR,
    SAME_BOTH,
    SAME_BORDER,
)
ON_THE_LINE = list(product(KINDS, FIRST_PICKS, SECOND_PICKS))
WITH_THE_BACKLOG = [(REPLACE, DOCK, pick) for pick in (*FIRST_PICKS, *SECOND_PICKS[4:])]
BATCH = 64
# A move takes time in proportion to its length. So on a line longer than this, most second cars
# come from a region of this size around the first.
REGION = 6000
NOISE_SHIFT = np.uint32(20)
NOISE = -np.log((np.arange(4096) + 0.5) / 4096)


class Heat(NamedTuple):
    """What decides whether a move is worth evaluating in full."""

    temperature: float
    colour_weight: int
    saving: int  # what a move might save in all but colours


class Proposer(NamedTuple):
    """`peers[f]` lists the cars family by family; `family[f, car]` is the car's slice of it."""

    position: np.ndarray  # per car
    peers: np.ndarray
    family: np.ndarray
    look: np.ndarray  # per car: equal for cars that the search cannot tell apart
    windows: np.ndarray
    faults: np.ndarray
    bits: np.ndarray  # scratch for a batch, as are the rest
    picks: np.ndarray  # the two cars' positions, and the two blocks' sizes
    moves: np.ndarray
    promising: np.ndarray  # a row of `moves`, how much worse it may be, and its cost in colours


def make_proposer(
    line: Line, leading: np.ndarray, traits: np.ndarray, windows: list[int]
) -> Proposer:
    """`leading` has each car's marks in the windows that matter most, and `traits` all that any
    term sees of it.
    """
    today, colour = slots_of(line), line.colour_of[:, None]
    peers = np.zeros((3, len(today)), np.uint32)
    family = np.zeros((3, len(line.car), 2), np.uint32)
    regions = -(-(line.last - line.first) // REGION)
    region = np.where(
        today < line.last,
        (today - line.first) * regions // (line.last - line.first),
        today % regions,
    )
    for f, shared in enumerate((leading, colour, np.hstack([leading, colour]))):
        group = _groups(np.column_stack([shared[today], region]))
        sizes = np.bincount(group)
        peers[f] = today[np.argsort(group, kind="stable")]
        family[f, today] = np.column_stack([np.cumsum(sizes) - sizes, sizes])[group]
    look = _groups(np.hstack([traits, colour])).astype(np.uint32)
    faults = np.zeros(line.last - line.first, np.uint32)
    scratch = (np.zeros(shape, np.int64) for shape in ((4, BATCH), (BATCH, 8), (BATCH, 4)))
    bits, distances = np.zeros(4 * BATCH, np.uint32), np.array([1, *windows])
    return Proposer(line.car.copy(), peers, family, look, distances, faults, bits, *scratch)


def _groups(rows: np.ndarray) -> np.ndarray:
    numbers: dict[bytes, int] = {}
    return np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in rows])


@helper
def _run_end(line: Line, position: int, step: int) -> int:
    room = line.last - position if step > 0 else position + 1 - line.first
    return position + step * (run_from(line, position, step, min(room, line.longest_moved)) - 1)


@helper
def _pick(line: Line, proposer: Proposer, how: int, row: int, step: int, fault_count: int) -> None:
    """Fills a row of the picks. The second goes by the first, and may lie off the line."""
    picks, others, bits = proposer.picks[row], proposer.picks[0], proposer.bits[row * BATCH :]
    if how == DOCK:
        for k in range(BATCH):
            picks[k] = line.dock
    elif how == NEAR:
        for k in range(BATCH):
            distance = 1 + scaled(bits[k], 2 << ((signed(bits[k]) & 255) * 5 >> 8))
            picks[k] = others[k] + distance * ((signed(bits[k]) >> 7 & 2) - 1)
    elif how == A_WINDOW_AWAY:
        for k in range(BATCH):
            distance = at(proposer.windows, scaled(bits[k], len(proposer.windows)))
            picks[k] = others[k] + distance * ((signed(bits[k]) & 2) - 1)
    elif how == FAULT and fault_count:
        for k in range(BATCH):
            picks[k] = at(proposer.faults, scaled(bits[k], fault_count))
    elif how >= SAME_NEEDS:
        f = unsigned(SAME_COLOUR - SAME_NEEDS if how == SAME_BORDER else how - SAME_NEEDS)
        families, peers = proposer.family[f], proposer.peers[f]
        for k in range(BATCH):
            family = families[line.car[unsigned(others[k])]]
            peer = at(peers, at(family, 0) + scaled(bits[k], family[1]))
            picks[k] = at(proposer.position, peer)
    elif (
        row
        and others[0] < line.last
        and scaled(proposer.bits[-1], line.last - line.first) >= REGION
    ):
        for k in range(BATCH):
            picks[k] = others[k] - REGION // 4 + scaled(bits[k], REGION // 2)
    else:
        for k in range(BATCH):
            picks[k] = line.first + scaled(bits[k], line.last - line.first)
    for k in range(BATCH if how in (BORDER, SAME_BORDER) else 0):
        picks[k] = _run_end(line, min(max(picks[k], line.first), line.last - 1), step)


@helper
def _size(line: Line, proposer: Proposer, kind: int, step: int) -> None:
    """Fills in the sizes of the two blocks that end at the picks."""
    picks, bits = proposer.picks, proposer.bits[2 * BATCH :]
    for k in range(BATCH):
        scale = (signed(bits[k]) & 255) * (6 if kind == MOVE_BLOCK else 4) >> 8
        size = 1 if kind == INSERT else 2 + scaled(bits[k], 2 << scale)
        picks[2, k], picks[3, k] = size, size * (kind == SWAP_BLOCKS)
    for row in range(2 if kind == SWAP_RUNS else int(kind == MOVE_RUN)):
        for k in range(BATCH):
            end = min(max(picks[row, k], line.first), line.last - 1)
            picks[2 + row, k] = 1 + abs(_run_end(line, end, -step) - end)


@helper
def _exchange(line: Line, picks: np.ndarray, k: int, step: int, flips: int) -> tuple[int, Move]:
    """If the second block is empty, the first trades places with all that lies between."""
    size, other_size, ends = picks[2, k], picks[3, k], int(step > 0)
    one, other = picks[0, k] + ends * (1 - size), picks[1, k] + ends * (1 - other_size)
    a, c, swing = min(one, other), max(one, other), int(one >= other) * (other_size - size)
    b, d = a + size + swing, c + other_size - swing
    flip_first, flip_second = (flips & 1 == 1) & (a < b), (flips & 2 == 2) & (c < d)
    valid = (line.first <= a) & (b <= c) & (d <= line.last)
    b, c = b + int(a == b) * (c - b), c + int(c == d) * (b - c)
    return int(valid & (a < b) & (c < d)), Move(a, b, c, d, flip_first, flip_second)


@helper
def _shaped(line: Line, proposer: Proposer, kind: int, k: int, step: int) -> tuple[int, Move]:
    """The move that two picks make, after a 1 if it is possible and changes something, or else a
    0."""
    i, j = proposer.picks[0, k], proposer.picks[1, k]
    low, high = max(min(i, j), line.first), min(max(i, j), line.last - 1)
    valid = int((i != j) & (line.first <= j) & (j < line.last))
    if kind == REPLACE:
        car = at(line.car, j)
        differ = at(proposer.look, car) != at(proposer.look, at(line.car, i))
        return valid & int(differ) & at(line.may_wait, car), Move(j, j + 1, i, i + 1, False, False)
    if kind == SWAP:
        differ = at(proposer.look, at(line.car, low)) != at(proposer.look, at(line.car, high))
        return valid & int(differ), Move(low, low + 1, high, high + 1, False, False)
    if kind in (REFLECT, JOIN):  # the two cars trade places, or become neighbours
        start, stop = low + (kind == JOIN and step > 0), high + (kind == REFLECT or step > 0)
        return valid & int(stop - start > 1), Move(start, stop, stop, stop, True, False)
    fits, move = _exchange(line, proposer.picks, k, step, signed(proposer.bits[3 * BATCH + k]))
    return valid & fits, move


@helper
def _list_moves(line: Line, proposer: Proposer, kind: int, step: int) -> int:
    count = 0
    for k in range(BATCH):
        valid, move = _shaped(line, proposer, kind, k, step)
        row = proposer.moves[unsigned(count)]
        row[0], row[1], row[2], row[3] = move.a, move.b, move.c, move.d
        row[4], row[5] = move.flip_first, move.flip_second
        count += valid
    return count


@helper
def pick_first(line: Line, proposer: Proposer, how: int, step: int, fault_count: int) -> None:
    """Begins a batch: draws its random numbers, and each move's first car."""
    fill(line.random, proposer.bits)
    _pick(line, proposer, how, 0, step, fault_count)


@helper
def list_moves(
    line: Line, proposer: Proposer, strategy: np.ndarray, step: int, fault_count: int
) -> int:
    """Lists up to a batch of moves in the proposer, and returns how many.

    Each stage is one loop without a random branch, which is twice as fast as move by move. A move
    that is made may leave the later ones less well aimed, but they stay valid.
    """
    kind, first_pick, second_pick = strategy
    fill(line.random, proposer.bits)
    for row in range(2):
        _pick(line, proposer, second_pick if row else first_pick, row, step, fault_count)
    if kind == SWAP:
        return _list_moves(line, proposer, SWAP, step)
    if kind == REPLACE:
        return _list_moves(line, proposer, REPLACE, step)
    if kind in (REFLECT, JOIN):
        return _list_moves(line, proposer, REFLECT if kind == REFLECT else JOIN, step)
    _size(line, proposer, kind, step)
    return _list_moves(line, proposer, INSERT, step)


@helper
def screen_by_colour(line: Line, proposer: Proposer, tried: int, heat: Heat) -> int:
    """Tries the listed moves on their colours alone, and lists those that may yet be accepted."""
    line.costs[MOVES] += tried
    if heat.saving >= MOST_CHANGES_SAVED * heat.colour_weight:  # colours would turn down few
        for k in range(tried):
            _list(
                proposer,
                k,
                k,
                _allowance(proposer, k, heat),
                -MOST_CHANGES_SAVED * heat.colour_weight,
            )
        return tried
    count = 0
    for k in range(tried):
        allowed = _allowance(proposer, k, heat)
        paint = heat.colour_weight * colour_delta(line, _move(proposer, k))
        _list(proposer, count, k, allowed, paint)
        count += paint - heat.saving <= allowed
    return count


@helper
def _allowance(proposer: Proposer, k: int, heat: Heat) -> int:
    """How much worse the move may make the line. It is the Metropolis test, drawn beforehand."""
    return int(heat.temperature * NOISE[proposer.bits[3 * BATCH + k] >> NOISE_SHIFT])


@helper
def _list(proposer: Proposer, index: int, k: int, allowed: int, paint: int) -> None:
    row = proposer.promising[unsigned(index)]
    row[0], row[1], row[2] = k, allowed, paint


@helper
def _move(proposer: Proposer, k: int) -> Move:
    row = proposer.moves[unsigned(k)]
    return Move(row[0], row[1], row[2], row[3], row[4] != 0, row[5] != 0)


@helper
def proposed(proposer: Proposer, index: int) -> tuple[Move, int, int]:
    """A listed move, by how much it may make the line worse, and a guess at its cost in paint."""
    row = proposer.promising[unsigned(index)]
    return _move(proposer, row[0]), row[1], row[2]
