"""Says what each term offers to the graph's engines, and why any of those stood aside."""

from collections.abc import Collection
from typing import Any

from carseq.model import Instance
from carseq.proof import BATCH_LIMIT, CostSource
from carseq.run.incumbent import Incumbent
from carseq.run.mended import Mended
from carseq.run.restricted import Restricted
from carseq.terms.term import Term
from cp.graph.members import members_of, terms_by_source
from cp.graph.offers import walked_objective

CANNOT_BIND = "cannot bind"
AUTOMATON = "automaton"
COUNTS = "counts"
NOTHING = "nothing"
OFFERS = (CANNOT_BIND, AUTOMATON, COUNTS, NOTHING)  # what a term can offer, from most to least

WALKERS = ("beam", "flow model", "arc repair", "graph ants")  # the engines that walk the graph
# By each part that a run can be without: the engines that this switches off.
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
    """The report on the engines, as far as the day alone tells it.

    A term is `in_graph` if it is among the `graphed` ones. Without those, it is if a graph will
    take it, provided that it fits.
    """
    objective = walked_objective(instance)
    with_automata = {
        member.source for name in instance.objectives for member in members_of(instance, name)
    }
    with_automata |= {member.source for member in members_of(instance, "", is_kept=True)}
    aside = []
    if not objective:
        if with_automata:
            why = "the colour changes lead, and batches are built better without the graph"
        else:
            why = "no term that can bind offers an automaton"
        aside.append(_aside(WALKERS, why))

    terms: dict[str, dict[str, Any]] = {}
    for source, term in terms_by_source(instance):
        is_batch_limit = source == CostSource(is_rule=True, number=BATCH_LIMIT)
        if term.objective not in instance.objectives and not is_batch_limit:
            continue
        offer = _offer(instance, term, has_automata=source in with_automata)
        is_inside = (offer == AUTOMATON) if graphed is None else (source in graphed)
        # A rule for each value of a column has many terms, and is described by its weakest.
        known = terms.setdefault(term.name, {"name": term.name, "offers": offer, "in_graph": False})
        known["offers"] = max(known["offers"], offer, key=OFFERS.index)
        known["in_graph"] |= is_inside
    return {"objective": objective, "terms": list(terms.values()), "aside": aside}


def describe_engines(incumbent: Restricted, without: Collection[str] = ()) -> None:
    """Adds `engines` to the details of a run that is over, and that was `without` these parts."""
    free = incumbent.free_part or incumbent
    report = engines_for(free.instance, free.graphed | incumbent.graphed)
    for part in sorted(_SWITCHED_OFF.keys() & set(without)):
        report["aside"].append(_aside(_SWITCHED_OFF[part], f"the run is without {part}"))
    if report["objective"] and "graph" not in without:
        report["aside"] += _aside_in_the_run(free, report["objective"])
    incumbent.details["engines"] = report


def _offer(instance: Instance, term: Term, has_automata: bool) -> str:
    """Which of the `OFFERS` the term makes."""
    if not term.can_bind(instance.demand):
        return CANNOT_BIND
    if has_automata:
        return AUTOMATON
    return COUNTS if term.count_limits() else NOTHING


def _aside(engines: Collection[str], why: str) -> dict[str, Any]:
    """The report's entry for engines that stood aside."""
    return {"engines": list(engines), "why": why}


def _aside_in_the_run(incumbent: Incumbent, objective: str) -> list[dict[str, Any]]:
    """The entries for the engines that stood aside for a reason that only the run has shown."""
    if isinstance(incumbent, Mended):
        return [_aside(WALKERS, "a walk cannot count its moves")]
    if incumbent.has_whole_chart:
        return []
    if incumbent.chart:
        why = "they need the whole graph, which is too big, so it is walked in groups"
        return [_aside(("beam", "flow model"), why)]
    if incumbent.cost_of(objective) <= incumbent.proofs[objective].bound:
        why = "the cost met its bound before they were needed"
    elif incumbent.is_charted:
        why = "no graph is small enough, even for one term"
    else:
        why = "the time was up before the graph was ready"
    return [_aside(WALKERS, why)]
