"""The ants' walks on the chart, one ant after another.

In each state, an ant draws the kind of its next car with the odds

    demand * trail^alpha * exp(-loss / temperature)^beta * (share of its cars that is left)^delta

An arc's *loss* is what taking it adds to the Lagrangian bound. The last factor paces the ant, so
that all kinds run out together. A *score* is the logarithm of the odds, to base 2.

For example, take two kinds with the same demand and trail, and beta = 3 and delta = 20. If one
loses a temperature more than the other, its odds are e^3 = 20 times lower. It draws level once it
has 16% more cars left, since 1.16^20 is about 20 too.
"""

from typing import NamedTuple

import numpy as np

from aco.ants.choice import RULED_OUT, ChoiceParameters, draw
from aco.graph_ants.arc_trail import ArcTrailTables
from aco.graph_ants.counts import Counts, begin_line, begin_stretch, build_car, choose_class, pace
from carseq.jit import helper, kernel
from carseq.jit.lanes import (
    blocks,
    greater,
    lane_table,
    largest,
    load,
    log2,
    store,
    where_less,
    zeros_like,
)
from carseq.jit.numbering import ABSENT, slot_of
from carseq.jit.walking import code_of, go_to, look_ahead, take
from carseq.walks.chart import Chart

# The rows of `Walker.lanes`. Each has a number for each kind.
LOSS = 0  # The loss of its arc from the ant's state.
TRAIL = 1  # The trail on that arc.
LEFT = 2  # The cars that the ant has left.
PACE = 3  # The cars that it seems to have left, which dates and quotas may change.
DEMAND = 4
SCORE = 5
ROWS = 6


class Walker(NamedTuple):
    """One ant's state on the chart, and its working tables. The ants use them in turn."""

    state: np.ndarray  # per group of the chart
    lanes: np.ndarray  # one of the ROWS, lanes of kinds
    rows: np.ndarray  # one of the ROWS, kind: another view of `lanes`
    ends: np.ndarray  # per kind: the demand for it and for the kinds before it
    random: np.ndarray


def make_walker(chart: Chart, random: np.ndarray) -> Walker:
    """The tables for an ant on this chart."""
    kinds = len(chart.demand)
    lanes = lane_table((ROWS, blocks(kinds)), np.float32)
    rows = lanes.reshape(ROWS, -1)
    rows[[TRAIL, PACE, DEMAND]] = 1  # The spare lanes need a logarithm too.
    rows[DEMAND, :kinds] = chart.demand
    return Walker(chart.start.copy(), lanes, rows, chart.demand.copy(), random)


@kernel
def walk(
    chart: Chart,
    trails: ArcTrailTables,
    choice: ChoiceParameters,
    walker: Walker,
    counts: Counts,
    cars_by_kind: np.ndarray,
    sequences: np.ndarray,
    kept: np.ndarray,
    costs: np.ndarray,
    misplaced: np.ndarray,
) -> None:
    """Rebuilds each of the `sequences` in place, keeping the kinds of its first `kept` cars.

    It fills in each ant's cost on the chart, and how many of its cars are outside their dates.
    Where the day has limits on counts, `counts.py` picks the class for each kind. Otherwise the
    cars of a kind come as they stand in `cars_by_kind`, which has all cars sorted by kind.
    """
    heeds_counts = len(counts.stops) > 0
    for ant, sequence in enumerate(sequences):
        go_to(walker.state, chart.start)
        cost = 0.0
        cars = 0
        stretch = -1
        misplaced[ant] = 0
        for kind, demand in enumerate(chart.demand):
            cars += demand
            walker.rows[LEFT, kind] = demand
            walker.rows[PACE, kind] = demand
            walker.ends[kind] = cars
        if heeds_counts:
            begin_line(counts)
        for position, car in enumerate(sequence):
            if heeds_counts and (stretch < 0 or position == counts.stops[stretch]):
                stretch += 1
                begin_stretch(counts, stretch)
            kind = chart.kind_of[car]
            if position >= kept[ant]:
                if heeds_counts:
                    pace(counts, stretch, position, walker.rows[PACE])
                kind = _choose(chart, trails, choice, walker)
            if heeds_counts:
                sequence[position] = choose_class(counts, kind, stretch, walker.random)
                misplaced[ant] += build_car(counts, sequence[position], stretch)
            else:
                sequence[position] = cars_by_kind[walker.ends[kind] - int(walker.rows[LEFT, kind])]
            walker.rows[LEFT, kind] -= 1
            walker.rows[PACE, kind] = max(1, walker.rows[LEFT, kind])
            cost += take(chart, walker.state, kind)
        costs[ant] = cost


@helper
def _choose(chart: Chart, trails: ArcTrailTables, choice: ChoiceParameters, walker: Walker) -> int:
    """Draws the kind of the next car, and wears down the trail on its arc."""
    row = trails.slots[slot_of(trails.slots, trails.codes, code_of(chart, walker.state))]
    trail = trails.values[0 if row == ABSENT else row]
    lanes = walker.lanes
    for kind, value in enumerate(trail):
        walker.rows[TRAIL, kind] = value
    look_ahead(chart, chart.soft_multipliers, chart.soft_value, walker.state, walker.rows[LOSS])
    top = zeros_like(lanes) - RULED_OUT
    sharpness = choice.beta / (chart.temperature * np.log(2))  # The score that a loss of 1 costs.
    for block in range(lanes.shape[1]):
        left = load(lanes, (LEFT, block))
        log_demand = log2(load(lanes, (DEMAND, block)))
        score = log_demand + (log2(load(lanes, (PACE, block))) - log_demand) * choice.delta
        score += log2(load(lanes, (TRAIL, block))) * choice.alpha
        score = where_less(left, 1, -RULED_OUT, score - load(lanes, (LOSS, block)) * sharpness)
        store(lanes, (SCORE, block), score)
        top = greater(top, score)
    chosen = draw(lanes[SCORE], walker.rows[SCORE], largest(top), choice.q0, walker.random)
    if row != ABSENT:  # Row 0 stands for many states, so it is not worn down.
        trail[chosen] += (1 - choice.rho_local) * (trails.tau0 - trail[chosen])
    return chosen
