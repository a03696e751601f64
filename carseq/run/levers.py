"""What a planner could change to be rid of conflicts: the days that `what-if` tries, and that
`check` makes again."""

import re
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from carseq.errors import InputError, quoted
from carseq.machine.limits import LIMITS
from carseq.model import Instance
from carseq.paint import batch_obstacle
from carseq.terms.objectives import HIGH
from carseq.terms.spans import Spans

RATIO, RULE, POSITIONS = "ratio", "rule", "positions"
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
    order, costs = np.zeros(instance.cars, np.int64), []
    for objective in instance.ranking.values():
        ratios = (t for t in objective.terms if isinstance(t, Spans) and t.option is not None)
        costs.append(sum(t.weight * replace(t, amounts=0 * t.amounts).units(order) for t in ratios))
    return tuple(costs)


def most_deferred(instance: Instance) -> int:
    """By how many places the line can be shortened. It keeps at least one."""
    return instance.cars - max(1, int(instance.demand @ ~instance.may_wait))


def shortened(instance: Instance, deferred: int) -> Instance | None:
    """None if no line of that length keeps the batch limit."""
    return None if batch_obstacle(day := instance.deferring(deferred)) else day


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
        return date.fromordinal(min(max(1, limit.toordinal() + by), date.max.toordinal()))
    return limit and max(1, limit + by)
