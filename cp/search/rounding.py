"""A first sequence for a long line: the master LP's cycles, rounded down and spliced."""

import numpy as np

from carseq.jit import kernel
from carseq.jit.walking import look_ahead, take
from carseq.walks.chart import Chart
from cp.search.splicing import spliced

LP_ERROR = 1e-6  # the error that is allowed for in a cycle's uses
# In conflicts: the pull of a kind of car with e times as many left over. With more, the leftovers
# are used up more evenly, and their losses count for less.
URGENCY = 0.1


def rounded_flow(chart: Chart, random: np.random.Generator) -> np.ndarray:
    """The kinds of car of a whole sequence. The cars that the cycles leave over follow greedily."""
    kinds = np.empty(0, np.int64)
    left = chart.demand.copy()
    for cycle, uses in chart.flow_cycles():
        circuit = chart.flow.at(np.tile(cycle, int(uses + LP_ERROR)))
        counts = np.bincount(circuit.kind, minlength=len(left))
        if counts.any() and (counts <= left).all():
            kinds = spliced(chart, kinds, circuit, random)
            left = left - counts
    whole = np.append(kinds, np.zeros(left.sum(), np.int64))
    _complete(chart, whole, len(kinds), left, chart.start.copy(), np.empty(len(left)))
    return whole


@kernel
def _complete(
    chart: Chart,
    kinds: np.ndarray,
    kept: int,
    left: np.ndarray,
    state: np.ndarray,
    losses: np.ndarray,
) -> None:
    """Walks along the first `kept` of the `kinds`, and fills in the rest from the cars `left`.

    Each position takes the kind of car that loses least, less a bonus for having many cars left. At
    an urgency of 0.1, a kind that loses 0.2 with 20 cars left has 0.2 - 0.1 ln 20 = -0.1. So it
    goes before a kind that loses nothing and has one car left.
    """
    for position in range(len(kinds)):
        if position >= kept:
            look_ahead(chart, chart.multipliers, chart.value, state, losses)
            least = np.inf
            for kind, cars in enumerate(left):
                loss = losses[kind] - URGENCY * np.log(cars) if cars else np.inf
                if loss < least:
                    least = loss
                    kinds[position] = kind
            left[kinds[position]] -= 1
        take(chart, state, kinds[position])
