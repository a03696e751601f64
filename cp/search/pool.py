"""A pool of a chart's arcs, as the flow model takes them."""

from typing import NamedTuple

import numpy as np

from carseq.jit.numbering import Numbering
from carseq.walks.chart import Chart, ChartArcs, joined
from cp.graph.arcs import sorted_arcs
from cp.graph.paths import Paths, paths_of

FLOAT_ERROR = 1e-4  # in conflicts: the error that is allowed for in a sum of losses
LEAST_LOSS = FLOAT_ERROR**3  # It stands for no loss, so that a division sets no limit.


class Pool(NamedTuple):
    """The distinct arcs of a known walk and of some others, joined into paths."""

    steps: ChartArcs  # per arc
    paths: Paths
    uses: np.ndarray  # per path: how often the known walk takes it

    def most_uses(self, chart: Chart, target: int) -> np.ndarray:
        """How often a walk within the target can take each path.

        A walk costs the Lagrangian bound plus its arcs' losses, so a target limits those.
        """
        bound = chart.multipliers @ chart.demand + chart.ending[chart.start].sum()
        losses = self.paths.summed(chart.losses_of(self.steps, chart.ending))
        return np.floor((target - bound + FLOAT_ERROR) / np.maximum(losses, LEAST_LOSS))


def pool_of(chart: Chart, walk: ChartArcs, *others: ChartArcs) -> Pool:
    """The pool with the arcs of a walk from the start, and some others."""
    every = joined(walk, *others)
    _, first_step, arc_of = np.unique(chart.keys_of(every), return_index=True, return_inverse=True)
    uses = np.bincount(arc_of[: len(walk.kind)], minlength=len(first_step))

    states = Numbering()
    states.number(chart.codes_of(chart.start[None]))  # The start must be state 0.
    tail = states.number(chart.codes_of(every.state[first_step]))
    by_tail = np.argsort(tail, kind="stable")
    steps = every.at(first_step[by_tail])
    head = states.number(chart.codes_of(chart.heads_of(steps)))
    arcs = sorted_arcs(len(states), tail[by_tail], head, steps.kind, chart.costs_of(steps))

    # The known walk must stay possible, so its last state is made a junction.
    last_state = chart.heads_of(walk.at(slice(-1, None)))
    may_end = np.zeros(len(states), bool)
    may_end[states.number(chart.codes_of(last_state))] = True
    paths = paths_of(arcs, may_end)
    return Pool(steps, paths, uses[by_tail][paths.first_arcs()])


def forced_uses(
    uses: np.ndarray, shares: tuple[float, float], random: np.random.Generator
) -> np.ndarray:
    """For each path, 1 if it must be used, and else 0. That keeps the answer connected.

    Some of the paths with `uses` are drawn. Their share is drawn too, on a logarithmic scale.
    """
    share = np.exp(random.uniform(*np.log(shares)))
    is_drawn = random.random(len(uses)) < share
    return np.where(is_drawn, np.minimum(uses, 1), 0)
