"""One ant's walk on the chart. Scores are logarithms, to base 2."""

from typing import NamedTuple

import numpy as np

from aco.ants.choice import RULED_OUT, Rule, draw
from aco.graph_ants.arc_trail import ArcScent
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
from carseq.run.chart import Chart

ROWS = LOSS, TRAIL, LEFT, DEMAND, SCORE = range(5)


class Pouch(NamedTuple):
    """What an ant carries."""

    state: np.ndarray
    lanes: np.ndarray  # one of ROWS, lanes of kinds
    rows: np.ndarray  # a flat view of each
    ends: np.ndarray  # per kind: the cars of it and of those before
    random: np.ndarray


def make_pouch(chart: Chart, random: np.ndarray) -> Pouch:
    lanes = lane_table((len(ROWS), blocks(len(chart.demand))), np.float32)
    rows = lanes.reshape(len(ROWS), -1)
    rows[TRAIL] = rows[DEMAND] = 1
    rows[DEMAND, : len(chart.demand)] = chart.demand
    return Pouch(chart.start.copy(), lanes, rows, chart.demand.copy(), random)


@kernel
def walk(
    chart: Chart,
    scent: ArcScent,
    rule: Rule,
    pouch: Pouch,
    by_kind: np.ndarray,
    orders: np.ndarray,
    kept: np.ndarray,
    costs: np.ndarray,
) -> None:
    """Rebuilds each order but for the kinds of its first cars. `by_kind` has the cars' classes."""
    for ant, order in enumerate(orders):
        go_to(pouch.state, chart.start)
        cost, cars = 0.0, 0
        for kind, demand in enumerate(chart.demand):
            cars += demand
            pouch.rows[LEFT, kind], pouch.ends[kind] = demand, cars
        for position, car in enumerate(order):
            kind = (
                chart.kind_of[car] if position < kept[ant] else _choose(chart, scent, rule, pouch)
            )
            order[position] = by_kind[pouch.ends[kind] - int(pouch.rows[LEFT, kind])]
            pouch.rows[LEFT, kind] -= 1
            cost += take(chart, pouch.state, kind)
        costs[ant] = cost


@helper
def _choose(chart: Chart, scent: ArcScent, rule: Rule, pouch: Pouch) -> int:
    """A kind's odds are its demand, times powers of the trail, the chart's own odds, and the
    share of its cars that is left."""
    row = scent.slots[slot_of(scent.slots, scent.codes, code_of(chart, pouch.state))]
    trail, lanes = scent.values[0 if row == ABSENT else row], pouch.lanes
    for kind, value in enumerate(trail):
        pouch.rows[TRAIL, kind] = value
    look_ahead(chart, chart.soft_prices, chart.soft_value, pouch.state, pouch.rows[LOSS])
    top, sharpness = zeros_like(lanes) - RULED_OUT, rule.beta / (chart.temperature * np.log(2))
    for block in range(lanes.shape[1]):
        left, demand = load(lanes, (LEFT, block)), log2(load(lanes, (DEMAND, block)))
        score = demand + (log2(greater(left, 1)) - demand) * rule.delta
        score += log2(load(lanes, (TRAIL, block))) * rule.alpha
        score = where_less(left, 1, -RULED_OUT, score - load(lanes, (LOSS, block)) * sharpness)
        store(lanes, (SCORE, block), score)
        top = greater(top, score)
    chosen = draw(lanes[SCORE], pouch.rows[SCORE], largest(top), rule.q0, pouch.random)
    if row != ABSENT:
        trail[chosen] += (1 - rule.rho_local) * (scent.tau0 - trail[chosen])
    return chosen
