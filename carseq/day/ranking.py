"""Which objectives a day has, and how they rank."""

from collections.abc import Sequence

from carseq.day.stated import StatedDay
from carseq.errors import InputError, quoted
from carseq.machine.limits import within_limit
from carseq.rules import priorities
from carseq.terms.objectives import COLOUR, EMPTY, HIGH, MUST, OBJECTIVES
from carseq.terms.term import Term


class ByDefault(tuple):
    """An instance's objectives, where they are just those that apply to it.

    `dataclasses.replace` hands this tuple to the new instance, which knows by its type to work out
    its own objectives anew, so that none of its rules is left out.
    """


def of(day: StatedDay, rule_terms: Sequence[Term]) -> tuple[str, ...]:
    """The names of the day's objectives by rank: those that it lists, or else all that apply.

    Must rules rank first wherever there are any, whether the day lists them or not.
    """
    if MUST in day.objectives[1:]:
        raise InputError("must rules rank first")
    applicable = _applicable(day)
    has_musts = (
        MUST in applicable
        or any(term.objective == MUST for term in rule_terms)
        or day.limits_positions
        or bool(day.parts)
    )
    _require_known(day.objectives, applicable)
    default = _ranked(applicable, has_musts, day.allows_empty_places)
    ranked = (
        _ranked(day.objectives, has_musts, day.allows_empty_places) if day.objectives else default
    )
    within_limit("objectives", len(ranked))
    return ByDefault(ranked) if ranked == default else ranked


def _applicable(day: StatedDay) -> list[str]:
    """The objectives of the day's priorities by their default ranks, and then that of colours."""
    used = [option.priority for option in day.options] + [rule.priority for rule in day.rules]
    by_rank = sorted(dict.fromkeys(used), key=priorities.default_rank)
    applicable = [priorities.objective_of(priority) for priority in by_rank]
    if day.colour_names:
        applicable.append(COLOUR)
    return applicable


def _require_known(objectives: Sequence[str], applicable: Sequence[str]) -> None:
    known = [name for name in dict.fromkeys((*OBJECTIVES, *applicable)) if name != MUST]
    for objective in objectives:
        if objective not in (MUST, EMPTY) and objective not in known:
            raise InputError(f"unknown objective {quoted(objective)}: use {', '.join(known)}")


def _ranked(objectives: Sequence[str], has_musts: bool, counts_empty: bool) -> tuple[str, ...]:
    """The objectives, led by that of the musts just if the day has any. The empty places follow
    those, unless the list has them elsewhere. There is at least one objective."""
    others = [name for name in objectives if name != MUST and (counts_empty or name != EMPTY)]
    if counts_empty and EMPTY not in others:
        others.insert(0, EMPTY)
    if has_musts:
        return (MUST, *others)
    return tuple(others) or (HIGH,)
