"""The guided beam: a beam search that keeps the prefixes which probably have the most completions.

The *guide*, from `guide_fit.py`, has the tables for that estimate. The beam finds sequences. When
it fails, that proves nothing.
"""

from typing import NamedTuple

import numpy as np

from carseq.clocks.counting import parallel_work
from carseq.jit import helper, kernel
from carseq.jit.guidance import features_after, promise, within_target
from carseq.jit.lanes import WIDTH, blocks, in_lanes, lane_table, load, store
from carseq.walks.guide import Guide
from cp.graph.walks import Task

# There is room for so many on average, and the best prefixes go first. With more, the worst ones
# are extended more often, and the beam takes more memory.
EXTENSIONS_PER_PREFIX = 8
BINS = 1024  # for sorting scores. With more, poorer scores are still told apart.
BINS_PER_UNIT = 8  # of score. With more, the sort is finer, and covers a narrower range.
STATE_HASH = 0x9E3779B1  # A state's number is multiplied by this, to spread it over a hash table.
BYTES_PER_PREFIX = 300  # beside its lanes and its path
PREFIX_NANOSECONDS = 300  # to extend one by a car


class BeamPrefixes(NamedTuple):
    """The prefixes of one length, with an entry or a row for each."""

    state: np.ndarray
    reduced: np.ndarray  # the reduced cost so far
    log_weight: np.ndarray  # the sum of its arcs' log weights
    signature: np.ndarray  # a hash of the cars left
    cars_left: np.ndarray  # of each kind, in lanes
    unused: np.ndarray  # the guide's features that it still has to use, in lanes


class Extensions(NamedTuple):
    """The ways to add one car to a prefix, and the scratch space for choosing among them."""

    parent: np.ndarray  # per extension: its prefix
    arc: np.ndarray  # per extension
    score: np.ndarray  # per extension
    ranked: np.ndarray  # the extensions, best first
    bins: np.ndarray  # for the sort
    seen: np.ndarray  # hash table of the states and cars left that a layer already holds
    kind_signature: np.ndarray  # per kind of car: a random number; a signature is their sum


def beam_bytes(guide: Guide, width: int) -> int:
    """About how much memory a beam of so many prefixes takes."""
    path_bytes = 8 * len(guide.cost_to_go)  # two numbers of 4 bytes for each car
    lane_bytes = 16 * WIDTH * blocks(len(guide.step))  # two tables of 4 bytes, in two layers
    return width * (path_bytes + lane_bytes + BYTES_PER_PREFIX)


def beam_search(guide: Guide, width: int, caution: float) -> Task[np.ndarray | None]:
    """The kinds of car of a sequence within the guide's target, if the beam finds one.

    `caution` multiplies the penalty for having the wrong cars left.
    """
    guide = guide._replace(precision=guide.precision * np.float32(caution))
    cars = len(guide.cost_to_go) - 1
    now = _prefixes(guide, width)
    then = _prefixes(guide, width)
    room = width * EXTENSIONS_PER_PREFIX + len(guide.demand)
    extensions = Extensions(
        parent=np.empty(room, np.uint32),
        arc=np.empty(room, np.uint32),
        score=np.empty(room, np.float32),
        ranked=np.empty(room, np.uint32),
        bins=np.empty(BINS + 1, np.int64),
        seen=np.empty(4 << width.bit_length(), np.int64),  # a power of two, and mostly empty
        kind_signature=np.random.default_rng(0).integers(2**40, size=len(guide.demand)),
    )
    chosen = np.empty((cars, width, 2), np.uint32)  # by position and prefix: its parent and kind
    count = 1
    for position in range(cars):
        left = cars - position - 1
        with parallel_work(PREFIX_NANOSECONDS * count):
            count = _advance(guide, now, count, then, extensions, chosen[position], left)
        if not count:
            return None
        now, then = then, now
        yield

    # The cheapest whole sequence is read off backwards.
    kinds = np.empty(cars, np.int64)
    row = int(now.reduced[:count].argmin())
    for position in reversed(range(cars)):
        row, kind = chosen[position, row]
        kinds[position] = kind
    return kinds


