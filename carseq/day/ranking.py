"""Which objectives a day has, and in what order."""

from collections.abc import Sequence

from carseq.day.stated import StatedDay
from carseq.errors import InputError, quoted
from carseq.machine.limits import within_limit
from carseq.rules import priorities
from carseq.terms.objectives import COLOUR, HIGH, MUST, OBJECTIVES
from carseq.terms.term import Term


class ByDefault(tuple):
    """Objectives that are just those which apply. `dataclasses.replace` hands them to the new
    instance, which then knows to rank its own, so that none of its rules is left out."""


def of(day: StatedDay, of_rules: Sequence[Term]) -> tuple[str, ...]:
    """Must rules rank first wherever there are any, whether the day lists them or not."""
    named = dict.fromkeys([*(o.priority for o in day.options), *(r.priority for r in day.rules)])
    applicable = [*map(priorities.objective_of, sorted(named, key=priorities.default_rank))]
    applicable += [COLOUR] * bool(day.colour_names)
    has_musts = MUST in (*applicable, *(term.objective for term in of_rules))
    musts = (MUST,) if has_musts or day.limits_positions else ()
    if MUST in day.objectives[1:]:
        raise InputError("must rules rank first")
    others = day.objectives[day.objectives[:1] == (MUST,) :]
    default = musts + tuple(name for name in applicable if name != MUST) or (HIGH,)
    ranked = (musts + others or (HIGH,)) if day.objectives else default
    known = [name for name in dict.fromkeys((*OBJECTIVES, *applicable)) if name != MUST]
    for objective in (objective for objective in others if objective not in known):
        raise InputError(f"unknown objective {quoted(objective)}: use {', '.join(known)}")
    within_limit("objectives", len(ranked))
    return ByDefault(ranked) if ranked == default else ranked
