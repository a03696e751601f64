"""Makes the *chart*: state graphs and their multipliers as plain tables, for ants and repair."""

from collections.abc import Sequence
from typing import NamedTuple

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

VALUE_SWEEPS = 8  # With more, the states' values look further ahead, and the chart comes later.
# The temperatures of the ants' random walk, in conflicts. A warmer walk takes more dear arcs. Where
# conflicts are forced, a colder one sticks to a few cycles, and no multipliers fit it.
TEMPERATURE = 0.09
FREE_TEMPERATURE = 0.04  # where the bound is zero

# The master LP's solution: the arcs of each walk or cycle, and how often it is taken.
Flow = Sequence[tuple[np.ndarray, float]]


class _Tables(NamedTuple):
    """One group's part of the chart's tables of the same names."""

    row: np.ndarray
    heads: np.ndarray
    cost_row: np.ndarray
    cost_rows: np.ndarray
    value: np.ndarray
    ending: np.ndarray


def make_chart(demand: np.ndarray, groups: Sequence[Filtered], flow: Flow = ()) -> Task[Chart]:
    """The chart of the groups' graphs, for this demand by class. It has no soft multipliers yet.

    The graphs must still have all their states. A `flow` can be given only for a single group.
    """
    members = tuple(member for group in groups for member in group.graph.members)
    by_kind, kind_of = kinds_of(members, demand)
    multipliers = np.zeros(len(by_kind))
    start = []
    parts = []
    # Each group's states, rows and cost rows are numbered on from those of the groups before it.
    states = 0
    rows = 0
    cost_rows = 0
    for group in groups:
        moves = group.graph.moves
        own_kind = _kinds_in(group.graph, kind_of)
        value = group.distances.after.copy()
        feasible = group.dual_bound.multipliers.astype(float)
        yield from relax(group.graph, feasible, value, VALUE_SWEEPS, may_end=False)
        part = _Tables(
            row=moves.row + rows,
            heads=moves.heads[:, own_kind] + states,
            cost_row=moves.cost_row + cost_rows,
            cost_rows=moves.cost_rows.reshape(len(moves.cost_rows), -1)[:, own_kind],
            value=value[:-1] / MULTIPLIER_SCALE,
            ending=group.distances.after[:-1] / MULTIPLIER_SCALE,
        )
        parts.append(part)
        multipliers += feasible[own_kind] / MULTIPLIER_SCALE
        start.append(states)
        states += len(moves.row)
        rows += len(moves.heads)
        cost_rows += len(moves.cost_rows)
    tables = _joined(parts)
    chart = Chart(
        kind_of=kind_of,
        demand=demand_by_kind(demand, kind_of),
        multipliers=multipliers,
        start=np.array(start, np.uint32),
        spread=_hash_factors(len(groups)),
        row=tables.row,
        heads=tables.heads,
        cost_row=tables.cost_row,
        cost_rows=tables.cost_rows,
        value=tables.value,
        ending=tables.ending,
        temperature=0.0,
        soft_multipliers=multipliers,
        soft_value=tables.value,
        flow=ChartArcs(np.empty((0, len(groups)), np.uint32), np.empty(0, np.int64)),
        flow_next=np.empty(0, np.int64),
        flow_uses=np.empty(0),
    )
    return _with_flow(chart, flow) if flow else chart


def softened(chart: Chart, groups: Sequence[Filtered]) -> Task[Chart]:
    """The chart with the soft multipliers that ants need. It must have been made of the groups."""
    if not chart.is_whole:
        return (yield from fitted_together(chart))
    is_free = all(group.dual_bound.value <= 0 for group in groups)
    temperature = FREE_TEMPERATURE if is_free else TEMPERATURE
    multipliers = np.zeros_like(chart.multipliers)
    values = []
    for group in groups:
        soft = yield from soft_multipliers(group, temperature)
        multipliers += soft.multipliers[_kinds_in(group.graph, chart.kind_of)]
        values.append(soft.value)
    value = np.concatenate(values)
    return chart._replace(temperature=temperature, soft_multipliers=multipliers, soft_value=value)


def _joined(parts: Sequence[_Tables]) -> _Tables:
    """Each table with the groups' parts one after another."""
    by_table = zip(*parts, strict=True)
    return _Tables(*(np.ascontiguousarray(np.concatenate(pieces)) for pieces in by_table))


def _hash_factors(groups: int) -> np.ndarray:
    """An odd factor for each group's state. The first is 1, so one group's states stay as they
    are."""
    factors = np.random.default_rng(0).integers(2**62, size=groups) | 1
    factors[0] = 1
    return factors


def _kinds_in(graph: Graph, kind_of: np.ndarray) -> np.ndarray:
    """For each of the chart's kinds of car, the kind that the graph takes it for."""
    kinds, first_class = np.unique(kind_of, return_index=True)
    return graph.kind_of[first_class[kinds >= 0]]


def _with_flow(chart: Chart, flow: Flow) -> Chart:
    """The chart with the flow's walks and cycles, one after another, and each step's successor."""
    lengths = np.array([len(arcs) for arcs, _ in flow], np.int64)
    every_arc = np.concatenate([arcs for arcs, _ in flow])
    state, kind = np.divmod(every_arc, len(chart.demand))
    steps = ChartArcs(state.astype(np.uint32).reshape(-1, 1), kind)
    last = lengths.cumsum()[lengths > 0] - 1
    first = last + 1 - lengths[lengths > 0]
    is_cycle = chart.heads_of(steps.at(last))[:, 0] == state[first]
    following = np.arange(1, len(every_arc) + 1)
    following[last] = np.where(is_cycle, first, TRACK_END)
    uses = np.repeat([weight for _, weight in flow], lengths).astype(float)
    return chart._replace(flow=steps, flow_next=following, flow_uses=uses)
