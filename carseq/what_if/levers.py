"""The changed days that `what-if` tries, and that `check` makes again.

A *lever* is something that a planner could change to be rid of conflicts: deferring some orders,
loosening a ratio, a must rule or the limits on positions, or leaving more places empty.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from carseq.errors import InputError, quoted
from carseq.machine.limits import LIMITS, within_limit
from carseq.model import Instance
from carseq.paint import batch_obstacle
from carseq.rules import loosening
from carseq.rules.loosening import Step
from carseq.terms.objectives import COLOUR, EMPTY, HIGH, MUST
from carseq.terms.spans import Spans

# The kinds of thing that can be loosened.
RATIO = "ratio"
RULE = "rule"
POSITIONS = "positions"
EMPTY_PLACES = "empty places"  # This is also the name of the one suspect of its kind.
ALL_POSITIONS = "earliest and latest positions"  # the name of the one suspect of the kind POSITIONS
# A rule's changes or late days are no conflicts. They get this priority, to rank behind those.
_SET_ASIDE = "later"
_NO_RATIO = "1/1"  # A ratio is dropped by letting every car have the option.


def conflicts_only(instance: Instance, with_later: bool = False) -> Instance:
    """The day whose objectives are just the musts and the leading objective's conflicts.

    `with_later`, the other objectives follow those. What was set aside from the leading objective
    comes first among them, since the book ranks it above the others.
    """
    leading = _leading_objective(instance)
    rules = []
    set_aside = []  # the objective that each rule has moved to, if it has
    for rule in instance.rules:
        if rule.is_ordinary_cost and rule.objective == leading:
            rule = replace(rule, priority=_SET_ASIDE)
            set_aside.append(rule.objective)
        rules.append(rule)
    ranked = [leading]  # An instance puts the musts in front by itself.
    if with_later:
        ranked += set_aside
        ranked += [name for name, objective in instance.ranking.items() if not objective.is_must]
    return instance.with_rules(rules, tuple(dict.fromkeys(ranked)))


def _leading_objective(instance: Instance) -> str:
    """The first objective with ratios, or else the first of all; but not the musts, the empty
    places or the colours."""
    candidates = [
        objective
        for objective in instance.ranking.values()
        if objective.name not in (MUST, EMPTY, COLOUR)
    ]
    for objective in candidates:
        if objective.options:
            return objective.name
    return candidates[0].name if candidates else HIGH


def yesterdays_conflicts(instance: Instance) -> tuple[int, ...]:
    """By objective, what the earlier cars cost even if none of today's needs an option."""
    any_sequence = np.zeros(instance.cars, np.int64)
    costs = []
    for objective in instance.ranking.values():
        cost = 0
        for term in objective.terms:
            if isinstance(term, Spans) and term.option is not None:
                without_today = replace(term, amounts=np.zeros_like(term.amounts))
                cost += term.weight * without_today.units(any_sequence)
        costs.append(cost)
    return tuple(costs)


def most_deferred(instance: Instance, frozen: np.ndarray) -> int:
    """By how many places the line can be shortened.

    It keeps the `frozen` cars, given by their classes, the cars that may not wait, and at least one
    car.
    """
    may_not_wait = instance.demand @ ~instance.may_wait
    other_frozen = instance.may_wait[frozen].sum()
    shortest_line = max(1, int(may_not_wait + other_frozen))
    return max(0, instance.cars - shortest_line)


def shortened(instance: Instance, deferred: int) -> Instance | None:
    """The day with so many orders deferred; None if no such line keeps the batch limit."""
    day = instance.deferring(deferred)
    return None if batch_obstacle(day) else day


