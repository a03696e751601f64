"""What objectives and their units are called."""

from carseq import Instance
from carseq.rules import phrases
from carseq.rules.priorities import priority_of
from carseq.terms.lateness import Lateness
from carseq.terms.objectives import COLOUR, EMPTY, MUST
from carseq.terms.term import Term


def _level(objective: str) -> str:
    """An objective's priority as an adjective, such as "high-priority" or "priority-3"."""
    priority = priority_of(objective)
    return f"priority-{priority}" if priority.isdecimal() else f"{priority}-priority"


def name_of(instance: Instance, objective: str) -> str:
    """An objective's name for people, such as "high-priority ratios and rules"."""
    if objective in (MUST, COLOUR, EMPTY):
        return objective.replace("_", " ")
    if not instance.rules_of(objective):
        content = "ratios"
    elif instance.ranking[objective].options:
        content = "ratios and rules"
    else:
        content = "rules"
    return f"{_level(objective)} {content}"


def unit_of(instance: Instance, objective: str) -> str:
    """What one unit of an objective is called, such as "high-priority conflict". A cost that is no
    plain number of faults or changes is in points."""
    ranked = instance.ranking[objective]
    if objective == COLOUR:
        return "colour change" if ranked.largest_step == 1 else "colour-change point"
    if objective == MUST:
        return "must-rule violation"
    if objective == EMPTY:
        return "empty place"
    if ranked.terms and all(map(_counts_late_days, ranked.terms)):
        return f"{_level(objective)} late-day"
    if ranked.terms and all(map(_counts_overload, ranked.terms)):
        return f"{_level(objective)} overload-unit"
    is_in_points = ranked.has_ordinary_costs or not ranked.counts_conflicts
    return f"{_level(objective)} {'point' if is_in_points else 'conflict'}"


def has_points(instance: Instance) -> bool:
    """Whether any objective adds up different things, so that its cost needs explaining."""
    return any(unit_of(instance, name).endswith("point") for name in instance.objectives)


def _counts_late_days(term: Term) -> bool:
    return isinstance(term, Lateness) and term.weight == 1


def _counts_overload(term: Term) -> bool:
    return bool(term.rule and term.rule.phrase.kind == phrases.OVERLOAD and term.weight == 1)


def short_unit_of(instance: Instance, objective: str) -> str:
    """An objective's unit, without its priority if the day has no other objective."""
    unit = unit_of(instance, objective)
    is_alone = len(instance.objectives) == 1 and objective not in (MUST, COLOUR)
    return unit.split()[-1] if is_alone else unit
