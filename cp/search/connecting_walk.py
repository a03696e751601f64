"""A cheap walk from the start that touches the master LP's cycles, and so connects them."""

from typing import NamedTuple

import numpy as np

from carseq.jit import kernel
from carseq.jit.casts import signed
from carseq.walks.chart import Chart

RADII = (0.1, 0.3, 1.0, 2.0, 4.0)  # in conflicts; a wide search of a large graph is slow
LOSS_PER_STEP = 1e-3  # so that short links go first
NEAREST_SHARE = 0.5  # of the connecting walks, which go first to the nearest cycle, and not to any
LEAST_USES = (0.3, 3.0)  # a cycle that is used less is left out; drawn anew each time
LINKS = (2, 4, 8, 30)  # at most: it may not pay to visit every cycle
NOWHERE = -1


class _Search(NamedTuple):
    end_loss: np.ndarray  # per state: the loss of stopping there
    loss: np.ndarray
    arc: np.ndarray  # by which it was reached
    queued: np.ndarray
    queue: np.ndarray


def connecting_walk(chart: Chart, random: np.random.Generator) -> np.ndarray:
    """The kinds of its cars, at least one. The chart must be of the whole graph."""
    least = np.exp(random.uniform(*np.log(LEAST_USES)))
    cycles = [chart.flow.state[steps, 0] for steps, uses in chart.flow_cycles() if uses >= least]
    wanted = cycles
    if cycles and random.random() > NEAREST_SHARE:
        wanted = [cycles[random.integers(len(cycles))]]
    state, kinds, end_loss = 0, list[int](), np.empty(len(chart.row))
    for _ in range(random.choice(LINKS) if cycles else 0):
        end_loss[:] = np.inf
        end_loss[np.concatenate(wanted)] = 0
        link = _link(chart, state, end_loss)
        if link is None:
            break
        states, more = link
        state, kinds = states[-1], kinds + more
        wanted = cycles = [cycle for cycle in cycles if not np.isin(cycle, states).any()]
        if not cycles:
            break
    ending = _link(chart, state, -chart.ending)
    kinds += ending[1] if ending else []
    return np.array(kinds or [int(random.integers(len(chart.demand)))], np.int64)


def _link(chart: Chart, source: int, end_loss: np.ndarray) -> tuple[list[int], list[int]] | None:
    """The states and kinds of the walk from the source that loses least, with the loss of ending
    where it does.
    """
    count = len(end_loss)
    for radius in RADII:
        arc, queue = np.empty((2, count), np.int64)
        search = _Search(end_loss, np.full(count, np.inf), arc, np.zeros(count, bool), queue)
        end = _nearest(chart, source, radius, search)
        if end != NOWHERE:
            states, kinds = [end], []
            while states[-1] != source:
                state, kind = divmod(int(arc[states[-1]]), len(chart.demand))
                states.append(state)
                kinds.append(kind)
            return states[::-1], kinds[::-1]
    return None


@kernel
def _nearest(chart: Chart, source: int, radius: float, search: _Search) -> int:
    end_loss, loss, arc, queued, queue = search
    loss[source], queue[0], taken, added, end = 0.0, source, 0, 1, NOWHERE
    while taken < added:
        state, taken = queue[taken % len(queue)], taken + 1
        queued[state] = False
        if loss[state] + end_loss[state] < radius:
            radius, end = loss[state] + end_loss[state], state
        here = loss[state] + LOSS_PER_STEP - chart.ending[state]
        for kind in range(len(chart.multipliers) if loss[state] < radius else 0):
            head = signed(chart.heads[chart.row[state], kind])
            there = here + chart.cost_rows[chart.cost_row[state], kind] - chart.multipliers[kind]
            there += chart.ending[head]
            if there < min(radius, loss[head]):
                loss[head], arc[head] = there, state * len(chart.multipliers) + kind
                if not queued[head]:
                    queue[added % len(queue)], queued[head], added = head, True, added + 1
    return end
