"""Walking a chart, for repair and the ants alike. `carseq/walks/chart.py` has its tables.

A state is an array with a *part* for each group of options: the state of that group's own graph. A
`kind` is always a kind of car.
"""

import numpy as np

from carseq.jit.casts import signed, unsigned
from carseq.jit.compiler import kernel
from carseq.jit.helpers import helper
from carseq.walks.chart import Chart, ChartArcs


def arcs_along(chart: Chart, kinds: np.ndarray, start: np.ndarray | None = None) -> ChartArcs:
    """The arcs that cars of these kinds take, from the state `start` or else from the chart's."""
    if start is None:
        start = chart.start
    states = np.empty((len(kinds), len(chart.start)), np.uint32)
    walk = ChartArcs(states, kinds.astype(np.int64))
    _trace(chart, start.copy(), walk)
    return walk


@helper
def go_to(state: np.ndarray, other: np.ndarray) -> None:
    """Makes the state a copy of the other."""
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
    """One number for the state, the same as `Chart.codes_of` gives."""
    code = 0
    for group, part in enumerate(state):
        code += signed(part) * chart.spread[group]
    return code


@helper
def value_of(values: np.ndarray, state: np.ndarray) -> float:
    """The state's value, which is the sum of those of its parts."""
    value = 0.0
    for part in state:
        value += values[part]
    return value


@helper
def look_ahead(
    chart: Chart, multipliers: np.ndarray, values: np.ndarray, state: np.ndarray, losses: np.ndarray
) -> None:
    """Fills in `losses`: for each kind of car, the loss of its arc from this state.

    That is the arc's cost, less the kind's multiplier, plus the change in the state's value. With a
    cost of 1 and a multiplier of 0.5, an arc from a value of 2 to one of 1.5 loses nothing.
    """
    here = value_of(values, state)
    for kind in range(len(chart.multipliers)):
        losses[kind] = -multipliers[kind] - here
    for part in state:
        heads = chart.heads[chart.row[part]]
        costs = chart.cost_rows[chart.cost_row[part]]
        for kind in range(len(chart.multipliers)):
            losses[kind] += costs[kind] + values[heads[kind]]


@kernel
def _trace(chart: Chart, state: np.ndarray, walk: ChartArcs) -> None:
    """Fills in the state before each step of the walk, starting from this one."""
    for step, kind in enumerate(walk.kind):
        go_to(walk.state[step], state)
        take(chart, state, kind)
