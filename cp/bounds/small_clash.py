"""Narrows a set of impossible options down to a small one that a planner can act on."""

from carseq.proof import GroupBound
from carseq.run.incumbent import Incumbent
from carseq.run.scheduler import Steps
from cp.bounds.clash import first_explanation
from cp.bounds.lagrangian import LagrangianDual
from cp.budget import Budget
from cp.graph.building import build
from cp.graph.members import members_of_options
from cp.graph.walks import Task

MAX_ARCS = 1_000_000


def narrow(incumbent: Incumbent, budget: Budget) -> Steps:
    """Drops options, slackest first, for as long as the rest stay impossible."""
    incumbent.impossible = incumbent.impossible or first_explanation(incumbent)
    if incumbent.impossible is None or len(incumbent.impossible.options) == 1:
        return
    slackest_first = sorted(incumbent.impossible.options, key=incumbent.instance.utilisation)
    for option in reversed(slackest_first):
        alone = yield from _impossible(incumbent, (option,), budget)
        if alone:
            incumbent.impossible = alone
            return
    for option in slackest_first:
        others = tuple(j for j in incumbent.impossible.options if j != option)
        if len(others) > 1 and (smaller := (yield from _impossible(incumbent, others, budget))):
            incumbent.impossible = smaller


def _impossible(
    incumbent: Incumbent, options: tuple[int, ...], budget: Budget
) -> Task[GroupBound | None]:
    instance, max_arcs = incumbent.instance, min(MAX_ARCS, budget.graph_arcs)
    group = members_of_options(instance, options)
    if len(group) < len(options):
        return None
    graph = build(group, instance.demand, max_arcs, incumbent.deadline, instance.backlog)
    if graph is None:
        return None
    search = LagrangianDual(graph, budget.table_bytes, ceiling=lambda: 1)
    yield from search.start()
    yield from search.climb_in_layers()
    found = search.best.as_group_bound(graph)
    return found if found.bound else None
