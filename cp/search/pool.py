"""A pool of a chart's arcs, as the flow model takes them."""

from typing import NamedTuple

import numpy as np

from carseq.jit.numbering import Numbering
from carseq.walks.chart import Chart, ChartArcs, joined
from cp.graph.arcs import sorted_arcs
from cp.graph.paths import Paths, paths_of

FLOAT_ERROR = 1e-4


class Pool(NamedTuple):
    steps: ChartArcs  # per arc
    paths: Paths
    uses: np.ndarray  # per path: how often the known walk takes it

    def most_uses(self, chart: Chart, target: int) -> np.ndarray:
        """How often each path can be taken. A walk costs the Lagrangian bound plus its losses, so a
        target limits those.
        """
        bound = chart.multipliers @ chart.demand + chart.ending[chart.start].sum()
        losses = self.paths.summed(chart.losses_of(self.steps, chart.ending))
        return np.floor((target - bound + FLOAT_ERROR) / np.maximum(losses, FLOAT_ERROR**3))


def pool_of(chart: Chart, walk: ChartArcs, *others: ChartArcs) -> Pool:
    """The arcs of a walk from the start, and some others."""
    every, states = joined(walk, *others), Numbering()
    _, first, which = np.unique(chart.keys_of(every), return_index=True, return_inverse=True)
    uses = np.bincount(which[: len(walk.kind)], minlength=len(first))
    states.number(chart.codes_of(chart.start[None]))
    tail = states.number(chart.codes_of(every.state[first]))
    ranked = np.argsort(tail, kind="stable")
    steps = every.at(first[ranked])
    head = states.number(chart.codes_of(chart.heads_of(steps)))
    arcs = sorted_arcs(len(states), tail[ranked], head, steps.kind, chart.costs_of(steps))
    may_end = np.zeros(len(states), bool)
    may_end[states.number(chart.codes_of(chart.heads_of(walk.at(slice(-1, None)))))] = True
    paths = paths_of(arcs, may_end)
    return Pool(steps, paths, uses[ranked][paths.first_arcs()])
