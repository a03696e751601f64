"""Makes the chart that ants and repair walk, from graphs and their multipliers."""

from collections.abc import Sequence

import numpy as np

from carseq.proof import MULTIPLIER_SCALE
from carseq.walks.chart import TRACK_END, Chart, ChartArcs
from cp.graph.building import demand_by_kind
from cp.graph.charts.fitting_together import fitted_together
from cp.graph.charts.soft_multipliers import soft_multipliers
from cp.graph.distances import relax
from cp.graph.members import kinds_of
from cp.graph.pruning import Filtered
from cp.graph.states import Graph
from cp.graph.walks import Task

VALUE_SWEEPS = 8
# Where conflicts are forced, a colder walk sticks to a few cycles, and no multipliers fit it.
TEMPERATURE, FREE_TEMPERATURE = 0.09, 0.04
Flow = Sequence[tuple[np.ndarray, float]]


def make_chart(demand: np.ndarray, groups: Sequence[Filtered], flow: Flow = ()) -> Task[Chart]:
    """The groups' graphs must be whole. A flow is on the arcs of the only one. The `demand` is by
    class."""
    values, kind_of = kinds_of(tuple(m for group in groups for m in group.graph.members), demand)
    multipliers, start, columns = np.zeros(len(values)), [], []
    states = rows = cost_rows = 0
    for group in groups:
        moves, own_kind = group.graph.moves, _kinds_in(group.graph, kind_of)
        value = group.distances.after.copy()
        feasible = group.dual_bound.multipliers.astype(float)
        yield from relax(group.graph, feasible, value, VALUE_SWEEPS, may_end=False)
        costs = moves.cost_rows.reshape(len(moves.cost_rows), -1)[:, own_kind]
        columns.append(
            (
                moves.row + rows,
                moves.heads[:, own_kind] + states,
                moves.cost_row + cost_rows,
                costs,
                value[:-1] / MULTIPLIER_SCALE,
                group.distances.after[:-1] / MULTIPLIER_SCALE,
            )
        )
        multipliers += feasible[own_kind] / MULTIPLIER_SCALE
        start.append(states)
        states, rows, cost_rows = (
            states + len(moves.row),
            rows + len(moves.heads),
            cost_rows + len(costs),
        )
    spread = np.random.default_rng(0).integers(2**62, size=len(groups)) | 1
    spread[0] = 1
    tables = [np.ascontiguousarray(np.concatenate(column)) for column in zip(*columns, strict=True)]
    row, heads, cost_row, costs, value, ending = tables
    chart = Chart(
        kind_of=kind_of,
        demand=demand_by_kind(demand, kind_of),
        multipliers=multipliers,
        start=np.array(start, np.uint32),
        spread=spread,
        row=row,
        heads=heads,
        cost_row=cost_row,
        cost_rows=costs,
        value=value,
        ending=ending,
        temperature=0.0,
        soft_multipliers=multipliers,
        soft_value=value,
        flow=ChartArcs(np.empty((0, len(groups)), np.uint32), np.empty(0, np.int64)),
        flow_next=np.empty(0, np.int64),
        flow_uses=np.empty(0),
    )
    return _with_flow(chart, flow) if flow else chart


def softened(chart: Chart, groups: Sequence[Filtered]) -> Task[Chart]:
    """The chart with the soft multipliers that ants need."""
    if not chart.is_whole:
        return (yield from fitted_together(chart))
    is_free = all(group.dual_bound.value <= 0 for group in groups)
    temperature, multipliers, values = (
        FREE_TEMPERATURE if is_free else TEMPERATURE,
        0 * chart.multipliers,
        [],
    )
    for group in groups:
        soft = yield from soft_multipliers(group, temperature)
        multipliers += soft.multipliers[_kinds_in(group.graph, chart.kind_of)]
        values.append(soft.value)
    value = np.concatenate(values)
    return chart._replace(temperature=temperature, soft_multipliers=multipliers, soft_value=value)


def _kinds_in(graph: Graph, kind_of: np.ndarray) -> np.ndarray:
    """For each of the chart's kinds, the one that the graph takes it for."""
    kinds, member = np.unique(kind_of, return_index=True)
    return graph.kind_of[member[kinds >= 0]]


def _with_flow(chart: Chart, flow: Flow) -> Chart:
    lengths = np.array([len(arcs) for arcs, _ in flow], np.int64)
    arcs = np.concatenate([arcs for arcs, _ in flow])
    state, kind = np.divmod(arcs, len(chart.demand))
    steps = ChartArcs(state.astype(np.uint32).reshape(-1, 1), kind)
    following, last = np.arange(1, len(arcs) + 1), lengths.cumsum()[lengths > 0] - 1
    first = last + 1 - lengths[lengths > 0]
    closes = chart.heads_of(steps.at(last))[:, 0] == state[first]
    following[last] = np.where(closes, first, TRACK_END)
    uses = np.repeat([weight for _, weight in flow], lengths).astype(float)
    return chart._replace(flow=steps, flow_next=following, flow_uses=uses)
