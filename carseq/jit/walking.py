"""Walking a chart, for repair and the ants alike. A state is an array with a number per group."""

import numpy as np

from carseq.jit.casts import signed, unsigned
from carseq.jit.compiler import kernel
from carseq.jit.helpers import helper
from carseq.walks.chart import Chart, ChartArcs


def arcs_along(chart: Chart, kinds: np.ndarray, start: np.ndarray | None = None) -> ChartArcs:
    walk = ChartArcs(np.empty((len(kinds), len(chart.start)), np.uint32), kinds.astype(np.int64))
    _trace(chart, (chart.start if start is None else start).copy(), walk)
    return walk


@helper
def go_to(state: np.ndarray, other: np.ndarray) -> None:
    for group in range(len(state)):
        state[group] = other[group]


@helper
def take(chart: Chart, state: np.ndarray, kind: int) -> float:
    """Moves the state on by one car, and gives that car's cost."""
    cost = 0.0
    for group, part in enumerate(state):
        cost += chart.cost_rows[chart.cost_row[part], unsigned(kind)]
        state[group] = chart.heads[chart.row[part], unsigned(kind)]
    return cost


@helper
def code_of(chart: Chart, state: np.ndarray) -> int:
    code = 0
    for group, part in enumerate(state):
        code += signed(part) * chart.spread[group]
    return code


@helper
def value_of(values: np.ndarray, state: np.ndarray) -> float:
    value = 0.0
    for part in state:
        value += values[part]
    return value


@helper
def look_ahead(
    chart: Chart, multipliers: np.ndarray, values: np.ndarray, state: np.ndarray, losses: np.ndarray
) -> None:
    """Fills in what each kind would lose: its reduced cost, and the change in the values."""
    here = value_of(values, state)
    for kind in range(len(chart.multipliers)):
        losses[kind] = -multipliers[kind] - here
    for part in state:
        heads, cost_rows = chart.heads[chart.row[part]], chart.cost_rows[chart.cost_row[part]]
        for kind in range(len(chart.multipliers)):
            losses[kind] += cost_rows[kind] + values[heads[kind]]


@kernel
def _trace(chart: Chart, state: np.ndarray, walk: ChartArcs) -> None:
    for step, kind in enumerate(walk.kind):
        go_to(walk.state[step], state)
        take(chart, state, kind)
