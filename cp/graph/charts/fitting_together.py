"""Fits several groups' soft multipliers and values together, on the states that a walk visits.

Fitted alone, a group takes for granted that any of its kinds can come next, though the other groups
may make it dear. So a random walk on all of them at once learns the values anew, by temporal
differences: each step moves the sum of its state's values towards what the next step is seen to
offer. Meanwhile the multiplier of a kind that comes too seldom rises.

A sum of values by group cannot tell that two groups' states go badly together. So further groups
join that cost nothing, and only remember the last few cars. Their values learn what the others
miss.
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
MOST_HISTORY_ARCS = 2_100_000  # With more, each step would wait for the memory.
STEPS_PER_CAR = 3000
MOST_ARCS_SEEN = 2_000_000_000  # in all, counted for each group: about 5 s
ARCS_PER_ROUND = 10_000_000
# The walk cools, and its steps of learning shrink, from the first of each pair to the second.
TEMPERATURES = (0.25, 0.07)  # in the cheapest conflict, like the multipliers' rates
VALUE_RATES = (0.3, 0.05)
MULTIPLIER_RATES = (0.002, 0.0002)
NEGLIGIBLE_EXCESS = 12  # in temperatures: a kind that loses so much more has no odds
ARC_NANOSECONDS = 3


class _Learner(NamedTuple):
    share: np.ndarray  # per kind, of the demand
    multipliers: np.ndarray
    values: np.ndarray
    state: np.ndarray
    odds: np.ndarray  # scratch
    random: np.ndarray


def fitted_together(chart: Chart) -> Task[Chart]:
    """The chart with its soft multipliers and values, and with the groups of its histories."""
    unit = float(chart.cost_rows[chart.cost_rows > 0].min(initial=np.iinfo(np.int16).max))
    for length in HISTORIES:
        chart = _with_history(chart, length)
    share, arcs = chart.demand / chart.demand.sum(), len(chart.demand) * len(chart.start)
    learner = _Learner(
        share,
        chart.multipliers.copy(),
        chart.value.copy(),
        chart.start.copy(),
        0 * share,
        random_state(0),
    )
    seen = min(MOST_ARCS_SEEN, STEPS_PER_CAR * int(chart.demand.sum()) * arcs)
    rounds = 2 + seen // ARCS_PER_ROUND
    for temperature, value_rate, multiplier_rate in zip(
        unit * np.geomspace(*TEMPERATURES, rounds),
        np.geomspace(*VALUE_RATES, rounds),
        np.geomspace(*MULTIPLIER_RATES, rounds),
        strict=True,
    ):
        with parallel_work(ARC_NANOSECONDS * seen / rounds):
            _learn(
                chart,
                learner,
                1 + seen // rounds // arcs,
                temperature,
                value_rate,
                multiplier_rate,
                unit,
            )
        yield
    return chart._replace(
        temperature=unit * TEMPERATURES[-1],
        soft_multipliers=learner.multipliers,
        soft_value=learner.values,
    )


def _with_history(chart: Chart, length: int) -> Chart:
    """Adds a group that costs nothing, and whose state is a hash of the last few cars' kinds.

    Each car shifts the state by some bits, and adds its own code. So after `length` more cars, no
    trace of it is left.
    """
    kinds, first_state = len(chart.demand), len(chart.row)
    most_rows = MOST_HISTORY_ARCS // kinds
    shift = min(kinds.bit_length() + 1, (most_rows.bit_length() - 1) // (length - 1))
    rows, states = 1 << shift * (length - 1), 1 << shift * length
    codes = np.random.default_rng(length).integers(states, size=kinds)
    heads = first_state + ((np.arange(rows)[:, None] << shift) ^ codes)
    nothing = np.zeros(states)

    def extended(table: np.ndarray, more: np.ndarray | list) -> np.ndarray:
        return np.concatenate([table, np.asarray(more, table.dtype)])

    return chart._replace(
        start=extended(chart.start, [first_state]),
        spread=extended(chart.spread, [0]),
        row=extended(chart.row, len(chart.heads) + np.arange(states) % rows),
        heads=extended(chart.heads, heads),
        cost_row=extended(chart.cost_row, nothing + len(chart.cost_rows)),
        cost_rows=extended(chart.cost_rows, np.zeros((1, kinds))),
        value=extended(chart.value, nothing),
        ending=extended(chart.ending, nothing),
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
    """A step's mean loss should be 0. What it is on average goes into all of the multipliers."""
    share, multipliers, values, state, odds, random = learner
    for _ in range(steps):
        look_ahead(chart, multipliers, values, state, odds)
        least, summed = np.inf, 0.0
        for loss in odds:
            least = min(least, loss)
        for kind in range(len(share)):
            excess = (odds[kind] - least) / temperature
            summed += share[kind] * np.exp(-excess) if excess < NEGLIGIBLE_EXCESS else 0.0
            odds[kind] = summed
        mean_loss = least - temperature * np.log(summed)
        for part in state:
            values[part] += value_rate * mean_loss / len(state)
        ticket, chosen = uniform(random) * summed, 0
        while odds[chosen] < ticket:
            chosen += 1
        for kind in range(len(share)):
            multipliers[kind] += multiplier_rate * (mean_loss + unit * share[kind] * len(share))
        multipliers[chosen] -= multiplier_rate * unit * len(share)
        take(chart, state, chosen)
