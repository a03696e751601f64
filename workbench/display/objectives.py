"""What objectives and their units are called."""

from carseq import Instance
from carseq.rules import phrases
from carseq.rules.priorities import priority_of
from carseq.terms.lateness import Lateness
from carseq.terms.objectives import COLOUR, MUST
from carseq.terms.term import Term


def _level(objective: str) -> str:
    priority = priority_of(objective)
    return f"priority-{priority}" if priority.isdecimal() else f"{priority}-priority"


def name_of(instance: Instance, objective: str) -> str:
    if objective in (MUST, COLOUR):
        return objective.replace("_", " ")
    ranked = instance.ranking[objective]
    parts = ["ratios"] * bool(ranked.options) + ["rules"] * bool(instance.rules_of(objective))
    return f"{_level(objective)} {' and '.join(parts) or 'ratios'}"


def unit_of(instance: Instance, objective: str) -> str:
    """A cost that is no plain number of faults or changes is in points."""
    ranked = instance.ranking[objective]
    if objective == COLOUR:
        return "colour change" if ranked.largest_step == 1 else "colour-change point"
    if objective == MUST:
        return "must-rule violation"
    if ranked.terms and all(isinstance(t, Lateness) and t.weight == 1 for t in ranked.terms):
        return f"{_level(objective)} late-day"
    if ranked.terms and all(map(_is_overload, ranked.terms)):
        return f"{_level(objective)} overload-unit"
    return f"{_level(objective)} {'conflict' if ranked.counts_conflicts else 'point'}"


def _is_overload(term: Term) -> bool:
    return bool(term.rule and term.rule.phrase.kind == phrases.OVERLOAD and term.weight == 1)


def short_unit_of(instance: Instance, objective: str) -> str:
    """Without its priority, if the day has no other objective."""
    unit = unit_of(instance, objective)
    is_alone = len(instance.objectives) == 1 and objective not in (MUST, COLOUR)
    return unit.split()[-1] if is_alone else unit
