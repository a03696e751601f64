"""Cheap detours: short walks that leave some known tracks, and come back to them or end."""

from typing import NamedTuple

import numpy as np

from carseq.clocks.counting import parallel_work
from carseq.jit import helper, kernel
from carseq.jit.numbering import ABSENT, Numbering, slot_of
from carseq.jit.random import below, random_state, uniform
from carseq.jit.walking import code_of, go_to, look_ahead, take, value_of
from carseq.walks.chart import TRACK_END, Chart, ChartArcs

LONGEST = 24
TRIES_PER_ARC = 12
FREE_STEPS = 3  # at most, before a detour copies a track
ROAMING_SHARE = 0.3  # of the detours, which copy none
JUMPING_SHARE = 0.3  # of the others, which copy from anywhere, and not from where they left
ENDING_SHARE, ENDINGS_WANTED = 0.05, 0.1
AT_LOSS_SHARE, LEAD = 0.3, 6  # of the detours, which leave up to so many steps before a loss
NEVER = 1e9
NOISE = (-1.5, 0.3)  # as powers of ten, in conflicts
LOSS_PER_STEP = 0.02  # so that short detours go first
JITTER = 0.3
ROAMING_NANOSECONDS = 20  # for each try, group and kind


class Tracks(NamedTuple):
    steps: ChartArcs
    following: np.ndarray  # per step: the next one, or `TRACK_END`


class _Tries(NamedTuple):
    origin: np.ndarray  # a step of the tracks
    noise: np.ndarray
    state: np.ndarray  # try, step, group
    kind: np.ndarray
    length: np.ndarray  # 0 if it did not come back
    loss: np.ndarray


def detours(chart: Chart, tracks: Tracks, arcs: int, random: np.random.Generator) -> ChartArcs:
    """About that many arcs that the tracks do not have."""
    known, count = Numbering(), TRIES_PER_ARC * arcs
    known.number(chart.codes_of(tracks.steps.state))
    tries = _Tries(
        origin=_origins(chart, tracks, count, random),
        noise=10 ** random.uniform(*NOISE, count),
        state=np.empty((count, LONGEST + 1, len(chart.start)), np.uint32),
        kind=np.empty((count, LONGEST), np.int64),
        length=np.zeros(count, np.int64),
        loss=np.zeros(count),
    )
    scratch, stream = np.empty(len(chart.demand)), random_state(int(random.integers(2**31)))
    endings = int(ENDING_SHARE * count)
    with parallel_work(ROAMING_NANOSECONDS * count * len(chart.start) * len(chart.demand)):
        _roam(chart, tracks, known.slots, known.store, tries, endings, scratch, stream)
    loss = np.where(tries.length, tries.loss + LOSS_PER_STEP * tries.length, NEVER)
    # An ending's loss is on another scale: the best of them rank with the best of the others.
    loss[:endings] += loss[endings:].min() - np.quantile(loss[:endings], ENDINGS_WANTED)
    ranked = np.argsort(loss + JITTER * random.random(count))
    row, step = np.nonzero(np.arange(LONGEST) < tries.length[ranked, None])
    found = ChartArcs(tries.state[ranked[row], step], tries.kind[ranked[row], step])
    return _leading(chart, found, row, tracks, arcs)


def excursions(
    chart: Chart, tracks: Tracks, walks: ChartArcs, arcs: int, random: np.random.Generator
) -> ChartArcs:
    """The same from some whole walks: the cheapest of their stretches away from the tracks."""
    known = np.isin(chart.codes_of(walks.state), chart.codes_of(tracks.steps.state))
    stretch = known.cumsum()
    loss = np.bincount(stretch, chart.losses_of(walks, chart.value) + LOSS_PER_STEP)
    ranked = np.argsort((loss + JITTER * random.random(len(loss)))[stretch], kind="stable")
    return _leading(chart, walks.at(ranked), stretch[ranked], tracks, arcs)


def _origins(chart: Chart, tracks: Tracks, count: int, random: np.random.Generator) -> np.ndarray:
    """Any arc of the tracks, however often it is used, but rather one just before a loss."""
    shuffled = random.permutation(len(tracks.following))
    distinct = shuffled[np.unique(chart.keys_of(tracks.steps)[shuffled], return_index=True)[1]]
    losses = np.maximum(chart.losses_of(tracks.steps.at(distinct), chart.value), 0) + 1e-9
    before_losses = random.choice(distinct, count, p=losses / losses.sum())
    before_losses = np.maximum(before_losses - random.integers(LEAD, size=count), 0)
    return np.where(
        random.random(count) < AT_LOSS_SHARE, before_losses, random.choice(distinct, count)
    )


def _leading(
    chart: Chart, steps: ChartArcs, detour: np.ndarray, tracks: Tracks, arcs: int
) -> ChartArcs:
    """The first detours, up to the one that brings that many new arcs."""
    seen = Numbering()
    seen.number(chart.keys_of(tracks.steps))
    wanted = len(seen) + arcs
    last = np.searchsorted(np.maximum.accumulate(seen.number(chart.keys_of(steps))), wanted)
    return steps.at(np.isin(detour, detour[: last + 1]))


@helper
def _favourite(
    chart: Chart,
    values: np.ndarray,
    state: np.ndarray,
    noise: float,
    losses: np.ndarray,
    random: np.ndarray,
    but: int,
) -> int:
    look_ahead(chart, chart.multipliers, values, state, losses)
    least, chosen = np.inf, 0
    for kind, loss in enumerate(losses):
        if (kind != but) & (loss - noise < least):
            seeming = loss - noise * uniform(random)
            chosen, least = kind if seeming < least else chosen, min(least, seeming)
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
    for attempt, origin in enumerate(tries.origin):
        state, ends = tries.state[attempt, LONGEST], attempt < endings
        values = chart.ending if ends else chart.value
        go_to(state, tracks.steps.state[origin])
        free, copied = below(random, FREE_STEPS + 1), origin
        if ends or uniform(random) < ROAMING_SHARE:
            free = LONGEST
        elif uniform(random) < JUMPING_SHARE:
            copied = tries.origin[below(random, len(tries.origin))]
        for _ in range(below(random, free + 2) + (free == 0) if free < LONGEST else 0):
            copied = tracks.following[copied] if copied != TRACK_END else copied
        loss = -value_of(values, state)
        for step in range(LONGEST):
            if step < free or copied == TRACK_END:
                but = tracks.steps.kind[origin] if step == 0 else -1
                kind = _favourite(chart, values, state, tries.noise[attempt], losses, random, but)
            else:
                kind, copied = tracks.steps.kind[copied], tracks.following[copied]
            go_to(tries.state[attempt, step], state)
            tries.kind[attempt, step] = kind
            loss += take(chart, state, kind) - chart.multipliers[kind]
            if ends:
                done = value_of(values, state) == 0
            else:
                done = slots[slot_of(slots, store, code_of(chart, state))] != ABSENT
            if done:
                tries.length[attempt] = step + 1
                break
        tries.loss[attempt] = loss + value_of(values, state)
