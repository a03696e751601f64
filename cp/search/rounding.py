"""A first sequence for a long line: the master LP's cycles, rounded down and spliced."""

import numpy as np

from carseq.jit import kernel
from carseq.jit.walking import look_ahead, take
from carseq.walks.chart import Chart
from cp.search.splicing import spliced

LP_ERROR = 1e-6
URGENCY = 0.1  # in conflicts: the pull of a kind with e times as many cars left over


def rounded_flow(chart: Chart, random: np.random.Generator) -> np.ndarray:
    """The kinds of a whole sequence. The cars that the cycles leave over follow greedily."""
    kinds, left = np.empty(0, np.int64), chart.demand.copy()
    for cycle, uses in chart.flow_cycles():
        circuit = chart.flow.at(np.tile(cycle, int(uses + LP_ERROR)))
        counts = np.bincount(circuit.kind, minlength=len(left))
        if counts.any() and (counts <= left).all():
            kinds, left = spliced(chart, kinds, circuit, random), left - counts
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
    for position in range(len(kinds)):
        if position >= kept:
            look_ahead(chart, chart.multipliers, chart.value, state, losses)
            least = np.inf
            for kind, cars in enumerate(left):
                loss = losses[kind] - URGENCY * np.log(cars) if cars else np.inf
                if loss < least:
                    least, kinds[position] = loss, kind
            left[kinds[position]] -= 1
        take(chart, state, kinds[position])
