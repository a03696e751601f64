"""An instance's ratios, rules, colours and positions as terms."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from carseq.cars import Car, CarClass, is_empty_name
from carseq.day.stated import StatedDay
from carseq.day.supply import part_terms
from carseq.machine.limits import within_limit
from carseq.rules.picking import CarPicker, with_colours_stated
from carseq.rules.rule import Rule
from carseq.rules.tabulation import StepFunction
from carseq.terms.empty_places import across_empty_places, count_of_empty_places
from carseq.terms.from_rules import LaidRule
from carseq.terms.neighbours import ColourChanges, Neighbours
from carseq.terms.objectives import COLOUR, MUST
from carseq.terms.placement import Placement
from carseq.terms.runs import Runs
from carseq.terms.spans import NO_CAP, Limit, Series, Spans
from carseq.terms.term import Term


def of_options(day: StatedDay) -> Iterator[Spans]:
    """A term for each option's ratio."""
    for number, option in enumerate(day.options):
        starts = day.window_starts(number)
        windows = Series(
            starts.start, len(starts), size=option.window, step=1, least=0, most=option.capacity
        )
        yield Spans(
            name=option.name,
            objective=option.objective,
            cars=day.cars,
            weight=option.weight,
            option=number,
            amounts=day.needs[:, number],
            earlier=day.previous_needs[:, number],
            series=(windows,) if starts else (),
            limit=Limit(option.window, 0, option.capacity, slides=True, all_day=True),
            cap=1 if day.rule == "windows" else NO_CAP,
        )


def of_classes(day: StatedDay) -> Iterator[Term]:
    """The terms that the classes bring with them: colour changes, and limits on positions."""
    if day.colour_names and not day.is_empty.any():
        yield _colour_changes(day)
    if day.limits_positions:
        first, stop = day.allowed_positions.T
        needed = np.zeros_like(day.demand)
        if day.backlog:
            needed = np.where(is_due_on_the_line(day), day.demand, 0)
        yield Placement(
            name="positions", objective=MUST, cars=day.cars, first=first, stop=stop, needed=needed
        )


def _colour_changes(day: StatedDay) -> ColourChanges:
    return ColourChanges(
        name="colour changes",
        objective=COLOUR,
        cars=day.cars,
        weight=day.colour_weight,
        values=day.colours,
        within=range(day.cars),
        previous=day.previous_colour,
    )


def _of_empty_places(day: StatedDay) -> list[Term]:
    """Their number, and the colour changes across them. Engines that follow colours would count a
    change at each empty place, so here those changes are terms of a rule, like any column's."""
    if not day.is_empty.any():
        return []
    terms: list[Term] = []
    if day.allows_empty_places:
        terms.append(count_of_empty_places(day.is_empty, day.cars))
    if day.colour_names:
        painted = (
            car.colour
            for car in reversed(day.previous)
            if car.colour and not is_empty_name(car.colour)
        )
        last = next(painted, None) if day.previous and day.previous[-1].colour else None
        changes = Neighbours(
            name="colour changes",
            objective=COLOUR,
            cars=day.cars,
            weight=day.colour_weight,
            rule=Rule("colour changes", "each colour", "few changes", priority="colour"),
            picks=("each colour",),
            values=day.colours,
            within=range(day.cars),
            previous=-1 if last is None else (*day.colour_names, last).index(last),
        )
        terms += across_empty_places(changes, day.is_empty)
    return terms


def is_due_on_the_line(day: StatedDay) -> np.ndarray:
    """For each class, whether its latest date is so early that the backlog would miss it."""
    calendar = day.calendar

    def is_due(latest: int | date | None) -> bool:
        if not calendar or not isinstance(latest, date):
            return False
        return calendar.day_of(latest) <= calendar.last_day

    return np.array([is_due(car_class.latest) for car_class in day.classes])


def batch_limit(day: StatedDay) -> Runs | None:
    """The batch limit as a term, if the day has one.

    It is hard: it belongs to no objective, and no sequence may have a unit of it.
    """
    if day.batch_limit is None:
        return None
    return Runs(
        name="batch limit",
        objective="",
        cars=day.cars,
        values=day.colours,
        within=range(day.cars),
        most=day.batch_limit,
        open_value=day.previous_colour,
        open_length=day.open_batch,
    )


class _Pickers(NamedTuple):
    """A day's two pickers. Both know today's classes, then each built car, then yesterday's cars.

    In the one for rules that reach back, yesterday's cars have their colours among their features.
    """

    for_today: CarPicker
    reaching_back: CarPicker

    @classmethod
    def of(cls, day: StatedDay, built: int) -> "_Pickers":
        first_built = len(day.previous) - built
        yesterday = day.previous[:first_built]
        today: tuple[Car | CarClass, ...] = (*day.classes, *day.previous[first_built:])
        names = [option.name for option in day.options]
        picker = CarPicker((*today, *yesterday), names, day.features)
        with_colours = with_colours_stated(yesterday, today, day.features)
        if with_colours is yesterday:
            return cls(picker, picker)
        return cls(picker, CarPicker((*today, *with_colours), names, day.features))

    def for_rule(self, rule: Rule) -> CarPicker:
        return self.reaching_back if rule.reaches_back else self.for_today