def _prefixes(guide: Guide, width: int) -> BeamPrefixes:
    """Room for so many prefixes, of which the first is the empty one."""
    demand = in_lanes(guide.demand, np.int32)
    prefixes = BeamPrefixes(
        state=np.zeros(width, np.int64),
        reduced=np.zeros(width, np.int64),
        log_weight=np.zeros(width, np.float32),
        signature=np.zeros(width, np.int64),
        cars_left=lane_table((width, len(demand)), np.int32),
        unused=lane_table((width, len(guide.wanted)), np.float32),
    )
    prefixes.cars_left[0] = demand
    prefixes.unused[0] = guide.wanted
    return prefixes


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
    """Fills `then` with the best extensions of the `count` prefixes in `now`, and counts them.

    All extensions are scored and sorted, and then taken from the top until the beam is full. Two
    with the same state and the same cars have the same completions, so only the first is taken. If
    ABC and BAC end in one state, and ABC scores higher, then BAC leaves its place to another.

    `left` cars are still to come after this one. `chosen` gets each new prefix's parent and kind.
    """
    found = _extend(guide, now, count, extensions, left)
    _rank(extensions, found)
    extensions.seen[:] = -1
    kept = 0
    for index in extensions.ranked[:found]:
        parent = extensions.parent[index]
        arc = extensions.arc[index]
        signature = now.signature[parent] + extensions.kind_signature[guide.kind[arc]]
        if kept == len(chosen):
            break
        if _is_new(extensions.seen, signature + np.int64(guide.head[arc]) * STATE_HASH):
            _take(guide, now, parent, arc, then, kept)
            then.signature[kept] = signature
            chosen[kept, 0] = parent
            chosen[kept, 1] = guide.kind[arc]
            kept += 1
    return kept


@helper
def _extend(guide: Guide, now: BeamPrefixes, count: int, extensions: Extensions, left: int) -> int:
    """Lists and scores the extensions that have a car left and can still meet the target.

    It returns how many it found. A score is the prefix's log weight, plus its promise with the arc.
    """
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
                extensions.parent[found] = row
                extensions.arc[found] = arc
                extensions.score[found] = score
                found += 1
    return found


@helper
def _rank(extensions: Extensions, found: int) -> None:
    """Sorts the extensions into `ranked`, best first, by a counting sort.

    Scores within one bin are as good as equal. With 8 bins to a unit, the scores 4.0, 5.0 and 4.95
    fall short of the top by 1, 0 and 0.05, and so go into the bins 8, 0 and 0.
    """
    scores = extensions.score[:found]
    bins = extensions.bins
    top = -np.inf
    for score in scores:
        top = max(top, score)
    bins[:] = 0
    for score in scores:
        bins[_bin(top - score) + 1] += 1
    for index in range(BINS):  # From here on, each bin holds its next place in `ranked`.
        bins[index + 1] += bins[index]
    for index, score in enumerate(scores):
        extensions.ranked[bins[_bin(top - score)]] = index
        bins[_bin(top - score)] += 1


@helper
def _bin(shortfall: float) -> int:
    """The bin for a score that is so far below the top. The last one takes all the rest."""
    return int(shortfall * BINS_PER_UNIT) if shortfall < BINS / BINS_PER_UNIT else BINS - 1


@helper
def _is_new(seen: np.ndarray, key: int) -> bool:
    """Puts the key into the hash table, by linear probing, and says whether it was not there."""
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
    """Writes the parent prefix, with the arc added, into that row of `then`."""
    then.state[row] = guide.head[arc]
    then.reduced[row] = now.reduced[parent] + guide.reduced_cost[arc]
    then.log_weight[row] = now.log_weight[parent] + guide.log_weight[arc]
    for block in range(now.unused.shape[1]):
        store(then.unused, (row, block), features_after(guide, now.unused, parent, block, arc))
    for block in range(now.cars_left.shape[1]):
        store(then.cars_left, (row, block), load(now.cars_left, (parent, block)))
    then.cars_left[row, guide.kind[arc] // WIDTH, guide.kind[arc] % WIDTH] -= 1
