"""What a planner could change to be rid of conflicts: the days that `what-if` tries, and that
`check` makes again."""

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from carseq.errors import InputError, quoted
from carseq.machine.limits import LIMITS
from carseq.model import Instance
from carseq.paint import batch_obstacle
from carseq.rules import loosening
from carseq.rules.loosening import Step
from carseq.terms.objectives import HIGH, MUST
from carseq.terms.spans import Spans

RATIO, RULE, POSITIONS = "ratio", "rule", "positions"
ALL_POSITIONS = "earliest and latest positions"  # the name of the one suspect of that kind
_SET_ASIDE = "later"  # the priority of a rule's changes or late days, which are no conflicts


def conflicts_only(instance: Instance, with_later: bool = False) -> Instance:
    """The day whose objectives are the musts and the leading ratios. `with_later`, the other
    objectives follow those."""
    wishes = [o for o in instance.ranking.values() if not (o.is_must or o.colour_weight)]
    leading = min(wishes, key=lambda objective: not objective.options).name if wishes else HIGH
    rules = [
        replace(rule, priority=_SET_ASIDE)
        if rule.is_ordinary_cost and rule.objective == leading
        else rule
        for rule in instance.rules
    ]
    later = [o.name for o in instance.ranking.values() if not o.is_must]
    later += [new.objective for new, old in zip(rules, instance.rules, strict=True) if new != old]
    ranked = dict.fromkeys([leading, *later * with_later])
    return instance.with_rules(rules, tuple(ranked))


def yesterdays_conflicts(instance: Instance) -> tuple[int, ...]:
    """By objective, what the earlier cars cost even if none of today's needs an option."""
    sequence, costs = np.zeros(instance.cars, np.int64), []
    for objective in instance.ranking.values():
        ratios = (t for t in objective.terms if isinstance(t, Spans) and t.option is not None)
        costs.append(
            sum(t.weight * replace(t, amounts=0 * t.amounts).units(sequence) for t in ratios)
        )
    return tuple(costs)


def most_deferred(instance: Instance, frozen: np.ndarray) -> int:
    """By how many places the line can be shortened. It keeps the `frozen` classes, the cars that
    may not wait, and at least one."""
    needed = instance.demand @ ~instance.may_wait + instance.may_wait[frozen].sum()
    return max(0, instance.cars - max(1, int(needed)))


def shortened(instance: Instance, deferred: int) -> Instance | None:
    """None if no line of that length keeps the batch limit."""
    day = instance.deferring(deferred)
    return None if batch_obstacle(day) else day


class Suspect(NamedTuple):
    """A ratio, a must rule or the limits of position, which may be to blame for a conflict. `now`
    is its wording, and `steps` has its looser ones, the least first."""

    kind: str
    name: str
    now: str
    steps: list[Step]

    @classmethod
    def named(cls, kind: str, name: str, day: Instance) -> "Suspect":
        for option in day.options:
            if (kind, name) == (RATIO, option.name):
                steps = loosening.of_ratio(option.capacity, option.window)
                return cls(kind, name, option.ratio, steps)
        for rule in day.rules:
            if (kind, name) == (RULE, rule.name):
                return cls(kind, name, rule.rule, loosening.of_rule(rule))
        if (kind, name) == (POSITIONS, ALL_POSITIONS) and day.limits_positions:
            widths = [Step(Fraction(k), "wider", str(k)) for k in range(1, day.cars)]
            return cls(kind, name, "0", widths)
        raise InputError(f"this day has no {kind} {quoted(name)} to loosen")


def helps(kind: str, loosened: Mapping[str, int], today: Mapping[str, int]) -> bool:
    """By the costs of both days. A ratio helps if fewer conflicts are left, and anything else if
    fewer musts are broken. A day whose only must rule is dropped has no such objective."""
    names = list(today) if kind == RATIO else [MUST]
    return [loosened.get(name, 0) for name in names] < [today.get(name, 0) for name in names]


class Loosening(NamedTuple):
    """The ratio or rule of that `name` is changed `to` another, or dropped for None. For the
    earliest and latest positions, `to` is the number of places or days by which all are widened."""

    kind: str
    name: str
    to: str | None

    def applied_to(self, day: Instance) -> Instance:
        if self.kind == POSITIONS and (self.to or "0").isdecimal():
            by = min(int(self.to or LIMITS["cars"]), LIMITS["cars"])
            classes = [
                replace(
                    kind,
                    earliest=_moved(kind.earliest, -by),
                    latest=_moved(kind.latest, by),
                )
                for kind in day.classes
            ]
            return replace(day, classes=tuple(classes))
        if self.kind == RULE and self.name in (rule.name for rule in day.rules):
            rules = [
                replace(rule, rule=self.to) if rule.name == self.name and self.to else rule
                for rule in day.rules
                if rule.name != self.name or self.to
            ]
            return day.with_rules(rules, day.objectives)
        ratio = re.fullmatch(r"(\d{1,9})/(\d{1,9})", self.to or "1/1")
        if self.kind == RATIO and ratio and self.name in (option.name for option in day.options):
            looser: dict[str, Any] = {"capacity": int(ratio[1]), "window": int(ratio[2])}
            options = [replace(o, **looser) if o.name == self.name else o for o in day.options]
            return replace(day, options=tuple(options))
        raise InputError(f"this day has no {self.kind} {quoted(self.name)} to loosen in that way")


def _moved(limit: int | date | None, by: int) -> int | date | None:
    if isinstance(limit, date):
        day = date.fromordinal(min(max(1, limit.toordinal() + by), date.max.toordinal()))
        return limit.replace(day.year, day.month, day.day)  # Any time of day stays.
    return limit and max(1, limit + by)