def tabulated(day: StatedDay, rules: Sequence[Rule]) -> tuple[Rule, ...]:
    """The rules with each user's function turned into its table for this day."""
    settled = []
    for rule in rules:
        if isinstance(rule.automaton, StepFunction):
            with rule.blamed("rule"):
                cars = (
                    _Pickers.of(day, _built_for(day, rule))
                    .for_rule(rule)
                    .rows(rule.automaton.columns)
                )
                table = rule.automaton.tabulated(cars[: _cars_read(day, rule)])
            rule = replace(rule, automaton=table)
        settled.append(rule)
    return tuple(settled)


def _cars_read(day: StatedDay, rule: Rule) -> int:
    """How many of a picker's first cars the rule reads."""
    earlier = len(day.previous) if rule.reaches_back else _built_for(day, rule)
    return len(day.classes) + earlier


def _built_for(day: StatedDay, rule: Rule) -> int:
    """How many of the earlier cars stand in the rule's positions. To a rule for the whole line, the
    past is as yesterday is. To one for some shifts, it fills their past places."""
    return day.frozen if rule.is_everywhere else day.built


def laid_rules(day: StatedDay, rules: Sequence[Rule]) -> tuple[LaidRule, ...]:
    """Each rule laid over the whole day. There, each built car is a class with a demand of 1."""
    pickers: dict[int, _Pickers] = {}
    laid = []
    for rule in rules:
        built = _built_for(day, rule)
        if built not in pickers:
            pickers[built] = _Pickers.of(day, built)
        calendar = day.calendar.from_now if day.calendar and rule.is_everywhere else day.calendar
        demand = np.append(day.demand, np.ones(built, np.int64))
        laid.append(
            LaidRule(rule, pickers[built].for_rule(rule), demand, day.cars + built, calendar)
        )
    return tuple(laid)


def of_rules(day: StatedDay, laid: Sequence[LaidRule]) -> tuple[Term, ...]:
    """The terms of the rules, the parts and the empty places, for the cars that can still move."""
    terms = [
        _left_of(term, day, _built_for(day, rule.rule)) for rule in laid for term in rule.terms
    ]
    terms += part_terms(day)
    within_limit("terms of rules", len(terms))
    return (*terms, *_of_empty_places(day))


def _left_of(term: Term, day: StatedDay, built: int) -> Term:
    """What is left of a whole day's term after the past, and then after the frozen cars."""
    if not built:
        return term
    classes = np.arange(len(day.classes))
    past, frozen = np.split(len(classes) + np.arange(built), [built - day.frozen])
    if len(past):
        term = term.after(past)[1].without_past_excess()
    if len(frozen):
        term = term.after(frozen)[1]
    return term.for_classes(classes)


def doubts_about(day: StatedDay, rules: Sequence[LaidRule]) -> Iterator[str]:
    """The warnings for these rules: what was assumed, and where one does less than it says.

    A rule that is accepted and then silently does nothing is worse than one that is refused.
    """
    cars = day.cars + day.built
    for laid in rules:
        rule = laid.rule
        yield from map(rule.remark, laid.doubts)
        if laid.is_past:
            continue  # That is the usual end of a rule, and the answer has a note on it.
        if laid.idle:
            yield rule.remark(laid.idle)
        elif not rule.phrase.per and max(stretch.stop for stretch in laid.stretches) > cars:
            yield rule.remark(f"ends early: the day has {cars} cars")
        elif rule.is_ratio and day.rule != "renault" and rule.phrase.size > cars:
            yield rule.remark(f"is a ratio, and the day's {cars} cars fill no window of it")
        if rule.objective not in day.objectives:
            yield rule.remark(f"is left out: no objective counts the {rule.priority} priority")


def fingerprint(day: StatedDay, rule_terms: Sequence[Term], terms: Sequence[Term]) -> str:
    """A hash of the problem, given the terms of the day's rules, and all of its terms.

    Saved files hold this hash. So what the days of an earlier release could not have is only
    appended, and only for a day that has it.
    """
    facts: list[object] = [
        [(option.capacity, option.window, option.priority) for option in day.options],
        [_facts_of_class(car_class) for car_class in day.classes],
        [(car.options, car.colour) for car in day.previous],
        (day.batch_limit, day.open_batch, day.objectives),
    ]
    if day.has_rules:
        facts.append([_facts_of_term(term) for term in rule_terms])
        facts.append(day.allowed_positions.tolist())
    if any(term.weight > 1 for term in terms):
        facts.append([term.weight for term in terms])
    if day.backlog:
        facts.append(day.places)
        facts.append(day.may_wait.tolist())
    if day.shifts:
        facts.append([(str(shift.day), shift.name, shift.cars) for shift in day.shifts])
        facts.append(is_due_on_the_line(day).tolist())
    if day.past and day.calendar:
        facts.append([day.calendar.cuts, day.calendar.now])
    if day.allows_empty_places:
        facts.append(day.empty_places)
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()


def _facts_of_class(car_class: CarClass) -> tuple[object, ...]:
    vehicles = sorted(car_class.vehicles)
    return car_class.label, car_class.demand, car_class.options, car_class.colour, vehicles


def _facts_of_term(term: Term) -> list[object]:
    priority = term.rule.priority if term.rule else None
    return [priority, *term.facts()]
