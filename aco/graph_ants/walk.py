"""One ant's walk on the chart. Scores are logarithms, to base 2."""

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

# LEFT has the cars of each kind that are left, and PACE those that it seems to have.
ROWS = LOSS, TRAIL, LEFT, PACE, DEMAND, SCORE = range(6)


class Walker(NamedTuple):
    """One ant's state on the chart, and its working tables."""

    state: np.ndarray
    lanes: np.ndarray  # one of ROWS, lanes of kinds
    rows: np.ndarray  # a flat view of each
    ends: np.ndarray  # per kind: the cars of it and of those before
    random: np.ndarray


def make_walker(chart: Chart, random: np.ndarray) -> Walker:
    lanes = lane_table((len(ROWS), blocks(len(chart.demand))), np.float32)
    rows = lanes.reshape(len(ROWS), -1)
    rows[TRAIL] = rows[PACE] = rows[DEMAND] = 1
    rows[DEMAND, : len(chart.demand)] = chart.demand
    return Walker(chart.start.copy(), lanes, rows, chart.demand.copy(), random)


@kernel
def walk(
    chart: Chart,
    trails: ArcTrailTables,
    choice: ChoiceParameters,
    walker: Walker,
    counts: Counts,
    by_kind: np.ndarray,
    sequences: np.ndarray,
    kept: np.ndarray,
    costs: np.ndarray,
    misplaced: np.ndarray,
) -> None:
    """Rebuilds each order but for the kinds of its first cars. Without limits on counts, the cars
    of a kind come as `by_kind` has them."""
    heeds_counts = len(counts.stops) > 0
    for ant, sequence in enumerate(sequences):
        go_to(walker.state, chart.start)
        cost, cars, stretch, misplaced[ant] = 0.0, 0, -1, 0
        for kind, demand in enumerate(chart.demand):
            cars += demand
            walker.rows[LEFT, kind], walker.rows[PACE, kind] = demand, demand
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
                sequence[position] = by_kind[walker.ends[kind] - int(walker.rows[LEFT, kind])]
            walker.rows[LEFT, kind] -= 1
            walker.rows[PACE, kind] = max(1, walker.rows[LEFT, kind])
            cost += take(chart, walker.state, kind)
        costs[ant] = cost


@helper
def _choose(chart: Chart, trails: ArcTrailTables, choice: ChoiceParameters, walker: Walker) -> int:
    """A kind's odds are its demand, times powers of the trail, the chart's own odds, and the
    share of its cars that is left."""
    row = trails.slots[slot_of(trails.slots, trails.codes, code_of(chart, walker.state))]
    trail, lanes = trails.values[0 if row == ABSENT else row], walker.lanes
    for kind, value in enumerate(trail):
        walker.rows[TRAIL, kind] = value
    look_ahead(chart, chart.soft_multipliers, chart.soft_value, walker.state, walker.rows[LOSS])
    top, sharpness = zeros_like(lanes) - RULED_OUT, choice.beta / (chart.temperature * np.log(2))
    for block in range(lanes.shape[1]):
        left, demand = load(lanes, (LEFT, block)), log2(load(lanes, (DEMAND, block)))
        score = demand + (log2(load(lanes, (PACE, block))) - demand) * choice.delta
        score += log2(load(lanes, (TRAIL, block))) * choice.alpha
        score = where_less(left, 1, -RULED_OUT, score - load(lanes, (LOSS, block)) * sharpness)
        store(lanes, (SCORE, block), score)
        top = greater(top, score)
    chosen = draw(lanes[SCORE], walker.rows[SCORE], largest(top), choice.q0, walker.random)
    if row != ABSENT:
        trail[chosen] += (1 - choice.rho_local) * (trails.tau0 - trail[chosen])
    return chosen
