"""An instance's ratios, rules, colours and positions as terms."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from carseq.limits import within_limit
from carseq.rules.picking import Picker
from carseq.rules.rule import Rule
from carseq.terms.from_rules import LaidRule
from carseq.terms.neighbours import ColourChanges
from carseq.terms.objectives import COLOUR, MUST
from carseq.terms.placement import Placement
from carseq.terms.runs import Runs
from carseq.terms.spans import NO_CAP, Limit, Series, Spans
from carseq.terms.term import Term

if TYPE_CHECKING:
    from carseq.cars import Car, CarClass
    from carseq.model import Instance


def of_options(day: "Instance") -> Iterator[Spans]:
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


def of_classes(day: "Instance") -> Iterator[Term]:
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
        yield Placement(name="positions", objective=MUST, cars=day.cars, first=first, stop=stop)


def batch_limit(day: "Instance") -> Runs | None:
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


def laid_rules(day: "Instance", rules: Sequence[Rule]) -> tuple[LaidRule, ...]:
    """Each is laid over the whole day, in which a built car is a class of its own."""
    if not rules:
        return ()
    yesterday = len(day.previous) - day.built
    today: tuple[Car | CarClass, ...] = (*day.classes, *day.previous[yesterday:])
    names = [option.name for option in day.options]
    picker = Picker((*today, *day.previous[:yesterday]), names, day.features)
    demand = np.append(day.demand, np.ones(day.built, np.int64))
    return tuple(LaidRule(rule, picker, demand) for rule in rules)


def of_rules(day: "Instance") -> tuple[Term, ...]:
    """If today's first cars are built, they are each term's prefix."""
    classes = np.arange(len(day.classes))
    terms = tuple(term for laid in day.laid_rules for term in laid.terms)
    within_limit("terms of rules", len(terms))
    if not day.built:
        return terms
    built = len(classes) + np.arange(day.built)
    return tuple(term.after(built)[1].for_classes(classes) for term in terms)


def doubts_about(day: "Instance", rules: Sequence[Rule]) -> Iterator[str]:
    """A rule that is accepted and then does nothing is worse than one that is refused."""
    cars = day.cars + day.built
    for laid in laid_rules(day, rules):
        yield from map((rule := laid.rule).remark, laid.doubts)
        if laid.idle:
            yield rule.remark(laid.idle)
        elif rule.stretch(cars).stop > cars:
            yield rule.remark(f"ends early: the day has {cars} cars")
        elif rule.is_ratio and day.rule != "renault" and rule.phrase.size > cars:
            yield rule.remark(f"is a ratio, and the day's {cars} cars fill no window of it")
        if rule.objective not in day.objectives:
            yield rule.remark(f"is left out: no objective counts the {rule.priority} priority")
