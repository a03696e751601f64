"""Ways to propose a move on a plant's line: a kind of move, and a pick for each of its two cars."""

from itertools import product
from typing import NamedTuple

import numpy as np

from aco.local.line import Line, Move, at
from carseq.jit import helper
from carseq.jit.casts import unsigned
from carseq.jit.random import below

KINDS = SWAP, INSERT, REFLECT, JOIN, MOVE_BLOCK, MOVE_RUN, SWAP_BLOCKS, SWAP_RUNS = range(8)
ANYWHERE, BORDER, FAULT, NEAR, A_WINDOW_AWAY, SAME_NEEDS, SAME_COLOUR, SAME_BOTH, SAME_BORDER = (
    range(9)
)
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
STRATEGIES = np.array(list(product(KINDS, FIRST_PICKS, SECOND_PICKS)))
MAX_RUN_SCAN = 32


class Picker(NamedTuple):
    """`peers[f]` lists the cars family by family; `family[f, car]` is the car's slice of it."""

    position: np.ndarray  # per car
    peers: np.ndarray
    family: np.ndarray
    look: np.ndarray  # per car: equal for cars that the search cannot tell apart
    windows: np.ndarray
    faults: np.ndarray


def make_picker(line: Line, leading: np.ndarray, priced: np.ndarray, windows: list[int]) -> Picker:
    """`leading` and `priced` are each car's needs among the top options, and among all priced."""
    today, colour = slice(line.first, line.last), line.colour_of[:, None]
    peers = np.zeros((3, line.last - line.first), np.uint32)
    family = np.zeros((3, len(line.car), 2), np.uint32)
    for f, traits in enumerate((leading, colour, np.hstack([leading, colour]))):
        group = _groups(traits[today])
        sizes = np.bincount(group)
        peers[f] = line.first + np.argsort(group, kind="stable")
        family[f, today] = np.column_stack([np.cumsum(sizes) - sizes, sizes])[group]
    look = _groups(np.hstack([priced, colour])).astype(np.uint32)
    faults = np.zeros(line.last - line.first, np.uint32)
    return Picker(line.car.copy(), peers, family, look, np.array([1, *windows]), faults)


def _groups(rows: np.ndarray) -> np.ndarray:
    numbers: dict[bytes, int] = {}
    return np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in rows])


@helper
def _run_end(line: Line, position: int, step: int) -> int:
    colour, stop = at(line.colour, position), position + step * MAX_RUN_SCAN
    stop = min(line.last - 1, max(line.first, stop))
    while position != stop and at(line.colour, position + step) == colour:
        position += step
    return position


@helper
def _pick(line: Line, picker: Picker, how: int, other: int, step: int, fault_count: int) -> int:
    random = line.random
    if how == NEAR:
        return other + (2 * below(random, 2) - 1) * (1 + below(random, 2 << below(random, 5)))
    if how == A_WINDOW_AWAY:
        distance = at(picker.windows, below(random, len(picker.windows)))
        return other + (2 * below(random, 2) - 1) * distance
    if how == FAULT and fault_count:
        return at(picker.faults, below(random, fault_count))
    if how >= SAME_NEEDS:
        f = SAME_COLOUR - SAME_NEEDS if how == SAME_BORDER else how - SAME_NEEDS
        family = picker.family[f, line.car[unsigned(other)]]
        position = at(
            picker.position, at(picker.peers[f], at(family, 0) + below(random, family[1]))
        )
    else:
        position = line.first + below(random, line.last - line.first)
    return _run_end(line, position, step) if how in (BORDER, SAME_BORDER) else position


@helper
def _block(position: int, size: int, step: int) -> tuple[int, int]:
    """`size` cars whose end, on the side that `step` points to, is at the position."""
    return (position + 1 - size, position + 1) if step > 0 else (position, position + size)


@helper
def propose(
    line: Line, picker: Picker, strategy: tuple[int, int, int], step: int, fault_count: int
) -> tuple[bool, Move]:
    """A move, and whether it is one that can be made and changes something."""
    kind, first_pick, second_pick = strategy
    i = _pick(line, picker, first_pick, 0, step, fault_count)
    j = _pick(line, picker, second_pick, i, step, fault_count)
    low, high = min(i, j), max(i, j)
    valid = i != j and line.first <= j < line.last
    if kind == SWAP or not valid:
        valid = valid and at(picker.look, at(line.car, i)) != at(picker.look, at(line.car, j))
        return valid, Move(low, low + 1, high, high + 1, False, False)
    if kind in (REFLECT, JOIN):  # the two cars trade places, or become neighbours
        start, stop = low + (kind == JOIN and step > 0), high + (kind == REFLECT or step > 0)
        return stop - start > 1, Move(start, stop, stop, stop, True, False)
    size_i, size_j = 1, 0
    if kind == MOVE_BLOCK:
        size_i = 2 + below(line.random, 2 << below(line.random, 6))
    elif kind == SWAP_BLOCKS:
        size_i = size_j = 2 + below(line.random, 2 << below(line.random, 4))
    elif kind != INSERT:
        size_i = 1 + abs(_run_end(line, i, -step) - i)
        size_j = 1 + abs(_run_end(line, j, -step) - j) if kind == SWAP_RUNS else 0
    return _exchange(line, _block(i, size_i, step), _block(j, size_j, step))


@helper
def _exchange(line: Line, one: tuple[int, int], other: tuple[int, int]) -> tuple[bool, Move]:
    """`other` may be empty: then `one` trades places with all that lies between."""
    (a, b), (c, d) = (one, other) if one[0] < other[0] else (other, one)
    flips = below(line.random, 4)
    flip_first, flip_second = flips & 1 == 1 and a < b, flips & 2 == 2 and c < d
    valid = line.first <= a and b <= c and d <= line.last
    b, c = (c if a == b else b), (b if c == d else c)
    return valid and a < b and c < d, Move(a, b, c, d, flip_first, flip_second)
