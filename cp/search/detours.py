"""Cheap detours: short walks that leave some known tracks, and come back to them or end.

The *tracks* are the walks and cycles that a pool has already. A detour is judged by its *loss*: its
reduced cost, plus the change in the states' values. An *ending* is a detour that ends the line.
"""

from typing import NamedTuple

import numpy as np

from carseq.clocks.counting import parallel_work
from carseq.jit import helper, kernel
from carseq.jit.numbering import ABSENT, Numbering, slot_of
from carseq.jit.random import below, random_state, uniform
from carseq.jit.walking import code_of, go_to, look_ahead, take, value_of
from carseq.walks.chart import TRACK_END, Chart, ChartArcs

LONGEST = 24  # cars in a detour. With more, more tries come back, and each takes more room.
TRIES_PER_ARC = 12  # for each arc that is wanted. With more, the detours are cheaper, and slower.
FREE_STEPS = 3  # at most, before a detour copies a track. With more, it strays further.
NOISE = (-1.5, 0.3)  # as powers of ten, in conflicts. With more, free steps are less greedy.

# Shares of the tries. Raising one leaves fewer plain tries, which copy from where they left.
ROAMING_SHARE = 0.3  # of those that come back: they copy no track
JUMPING_SHARE = 0.3  # of those that copy: they do so from anywhere
ENDING_SHARE = 0.05  # of all: they are endings
# The share of the endings that rank ahead of the best other detour. With more, more join the pool.
ENDINGS_WANTED = 0.1
AT_LOSS_SHARE = 0.3  # of the tries, which leave just before a loss. With more, fewer go elsewhere.
LEAD = 6  # Those leave fewer than so many steps before it. With more, they leave earlier.

# These are added to a detour's loss when it is ranked, in conflicts.
LOSS_PER_STEP = 0.02  # With more, short detours are preferred more.
JITTER = 0.3  # at most, at random. With more, the pools vary more, and have dearer detours.
NEVER = 1e9  # the loss of a try that did not come back
LEAST_ODDS = 1e-9  # It lets an origin be drawn even where no arc loses anything.
ROAMING_NANOSECONDS = 20  # for each try, group and kind of car


class Tracks(NamedTuple):
    """Some walks and cycles, one after another."""

    steps: ChartArcs
    following: np.ndarray  # per step: the next one, or `TRACK_END`


class _Tries(NamedTuple):
    """Attempts at a detour, with an entry or a row for each."""

    origin: np.ndarray  # the step of the tracks at which it leaves them
    noise: np.ndarray
    state: np.ndarray  # by try, step and group; the step past the last is scratch
    kind: np.ndarray  # by try and step
    length: np.ndarray  # 0 if it did not come back
    loss: np.ndarray


def tracks_of(walk: ChartArcs) -> Tracks:
    """The tracks that consist of just this walk."""
    return Tracks(walk, np.append(np.arange(1, len(walk.kind)), TRACK_END))


def detours(chart: Chart, tracks: Tracks, arcs: int, random: np.random.Generator) -> ChartArcs:
    """The cheapest of many random detours, with about that many arcs that the tracks lack."""
    count = TRIES_PER_ARC * arcs
    endings = int(ENDING_SHARE * count)  # These are the first tries.
    tries = _tried(chart, tracks, count, endings, random)
    loss = np.where(tries.length, tries.loss + LOSS_PER_STEP * tries.length, NEVER)
    # An ending's loss is on another scale: the best of them rank with the best of the others.
    loss[:endings] += loss[endings:].min() - np.quantile(loss[:endings], ENDINGS_WANTED)
    ranked = np.argsort(loss + JITTER * random.random(count))
    rank, step = np.nonzero(np.arange(LONGEST) < tries.length[ranked, None])
    found = ChartArcs(tries.state[ranked[rank], step], tries.kind[ranked[rank], step])
    return _leading(chart, found, rank, tracks, arcs)


def excursions(
    chart: Chart, tracks: Tracks, walks: ChartArcs, arcs: int, random: np.random.Generator
) -> ChartArcs:
    """The cheapest detours that these whole walks make from the tracks, with about so many new
    arcs."""
    is_on_tracks = np.isin(chart.codes_of(walks.state), chart.codes_of(tracks.steps.state))
    excursion = is_on_tracks.cumsum()  # per step. A new one begins in each state of the tracks.
    loss = np.bincount(excursion, chart.losses_of(walks, chart.value) + LOSS_PER_STEP)
    jittered = loss + JITTER * random.random(len(loss))
    ranked = np.argsort(jittered[excursion], kind="stable")
    return _leading(chart, walks.at(ranked), excursion[ranked], tracks, arcs)


