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

MAX_ARCS = 1_000_000  # in a graph. With more, larger sets of options can be tested, more slowly.


def narrow(incumbent: Incumbent, budget: Budget) -> Steps:
    """Shrinks the incumbent's set of `impossible` options.

    It first looks for an option that is impossible by itself. Failing that, it drops options,
    slackest first, for as long as the rest stay impossible.
    """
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
        others = tuple(other for other in incumbent.impossible.options if other != option)
        if len(others) > 1:
            smaller = yield from _impossible(incumbent, others, budget)
            if smaller:
                incumbent.impossible = smaller


def _impossible(
    incumbent: Incumbent, options: tuple[int, ...], budget: Budget
) -> Task[GroupBound | None]:
    """A bound above zero for these options, if their graph is small enough and shows one."""
    instance = incumbent.instance
    group = members_of_options(instance, options)
    if len(group) < len(options):
        return None
    max_arcs = min(MAX_ARCS, budget.graph_arcs)
    graph = build(group, instance.demand, max_arcs, incumbent.deadline, instance.backlog)
    if graph is None:
        return None
    dual = LagrangianDual(graph, budget.table_bytes, ceiling=lambda: 1)  # A bound of 1 is enough.
    yield from dual.start()
    yield from dual.climb_in_layers()
    found = dual.best.as_group_bound(graph)
    return found if found.bound else None
