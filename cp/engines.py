"""Says what each term offers to the graph's engines, and why any of those stood aside."""

from collections.abc import Collection
from typing import Any

from carseq.model import Instance
from carseq.proof import BATCH_LIMIT, CostSource
from carseq.run.incumbent import Incumbent
from carseq.run.mended import Mended
from carseq.run.restricted import Restricted
from cp.graph.members import members_of, terms_by_source
from cp.graph.offers import walked_objective

# What a term offers, from the most to the least.
OFFERS = CANNOT_BIND, AUTOMATON, COUNTS, NOTHING = "cannot bind", "automaton", "counts", "nothing"
WALKERS = ("beam", "flow model", "arc repair", "graph ants")
_SWITCHED_OFF = {
    "graph": ("bound", *WALKERS),
    "beam": ("beam",),
    "repair": ("arc repair",),
    "colonies": ("graph ants",),
    "guide": ("graph ants",),
}


def engines_for(
    instance: Instance, graphed: Collection[CostSource] | None = None
) -> dict[str, Any]:
    """What can be told of a day before a run. A term is `in_graph` if it is among the `graphed`
    ones, or else if a graph will take it, provided that it fits."""
    objective, aside = walked_objective(instance), []
    offered = {
        member.source for name in instance.objectives for member in members_of(instance, name)
    }
    offered |= {member.source for member in members_of(instance, "", is_kept=True)}
    if not objective:
        why = "no term that can bind offers an automaton"
        if offered:
            why = "the colour changes lead, and batches are built better without the graph"
        aside.append({"engines": list(WALKERS), "why": why})
    terms: dict[str, dict[str, Any]] = {}
    for source, term in terms_by_source(instance):
        if term.objective not in instance.objectives and source != CostSource(True, BATCH_LIMIT):
            continue
        if not term.can_bind(instance.demand):
            offer = CANNOT_BIND
        elif source in offered:
            offer = AUTOMATON
        else:
            offer = COUNTS if term.count_limits() else NOTHING
        is_inside = offer == AUTOMATON if graphed is None else source in graphed
        # A rule for each value of a column has many terms, and is described by its weakest.
        known = terms.setdefault(term.name, {"name": term.name, "offers": offer, "in_graph": False})
        known["offers"] = max(known["offers"], offer, key=OFFERS.index)
        known["in_graph"] |= is_inside
    return {"objective": objective, "terms": list(terms.values()), "aside": aside}


def describe_engines(incumbent: Restricted, without: Collection[str] = ()) -> None:
    """Adds `engines` to the details of a run that is over."""
    free = incumbent.free_part or incumbent
    report = engines_for(free.instance, free.graphed | incumbent.graphed)
    aside = report["aside"]
    for switch in sorted(_SWITCHED_OFF.keys() & set(without)):
        aside.append(
            {"engines": list(_SWITCHED_OFF[switch]), "why": f"the run is without {switch}"}
        )
    if report["objective"] and "graph" not in without:
        aside += _found_in_the_run(free, report["objective"])
    incumbent.details["engines"] = report


def _found_in_the_run(incumbent: Incumbent, objective: str) -> list[dict[str, Any]]:
    if isinstance(incumbent, Mended):
        return [{"engines": list(WALKERS), "why": "a walk cannot count its moves"}]
    if incumbent.has_whole_chart:
        return []
    if incumbent.chart:
        why = "they need the whole graph, which is too big, so it is walked in groups"
        return [{"engines": ["beam", "flow model"], "why": why}]
    why = "the time was up before the graph was ready"
    if incumbent.cost_of(objective) <= incumbent.proofs[objective].bound:
        why = "the cost met its bound before they were needed"
    elif incumbent.is_charted:
        why = "no graph is small enough, even for one term"
    return [{"engines": list(WALKERS), "why": why}]