class Suspect(NamedTuple):
    """A ratio, a must rule or the limits on positions, which may be to blame for a conflict.

    Attributes:
        kind: RATIO, RULE, POSITIONS or EMPTY_PLACES.
        name: The name of the option or the rule, or ALL_POSITIONS.
        now: Its present wording.
        steps: Its looser wordings, the least change first.
    """

    kind: str
    name: str
    now: str
    steps: list[Step]

    @classmethod
    def named(cls, kind: str, name: str, day: Instance) -> "Suspect":
        """The day's suspect of this kind and name. An InputError if it has none."""
        if kind == RATIO:
            for option in day.options:
                if option.name == name:
                    steps = loosening.of_ratio(option.capacity, option.window)
                    return cls(kind, name, option.ratio, steps)
        elif kind == RULE:
            for rule in day.rules:
                if rule.name == name:
                    return cls(kind, name, rule.rule, loosening.of_rule(rule))
        elif kind == POSITIONS and name == ALL_POSITIONS and day.limits_positions:
            steps = [Step(Fraction(by), "wider", str(by)) for by in range(1, day.cars)]
            return cls(kind, name, "0", steps)
        elif kind == EMPTY_PLACES and name == EMPTY_PLACES:
            numbers = range(day.empty + 1, day.empty + day.cars + 1)
            steps = [Step(Fraction(number), "more", str(number)) for number in numbers]
            return cls(kind, name, str(day.empty), steps)
        raise InputError(f"this day has no {kind} {quoted(name)} to loosen")


def helps(kind: str, loosened: Mapping[str, int], today: Mapping[str, int]) -> bool:
    """Whether loosening a suspect of this kind helps, given the costs with and without that.

    A ratio helps if fewer conflicts are left, and anything else if fewer musts are broken.
    """
    names = list(today) if kind == RATIO else [MUST]
    # A day whose only must rule is dropped has no such objective, which then costs 0.
    costs_loosened = [loosened.get(name, 0) for name in names]
    costs_today = [today.get(name, 0) for name in names]
    return costs_loosened < costs_today


class Loosening(NamedTuple):
    """One change to a suspect of that `kind` and `name`.

    A ratio or a rule is changed `to` another wording, or dropped for None. For the earliest and
    latest positions, `to` is the number of places or days by which all are widened. For empty
    places it is their new number.
    """

    kind: str
    name: str
    to: str | None

    def applied_to(self, day: Instance) -> Instance:
        """The day with this change. An InputError if it does not fit the day."""
        if self.kind == POSITIONS and (not self.to or self.to.isdecimal()):
            return self._with_wider_positions(day)
        if self.kind == EMPTY_PLACES and self.to and self.to.isdecimal():
            return day.with_fixed_empty(within_limit("cars", int(self.to)))
        if self.kind == RULE and any(rule.name == self.name for rule in day.rules):
            return self._with_looser_rule(day)
        if self.kind == RATIO and any(option.name == self.name for option in day.options):
            ratio = re.fullmatch(r"(\d{1,9})/(\d{1,9})", self.to or _NO_RATIO)
            if ratio:
                return self._with_ratio(day, capacity=int(ratio[1]), window=int(ratio[2]))
        raise InputError(f"this day has no {self.kind} {quoted(self.name)} to loosen in that way")

    def _with_wider_positions(self, day: Instance) -> Instance:
        widest = LIMITS["cars"]  # No line is longer, so this drops the limits.
        by = min(int(self.to), widest) if self.to else widest
        classes = []
        for car_class in day.classes:
            earliest = _moved(car_class.earliest, -by)
            latest = _moved(car_class.latest, by)
            classes.append(replace(car_class, earliest=earliest, latest=latest))
        return replace(day, classes=tuple(classes))

    def _with_looser_rule(self, day: Instance) -> Instance:
        rules = []
        for rule in day.rules:
            if rule.name != self.name:
                rules.append(rule)
            elif self.to:
                rules.append(replace(rule, rule=self.to))
        return day.with_rules(rules, day.objectives)

    def _with_ratio(self, day: Instance, capacity: int, window: int) -> Instance:
        options = []
        for option in day.options:
            if option.name == self.name:
                option = replace(option, capacity=capacity, window=window)
            options.append(option)
        return replace(day, options=tuple(options))


def _moved(limit: int | date | None, by: int) -> int | date | None:
    """A limit moved by so many positions or days, but not past the first or the last there is."""
    if limit is None:
        return None
    if isinstance(limit, date):
        day_number = min(max(1, limit.toordinal() + by), date.max.toordinal())
        day = date.fromordinal(day_number)
        return limit.replace(day.year, day.month, day.day)  # Any time of day stays.
    return max(1, limit + by)
