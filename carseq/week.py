"""A sequence by day and shift: what each shift builds and costs, and which orders are late.

A *day number* is a date as `date.toordinal` gives it.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import Any, NamedTuple

import numpy as np

from carseq.cars import Label
from carseq.model import Instance
from carseq.rules.shifts import SHIFT
from carseq.scoring import sequence_conflicts
from carseq.sequences import left_out, to_classes
from carseq.terms.lateness import NEVER_DUE, Lateness
from carseq.terms.objectives import COLOUR, EMPTY
from carseq.terms.term import Term

_HEADINGS = ("colour_changes", "conflicts", "broken_musts", "late")  # of a shift's sums


class _Cost(NamedTuple):
    """Some units of cost under one of the `_HEADINGS`, in a span whose last position is from 1."""

    heading: str
    last_position: int
    units: int


def due_days(instance: Instance) -> np.ndarray:
    """For each class, the number of the first day that a rule or its `latest` date asks for."""
    assert instance.calendar
    due = np.full(len(instance.classes), NEVER_DUE)
    for index, car_class in enumerate(instance.classes):
        if isinstance(car_class.latest, date):
            due[index] = instance.calendar.day_of(car_class.latest).toordinal()
    for term in instance.applied_rules:
        if isinstance(term, Lateness):
            due = np.minimum(due, term.due)
    return due


def late_orders(instance: Instance, sequence: Sequence[Label]) -> list[dict[str, Any]]:
    """Each order that misses its due day, as a result's JSON has it.

    An order in the backlog has no position, and is taken as built on the day after the last shift.
    """
    calendar = instance.calendar
    if not calendar:
        return []
    cars = [*sequence, *left_out(instance, sequence)]
    days = calendar.day_numbers(instance.built + len(sequence))[instance.built :]
    days = np.append(days, np.full(instance.backlog, calendar.backlog_day))
    due = due_days(instance)[to_classes(instance, cars)]
    return [
        {
            "order": cars[index],
            "position": index + 1 if index < len(sequence) else None,
            "due": date.fromordinal(due[index]).isoformat(),
            "days_late": int(days[index] - due[index]),
        }
        for index in np.flatnonzero(days > due).tolist()
    ]


def missed_times(instance: Instance, sequence: Sequence[Label]) -> int:
    """How many orders start on their last day, but after their latest time."""
    calendar = instance.calendar
    if not calendar:
        return 0
    classes = to_classes(instance, sequence)
    days = calendar.day_numbers(instance.built + len(classes))[instance.built :]
    has_time = np.array([isinstance(car_class.latest, datetime) for car_class in instance.classes])
    is_past_its_limit = np.arange(len(classes)) >= instance.allowed_positions[classes, 1]
    keeps_its_day = days <= due_days(instance)[classes]
    return int((has_time[classes] & is_past_its_limit & keeps_its_day).sum())


def shift_sums(instance: Instance, sequence: Sequence[Label]) -> list[dict[str, Any]]:
    """What each shift builds and costs, as a result's JSON has it.

    A cost counts in the shift in which its window or span ends.
    """
    calendar = instance.calendar
    if not calendar:
        return []
    # The calendar's positions include the cars that are built, and the sequence's do not.
    stretches = calendar.each(SHIFT)
    stops = [stretch.stop - instance.built for stretch in stretches]
    sums: list[Counter[str]] = [Counter() for _ in stretches]
    for cost in _costs(instance, sequence):
        shift_index = bisect_left(stops, min(cost.last_position, instance.cars))
        sums[shift_index][cost.heading] += cost.units

    line = range(instance.built, instance.built + instance.cars)
    is_empty = instance.is_empty[to_classes(instance, sequence)]
    rows = []
    for shift, stretch, shift_sum in zip(instance.shifts, stretches, sums, strict=True):
        if calendar.has_begun and stretch.stop <= calendar.now:
            continue
        filled = range(max(stretch.start, line.start), min(stretch.stop, line.stop))
        empty = int(is_empty[filled.start - line.start : filled.stop - line.start].sum())
        row = {
            "day": shift.day.isoformat(),
            "shift": shift.name,
            "places": stretch.stop - max(stretch.start, calendar.now),
            "cars": len(filled) - empty,
        }
        for heading in _HEADINGS:
            row[heading] = shift_sum[heading]
        rows.append(row)
    return rows


def _costs(instance: Instance, sequence: Sequence[Label]) -> Iterator[_Cost]:
    """All costs on the line that count in a shift's sums. Those of the backlog count in none."""
    classes = to_classes(instance, sequence)
    for conflict in sequence_conflicts(instance, classes):
        window = instance.options[conflict.option].window
        yield _Cost("conflicts", conflict.start + window, conflict.cost)
    for term in instance.terms:
        heading = _heading_of(instance, term)
        if heading is None:
            continue
        for fault in term.faults(classes):
            if fault.start < len(classes):
                yield _Cost(heading, fault.stop, fault.units)
    for order in late_orders(instance, sequence):
        if order["position"]:
            yield _Cost("late", order["position"], 1)


def _heading_of(instance: Instance, term: Term) -> str | None:
    """The heading under which a term's faults count, if they do."""
    if term.option is not None:
        return None  # A ratio's conflicts are counted by their windows.
    if term.objective == EMPTY:
        return None
    if term.objective == COLOUR:
        return "colour_changes"
    objective = instance.ranking.get(term.objective)
    if objective is None:
        return None
    if objective.is_must:
        return "broken_musts"
    if term.rule and not term.rule.is_ordinary_cost:
        return "conflicts"
    return None
