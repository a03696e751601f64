"""The guided beam: keep the prefixes that probably have the most completions.

It finds sequences. When it fails, that proves nothing.
"""

from typing import NamedTuple

import numpy as np

from carseq.clocks.counting import parallel_work
from carseq.jit import helper, kernel
from carseq.jit.guidance import features_after, promise, within_target
from carseq.jit.lanes import WIDTH, blocks, in_lanes, lane_table, load, store
from carseq.walks.guide import Guide
from cp.graph.walks import Task

EXTENSIONS_PER_PREFIX = 8  # room for that many on average; the best prefixes go first
BINS = 1024
BINS_PER_UNIT = 8
BYTES_PER_PREFIX = 300  # beside its lanes and its path
PREFIX_NANOSECONDS = 300


class BeamPrefixes(NamedTuple):
    state: np.ndarray
    reduced: np.ndarray
    log_weight: np.ndarray
    signature: np.ndarray  # a hash of the cars left
    cars_left: np.ndarray
    unused: np.ndarray


class Extensions(NamedTuple):
    parent: np.ndarray
    arc: np.ndarray
    score: np.ndarray
    ranked: np.ndarray
    bins: np.ndarray
    seen: np.ndarray  # hash table of the states and cars left that a layer already holds
    kind_signature: np.ndarray


def beam_bytes(guide: Guide, width: int) -> int:
    return width * (
        8 * len(guide.cost_to_go) + 16 * WIDTH * blocks(len(guide.step)) + BYTES_PER_PREFIX
    )


def beam_search(guide: Guide, width: int, caution: float) -> Task[np.ndarray | None]:
    """A sequence of kinds within the guide's target, if the beam finds one.

    `caution` multiplies the penalty for having the wrong cars left.
    """
    guide = guide._replace(precision=guide.precision * np.float32(caution))
    cars = len(guide.cost_to_go) - 1
    now, then = _prefixes(guide, width), _prefixes(guide, width)
    room = width * EXTENSIONS_PER_PREFIX + len(guide.demand)
    extensions = Extensions(
        parent=np.empty(room, np.uint32),
        arc=np.empty(room, np.uint32),
        score=np.empty(room, np.float32),
        ranked=np.empty(room, np.uint32),
        bins=np.empty(BINS + 1, np.int64),
        seen=np.empty(4 << width.bit_length(), np.int64),
        kind_signature=np.random.default_rng(0).integers(2**40, size=len(guide.demand)),
    )
    chosen, count = np.empty((cars, width, 2), np.uint32), 1
    for position in range(cars):
        with parallel_work(PREFIX_NANOSECONDS * count):
            count = _advance(
                guide, now, count, then, extensions, chosen[position], cars - position - 1
            )
        if not count:
            return None
        now, then = then, now
        yield
    kinds, row = np.empty(cars, np.int64), int(now.reduced[:count].argmin())
    for position in reversed(range(cars)):
        row, kinds[position] = chosen[position, row]
    return kinds


def _prefixes(guide: Guide, width: int) -> BeamPrefixes:
    demand = in_lanes(guide.demand, np.int32)
    cars_left = lane_table((width, len(demand)), np.int32)
    unused = lane_table((width, len(guide.wanted)), np.float32)
    cars_left[0], unused[0] = demand, guide.wanted
    state, reduced, signature = np.zeros((3, width), np.int64)
    return BeamPrefixes(state, reduced, np.zeros(width, np.float32), signature, cars_left, unused)


@kernel
def _advance(
    guide: Guide,
    now: BeamPrefixes,
    count: int,
    then: BeamPrefixes,
    extensions: Extensions,
    chosen: np.ndarray,
    left: int,
) -> int:
    """Fills `then` with the best extensions of `now`, and returns how many it holds."""
    found = _extend(guide, now, count, extensions, left)
    _rank(extensions, found)
    extensions.seen[:] = -1
    kept = 0
    for index in extensions.ranked[:found]:
        parent, arc = extensions.parent[index], extensions.arc[index]
        signature = now.signature[parent] + extensions.kind_signature[guide.kind[arc]]
        if kept == len(chosen):
            break
        if _is_new(extensions.seen, signature + np.int64(guide.head[arc]) * 0x9E3779B1):
            _take(guide, now, parent, arc, then, kept)
            then.signature[kept] = signature
            chosen[kept, 0], chosen[kept, 1] = parent, guide.kind[arc]
            kept += 1
    return kept


@helper
def _extend(guide: Guide, now: BeamPrefixes, count: int, extensions: Extensions, left: int) -> int:
    found = 0
    for row in range(count):
        if found + len(guide.demand) > len(extensions.arc):
            break
        state = now.state[row]
        for arc in range(guide.first_arc[state], guide.first_arc[state + 1]):
            kind = guide.kind[arc]
            available = now.cars_left[row, kind // WIDTH, kind % WIDTH] > 0
            if available and within_target(guide, now.reduced[row], arc, left):
                score = now.log_weight[row] + promise(guide, now.unused, row, arc, left)
                extensions.parent[found], extensions.arc[found] = row, arc
                extensions.score[found] = score
                found += 1
    return found


@helper
def _rank(extensions: Extensions, found: int) -> None:
    """A counting sort, best first. Scores within one bin are as good as equal."""
    scores, bins, top = extensions.score[:found], extensions.bins, -np.inf
    for score in scores:
        top = max(top, score)
    bins[:] = 0
    for score in scores:
        bins[_bin(top - score) + 1] += 1
    for index in range(BINS):
        bins[index + 1] += bins[index]
    for index, score in enumerate(scores):
        extensions.ranked[bins[_bin(top - score)]] = index
        bins[_bin(top - score)] += 1


@helper
def _bin(shortfall: float) -> int:
    return int(shortfall * BINS_PER_UNIT) if shortfall < BINS / BINS_PER_UNIT else BINS - 1


@helper
def _is_new(seen: np.ndarray, key: int) -> bool:
    slot = (key ^ (key >> 21)) & (len(seen) - 1)
    while seen[slot] != -1 and seen[slot] != key:
        slot = (slot + 1) & (len(seen) - 1)
    new = seen[slot] != key
    seen[slot] = key
    return new


@helper
def _take(
    guide: Guide, now: BeamPrefixes, parent: int, arc: int, then: BeamPrefixes, row: int
) -> None:
    then.state[row] = guide.head[arc]
    then.reduced[row] = now.reduced[parent] + guide.reduced_cost[arc]
    then.log_weight[row] = now.log_weight[parent] + guide.log_weight[arc]
    for block in range(now.unused.shape[1]):
        store(then.unused, (row, block), features_after(guide, now.unused, parent, block, arc))
    for block in range(now.cars_left.shape[1]):
        store(then.cars_left, (row, block), load(now.cars_left, (parent, block)))
    then.cars_left[row, guide.kind[arc] // WIDTH, guide.kind[arc] % WIDTH] -= 1
