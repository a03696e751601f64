"""Fits several groups' soft multipliers and values together, on the states that a walk visits.

Fitted alone, a group takes for granted that any kind of car can come next, though the other groups
may make it dear. So a random walk on all of them at once learns the values anew, by temporal
differences: each step moves the sum of its state's values towards what the next step is seen to
offer. Meanwhile the multiplier of a kind of car that comes too seldom rises.

A sum of values by group cannot tell that two groups' states go badly together. So further groups
join that cost nothing, and only remember the last few cars: the *histories*. Their values learn
what the others miss.
"""

from typing import NamedTuple

import numpy as np

from carseq.clocks.counting import parallel_work
from carseq.jit import kernel
from carseq.jit.random import random_state, uniform
from carseq.jit.walking import look_ahead, take
from carseq.walks.chart import Chart
from cp.graph.walks import Task

HISTORIES = (2, 3, 4)  # in cars. Without them, the ants end some 10% higher.
MOST_HISTORY_ARCS = 2_100_000  # in one history. With more, each step would wait for the memory.
# The length of the learning walk. If either limit is raised, the ants get their chart later.
STEPS_PER_CAR = 3000
MOST_ARCS_SEEN = 2_000_000_000  # in all, counted for each group: about 5 s
ARCS_PER_ROUND = 10_000_000  # With more, other jobs wait longer for their turn.
# Each pair below holds for the first round and for the last, so the walk cools and learning slows.
# A warmer walk visits more dear states. With higher rates, learning is quicker and noisier.
TEMPERATURES = (0.25, 0.07)  # in units of the cheapest conflict
VALUE_RATES = (0.3, 0.05)  # as shares of a step's error
MULTIPLIER_RATES = (0.002, 0.0002)  # in units of the cheapest conflict
# In temperatures: a kind of car that loses so much more than the best one has no odds. If this is
# raised, more exponentials are worked out.
NEGLIGIBLE_EXCESS = 12
ARC_NANOSECONDS = 3  # for each arc that is seen


class _Learner(NamedTuple):
    """The learning walk, and what it has learnt so far."""

    share: np.ndarray  # per kind of car: its share of the demand
    multipliers: np.ndarray  # per kind of car
    values: np.ndarray  # per state
    state: np.ndarray  # per group: where the walk is
    odds: np.ndarray  # scratch, per kind of car
    random: np.ndarray


def fitted_together(chart: Chart) -> Task[Chart]:
    """The chart with its soft multipliers and values, and with the groups of its histories."""
    conflict_costs = chart.cost_rows[chart.cost_rows > 0]
    unit = float(conflict_costs.min(initial=np.iinfo(np.int16).max))
    for length in HISTORIES:
        chart = _with_history(chart, length)
    share = chart.demand / chart.demand.sum()
    learner = _Learner(
        share=share,
        multipliers=chart.multipliers.copy(),
        values=chart.value.copy(),
        state=chart.start.copy(),
        odds=np.zeros_like(share),
        random=random_state(0),
    )
    arcs_per_step = len(chart.demand) * len(chart.start)
    arcs_seen = min(MOST_ARCS_SEEN, STEPS_PER_CAR * int(chart.demand.sum()) * arcs_per_step)
    rounds = 2 + arcs_seen // ARCS_PER_ROUND
    steps = 1 + arcs_seen // rounds // arcs_per_step
    schedule = zip(
        unit * np.geomspace(*TEMPERATURES, rounds),
        np.geomspace(*VALUE_RATES, rounds),
        np.geomspace(*MULTIPLIER_RATES, rounds),
        strict=True,
    )
    for temperature, value_rate, multiplier_rate in schedule:
        with parallel_work(ARC_NANOSECONDS * arcs_seen / rounds):
            _learn(chart, learner, steps, temperature, value_rate, multiplier_rate, unit)
        yield
    return chart._replace(
        temperature=unit * TEMPERATURES[-1],
        soft_multipliers=learner.multipliers,
        soft_value=learner.values,
    )


def _with_history(chart: Chart, length: int) -> Chart:
    """Adds a group that costs nothing, and whose state is a hash of the last few cars' kinds.

    Each car shifts the state by some bits, and mixes in its own code. So after `length` more cars,
    no trace of it is left. A state's row is the bits that survive the next shift.
    """
    kinds = len(chart.demand)
    first_state = len(chart.row)
    most_row_bits = (MOST_HISTORY_ARCS // kinds).bit_length() - 1
    shift = min(kinds.bit_length() + 1, most_row_bits // (length - 1))
    rows = 1 << (shift * (length - 1))
    states = 1 << (shift * length)
    codes = np.random.default_rng(length).integers(states, size=kinds)
    heads = first_state + ((np.arange(rows)[:, None] << shift) ^ codes)

    def extended(table: np.ndarray, more: np.ndarray | list) -> np.ndarray:
        return np.concatenate([table, np.asarray(more, table.dtype)])

    return chart._replace(
        start=extended(chart.start, [first_state]),
        spread=extended(chart.spread, [0]),  # Walks can meet whatever their histories are.
        row=extended(chart.row, len(chart.heads) + np.arange(states) % rows),
        heads=extended(chart.heads, heads),
        cost_row=extended(chart.cost_row, np.full(states, len(chart.cost_rows))),
        cost_rows=extended(chart.cost_rows, np.zeros((1, kinds))),
        value=extended(chart.value, np.zeros(states)),
        ending=extended(chart.ending, np.zeros(states)),
        flow=chart.flow._replace(state=np.empty((0, len(chart.start) + 1), np.uint32)),
    )


@kernel
def _learn(
    chart: Chart,
    learner: _Learner,
    steps: int,
    temperature: float,
    value_rate: float,
    multiplier_rate: float,
    unit: float,
) -> None:
    """Takes so many random steps, and learns from each.

    A kind of car is drawn with odds of its share times exp(-loss / temperature), where its *loss*
    is its reduced cost plus the change in the values. `mean_loss` is the soft minimum of the
    losses, and would be 0 if the values were right. So the state's values rise by a part of it. All
    multipliers do too, which takes up the error that is common to all states. Then each multiplier
    rises by its kind's share and the drawn kind's falls, which cancels out if the demand is met.

    For example, if every kind loses 0.4, so does the soft minimum. At a value rate of 0.3 and with
    two groups, each group's value rises by 0.06. A kind with half of the demand that is drawn only
    a quarter of the time gains more than it gives back, and so is drawn more often.
    """
    share, multipliers, values, state, odds, random = learner
    for _ in range(steps):
        # `odds` first holds the losses, and then the running sum of the odds.
        look_ahead(chart, multipliers, values, state, odds)
        least = np.inf
        summed = 0.0
        for loss in odds:
            least = min(least, loss)
        for kind in range(len(share)):
            excess = (odds[kind] - least) / temperature
            summed += share[kind] * np.exp(-excess) if excess < NEGLIGIBLE_EXCESS else 0.0
            odds[kind] = summed
        mean_loss = least - temperature * np.log(summed)
        for part in state:
            values[part] += value_rate * mean_loss / len(state)

        ticket = uniform(random) * summed
        chosen = 0
        while odds[chosen] < ticket:
            chosen += 1
        for kind in range(len(share)):
            multipliers[kind] += multiplier_rate * (mean_loss + unit * share[kind] * len(share))
        multipliers[chosen] -= multiplier_rate * unit * len(share)
        take(chart, state, chosen)