def _tried(
    chart: Chart, tracks: Tracks, count: int, endings: int, random: np.random.Generator
) -> _Tries:
    """Makes so many tries, of which the first are `endings`."""
    known = Numbering()
    known.number(chart.codes_of(tracks.steps.state))
    tries = _Tries(
        origin=_origins(chart, tracks, count, random),
        noise=10 ** random.uniform(*NOISE, count),
        state=np.empty((count, LONGEST + 1, len(chart.start)), np.uint32),
        kind=np.empty((count, LONGEST), np.int64),
        length=np.zeros(count, np.int64),
        loss=np.zeros(count),
    )
    scratch = np.empty(len(chart.demand))
    stream = random_state(int(random.integers(2**31)))
    with parallel_work(ROAMING_NANOSECONDS * count * len(chart.start) * len(chart.demand)):
        _roam(chart, tracks, known.slots, known.store, tries, endings, scratch, stream)
    return tries


def _origins(chart: Chart, tracks: Tracks, count: int, random: np.random.Generator) -> np.ndarray:
    """Draws the steps at which the tries leave the tracks.

    Each distinct arc is as likely, however often it is used. But some tries leave just before an
    arc that is drawn by its loss.
    """
    shuffled = random.permutation(len(tracks.following))
    _, first_of_arc = np.unique(chart.keys_of(tracks.steps)[shuffled], return_index=True)
    distinct = shuffled[first_of_arc]
    odds = np.maximum(chart.losses_of(tracks.steps.at(distinct), chart.value), 0) + LEAST_ODDS
    at_losses = random.choice(distinct, count, p=odds / odds.sum())
    before_losses = np.maximum(at_losses - random.integers(LEAD, size=count), 0)
    is_at_a_loss = random.random(count) < AT_LOSS_SHARE
    anywhere = random.choice(distinct, count)
    return np.where(is_at_a_loss, before_losses, anywhere)


def _leading(
    chart: Chart, steps: ChartArcs, detour: np.ndarray, tracks: Tracks, arcs: int
) -> ChartArcs:
    """The first detours, up to the one that brings so many new arcs. `detour` is per step."""
    seen = Numbering()
    seen.number(chart.keys_of(tracks.steps))
    wanted = len(seen) + arcs
    # Each new arc gets the next number, so the highest so far counts them.
    highest_so_far = np.maximum.accumulate(seen.number(chart.keys_of(steps)))
    last = np.searchsorted(highest_so_far, wanted)
    return steps.at(np.isin(detour, detour[: last + 1]))


@helper
def _favourite(
    chart: Chart,
    values: np.ndarray,
    state: np.ndarray,
    noise: float,
    losses: np.ndarray,
    random: np.ndarray,
    barred: int,
) -> int:
    """The kind of car that loses least, after a random discount of up to `noise` on each.

    It is never the `barred` one. `losses` is scratch.
    """
    look_ahead(chart, chart.multipliers, values, state, losses)
    least = np.inf
    chosen = 0
    for kind, loss in enumerate(losses):
        if (kind != barred) & (loss - noise < least):
            seeming = loss - noise * uniform(random)
            chosen = kind if seeming < least else chosen
            least = min(least, seeming)
    return chosen


@kernel
def _roam(
    chart: Chart,
    tracks: Tracks,
    slots: np.ndarray,
    store: np.ndarray,
    tries: _Tries,
    endings: int,
    losses: np.ndarray,
    random: np.ndarray,
) -> None:
    """Makes each try: a few *free* steps, which are greedy with noise, and then a copy of a track.

    The copy skips a few of the track's cars, so a try is a small edit. A state forgets old cars, so
    the copy soon leads back to a state of the tracks, which the hash table of `slots` and `store`
    holds. An ending has only free steps, and is done in a state where going on does not pay.

    Say that a track goes on with ABCD, and the one free step takes X. Skipping no car gives XABCD,
    an insertion. Skipping one gives XBCD, a replacement. With no free step, at least one car is
    skipped, as in BCD.
    """
    for attempt, origin in enumerate(tries.origin):
        state = tries.state[attempt, LONGEST]
        is_ending = attempt < endings
        values = chart.ending if is_ending else chart.value
        go_to(state, tracks.steps.state[origin])
        free = below(random, FREE_STEPS + 1)
        copied = origin  # the step of the tracks that is copied next
        if is_ending or uniform(random) < ROAMING_SHARE:
            free = LONGEST
        elif uniform(random) < JUMPING_SHARE:
            copied = tries.origin[below(random, len(tries.origin))]
        # A try that will copy skips up to one car more than it has free steps.
        for _ in range(below(random, free + 2) + (free == 0) if free < LONGEST else 0):
            copied = tracks.following[copied] if copied != TRACK_END else copied

        loss = -value_of(values, state)
        for step in range(LONGEST):
            if step < free or copied == TRACK_END:
                barred = tracks.steps.kind[origin] if step == 0 else -1  # It must leave the track.
                kind = _favourite(
                    chart, values, state, tries.noise[attempt], losses, random, barred
                )
            else:
                kind = tracks.steps.kind[copied]
                copied = tracks.following[copied]
            go_to(tries.state[attempt, step], state)
            tries.kind[attempt, step] = kind
            loss += take(chart, state, kind) - chart.multipliers[kind]
            if is_ending:
                done = value_of(values, state) == 0
            else:
                done = slots[slot_of(slots, store, code_of(chart, state))] != ABSENT
            if done:
                tries.length[attempt] = step + 1
                break
        tries.loss[attempt] = loss + value_of(values, state)
