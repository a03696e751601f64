"""An instance's ratios, rules, colours and positions as terms."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from carseq.cars import Car, CarClass
from carseq.day.stated import StatedDay
from carseq.machine.limits import within_limit
from carseq.rules.picking import CarPicker, with_colours_stated
from carseq.rules.rule import Rule
from carseq.rules.tabulation import StepFunction
from carseq.terms.from_rules import LaidRule
from carseq.terms.neighbours import ColourChanges
from carseq.terms.objectives import COLOUR, MUST
from carseq.terms.placement import Placement
from carseq.terms.runs import Runs
from carseq.terms.spans import NO_CAP, Limit, Series, Spans
from carseq.terms.term import Term


def of_options(day: StatedDay) -> Iterator[Spans]:
    for j, option in enumerate(day.options):
        starts = day.window_starts(j)
        windows = Series(starts.start, len(starts), option.window, 1, 0, option.capacity)
        yield Spans(
            name=option.name,
            objective=option.objective,
            cars=day.cars,
            weight=option.weight,
            option=j,
            amounts=day.needs[:, j],
            earlier=day.previous_needs[:, j],
            series=(windows,) if starts else (),
            limit=Limit(option.window, 0, option.capacity, slides=True, all_day=True),
            cap=1 if day.rule == "windows" else NO_CAP,
        )


def of_classes(day: StatedDay) -> Iterator[Term]:
    """The changes of their colours, and the limits on their positions."""
    if day.colour_names:
        yield ColourChanges(
            name="colour changes",
            objective=COLOUR,
            cars=day.cars,
            weight=day.colour_weight,
            values=day.colours,
            within=range(day.cars),
            previous=day.previous_colour,
        )
    if day.limits_positions:
        first, stop = day.allowed_positions.T
        needed = day.demand * is_due_on_the_line(day) if day.backlog else np.zeros_like(day.demand)
        yield Placement(
            name="positions", objective=MUST, cars=day.cars, first=first, stop=stop, needed=needed
        )


def is_due_on_the_line(day: StatedDay) -> np.ndarray:
    """For each class, whether the day after the last shift is past its latest one."""
    calendar = day.calendar

    def is_due(latest: int | date | None) -> bool:
        if not calendar or not isinstance(latest, date):
            return False
        return calendar.day_of(latest) <= calendar.last_day

    return np.array([is_due(kind.latest) for kind in day.classes])


def batch_limit(day: StatedDay) -> Runs | None:
    """It is hard: it belongs to no objective, and no sequence may have a unit of it."""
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


def _pickers(day: StatedDay) -> tuple[CarPicker, CarPicker]:
    """One for the rules on today alone, and one for those that reach back into yesterday. To both,
    a built car is a class of its own."""
    yesterday = len(day.previous) - day.built
    today: tuple[Car | CarClass, ...] = (*day.classes, *day.previous[yesterday:])
    names = [option.name for option in day.options]
    earlier = day.previous[:yesterday]
    picker = CarPicker((*today, *earlier), names, day.features)
    painted = with_colours_stated(earlier, today, day.features)
    return picker, picker if painted is earlier else CarPicker(
        (*today, *painted), names, day.features
    )


def tabulated(day: StatedDay, rules: Sequence[Rule]) -> tuple[Rule, ...]:
    """The rules with each user's function turned into its table for this day."""
    settled = []
    for rule in rules:
        if isinstance(rule.automaton, StepFunction):
            with rule.blamed():
                cars = _pickers(day)[rule.reaches_back].rows(rule.automaton.columns)
                table = rule.automaton.tabulated(cars[: _cars_read(day, rule)])
            rule = replace(rule, automaton=table)
        settled.append(rule)
    return tuple(settled)


def _cars_read(day: StatedDay, rule: Rule) -> int:
    return len(day.classes) + (len(day.previous) if rule.reaches_back else day.built)


def laid_rules(day: StatedDay, rules: Sequence[Rule]) -> tuple[LaidRule, ...]:
    """Each is laid over the whole day."""
    if not rules:
        return ()
    pickers = _pickers(day)
    demand, cars = np.append(day.demand, np.ones(day.built, np.int64)), day.cars + day.built
    return tuple(
        LaidRule(rule, pickers[rule.reaches_back], demand, cars, day.calendar) for rule in rules
    )


def of_rules(day: StatedDay, laid: Sequence[LaidRule]) -> tuple[Term, ...]:
    """If today's first cars are built, they are each term's prefix."""
    classes = np.arange(len(day.classes))
    terms = tuple(term for rule in laid for term in rule.terms)
    within_limit("terms of rules", len(terms))
    if not day.built:
        return terms
    built = len(classes) + np.arange(day.built)
    return tuple(term.after(built)[1].for_classes(classes) for term in terms)


def doubts_about(day: StatedDay, rules: Sequence[LaidRule]) -> Iterator[str]:
    """A rule that is accepted and then does nothing is worse than one that is refused."""
    cars = day.cars + day.built
    for laid in rules:
        rule = laid.rule
        yield from map(rule.remark, laid.doubts)
        if laid.idle:
            yield rule.remark(laid.idle)
        elif not rule.phrase.per and max(stretch.stop for stretch in laid.stretches) > cars:
            yield rule.remark(f"ends early: the day has {cars} cars")
        elif rule.is_ratio and day.rule != "renault" and rule.phrase.size > cars:
            yield rule.remark(f"is a ratio, and the day's {cars} cars fill no window of it")
        if rule.objective not in day.objectives:
            yield rule.remark(f"is left out: no objective counts the {rule.priority} priority")


def fingerprint(day: StatedDay, of_rules: Sequence[Term], terms: Sequence[Term]) -> str:
    """Saved files hold it, so what a day of an earlier release did not have is only appended."""
    facts: tuple = (
        [(option.capacity, option.window, option.priority) for option in day.options],
        [(k.label, k.demand, k.options, k.colour, sorted(k.vehicles)) for k in day.classes],
        [(car.options, car.colour) for car in day.previous],
        (day.batch_limit, day.open_batch, day.objectives),
    )
    if day.has_rules:
        facts += (
            [[term.rule and term.rule.priority, *term.facts()] for term in of_rules],
            day.allowed_positions.tolist(),
        )
    if any(term.weight > 1 for term in terms):
        facts += ([term.weight for term in terms],)
    if day.backlog:
        facts += (day.places, day.may_wait.tolist())
    if day.shifts:
        facts += (
            [(str(s.day), s.name, s.cars) for s in day.shifts],
            is_due_on_the_line(day).tolist(),
        )
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()
