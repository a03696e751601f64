"""A cheap walk from the start that touches the master LP's cycles, and so connects them.

It is made of *links*, each a shortest walk to a cycle that is not touched yet. Lengths are
*losses*: reduced costs plus the change in the states' values, which are never negative.
"""

from typing import NamedTuple

import numpy as np

from carseq.jit import kernel
from carseq.jit.casts import signed
from carseq.walks.chart import Chart

# The losses within which a link is sought, in conflicts, one after another. With wider ones, more
# cycles are reached, but a wide search of a large graph is slow.
RADII = (0.1, 0.3, 1.0, 2.0, 4.0)
LOSS_PER_STEP = 1e-3  # in conflicts. With more, short links win more than ties.
# The share of the walks that go first to the nearest cycle, and not to a random one. With more,
# they are cheaper, and more alike.
NEAREST_SHARE = 0.5
# The range from which each walk draws how often a cycle must be used. With more, fewer are touched.
LEAST_USES = (0.3, 3.0)
# Each walk draws one of these limits on its links. With more, it touches more cycles, which may not
# pay.
LINKS = (2, 4, 8, 30)
NOWHERE = -1  # in the place of a state


class _Search(NamedTuple):
    """The tables of one shortest-path search, each with an entry for each state."""

    end_loss: np.ndarray  # the loss of stopping there
    loss: np.ndarray  # of the best way there so far
    arc: np.ndarray  # by which it was reached
    queued: np.ndarray  # whether it is in the queue
    queue: np.ndarray  # a ring of states


class _Link(NamedTuple):
    states: list[int]  # with both ends
    kinds: list[int]  # of its cars


def connecting_walk(chart: Chart, random: np.random.Generator) -> np.ndarray:
    """The kinds of car of a random connecting walk, at least one. The chart must be whole."""
    least = np.exp(random.uniform(*np.log(LEAST_USES)))
    cycles = [chart.flow.state[steps, 0] for steps, uses in chart.flow_cycles() if uses >= least]
    state = 0
    kinds: list[int] = []
    if cycles:
        state, kinds = _through_cycles(chart, cycles, random)
    # A walk that stops gives up what going on would gain.
    ending = _link(chart, state, end_loss=-chart.ending)
    if ending:
        kinds += ending.kinds
    if not kinds:
        kinds = [int(random.integers(len(chart.demand)))]
    return np.array(kinds, np.int64)


def _through_cycles(
    chart: Chart, cycles: list[np.ndarray], random: np.random.Generator
) -> tuple[int, list[int]]:
    """Links some of the cycles, given by their states. Returns the last state, and the kinds."""
    wanted = cycles
    if random.random() > NEAREST_SHARE:
        wanted = [cycles[random.integers(len(cycles))]]
    state = 0
    kinds = []
    end_loss = np.empty(len(chart.row))
    for _ in range(random.choice(LINKS)):
        end_loss[:] = np.inf
        end_loss[np.concatenate(wanted)] = 0
        link = _link(chart, state, end_loss)
        if link is None:
            break
        state = link.states[-1]
        kinds += link.kinds
        cycles = [cycle for cycle in cycles if not np.isin(cycle, link.states).any()]
        if not cycles:
            break
        wanted = cycles
    return state, kinds


def _link(chart: Chart, source: int, end_loss: np.ndarray) -> _Link | None:
    """The walk from the source that loses least, with the `end_loss` of the state where it ends.

    None if there is none within the widest radius.
    """
    count = len(end_loss)
    for radius in RADII:
        search = _Search(
            end_loss=end_loss,
            loss=np.full(count, np.inf),
            arc=np.empty(count, np.int64),
            queued=np.zeros(count, bool),
            queue=np.empty(count, np.int64),
        )
        end = _nearest(chart, source, radius, search)
        if end != NOWHERE:
            states = [end]
            kinds = []
            while states[-1] != source:
                state, kind = divmod(int(search.arc[states[-1]]), len(chart.demand))
                states.append(state)
                kinds.append(kind)
            return _Link(states[::-1], kinds[::-1])
    return None


@kernel
def _nearest(chart: Chart, source: int, radius: float, search: _Search) -> int:
    """The state where a walk from the source ends with the least loss below the radius, or NOWHERE.

    This is Bellman-Ford with a queue of the states whose loss has fallen. No loss is negative, so
    nothing at or past the radius need be followed, and the radius shrinks to the best end so far.

    With a radius of 1, say that the source has arcs that lose 0.2, 0.5 and 1.5. The third is
    dropped. If the first leads to an end, the radius becomes 0.2, so the second is not followed on.
    """
    end_loss, loss, arc, queued, queue = search
    loss[source] = 0.0
    queue[0] = source
    taken = 0
    added = 1
    end = NOWHERE
    while taken < added:
        state = queue[taken % len(queue)]
        taken = taken + 1
        queued[state] = False
        if loss[state] + end_loss[state] < radius:
            radius = loss[state] + end_loss[state]
            end = state
        here = loss[state] + LOSS_PER_STEP - chart.ending[state]
        for kind in range(len(chart.multipliers) if loss[state] < radius else 0):
            head = signed(chart.heads[chart.row[state], kind])
            there = here + chart.cost_rows[chart.cost_row[state], kind] - chart.multipliers[kind]
            there += chart.ending[head]
            if there < min(radius, loss[head]):
                loss[head] = there
                arc[head] = state * len(chart.multipliers) + kind
                if not queued[head]:
                    queue[added % len(queue)] = head
                    queued[head] = True
                    added = added + 1
    return end
