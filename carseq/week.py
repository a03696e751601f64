"""A sequence by day and shift: what each shift builds and costs, and which orders are late."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import Any

import numpy as np

from carseq.cars import Label
from carseq.model import Instance
from carseq.rules.shifts import SHIFT
from carseq.scoring import sequence_conflicts
from carseq.sequences import left_out, to_classes
from carseq.terms.lateness import NEVER_DUE, Lateness
from carseq.terms.neighbours import ColourChanges


def _due_days(instance: Instance) -> np.ndarray:
    """For each class, the number of the first day that a rule or its `latest` date asks for."""
    assert instance.calendar
    own = [
        instance.calendar.day_of(kind.latest).toordinal()
        if isinstance(kind.latest, date)
        else NEVER_DUE
        for kind in instance.classes
    ]
    ruled = (term.due for term in instance.applied_rules if isinstance(term, Lateness))
    return np.min([np.array(own), *ruled], axis=0)


def late_orders(instance: Instance, sequence: Sequence[Label]) -> list[dict[str, Any]]:
    """One in the backlog has no position, and is taken as built on the day after the last."""
    calendar = instance.calendar
    if not calendar:
        return []
    cars = [*sequence, *left_out(instance, sequence)]
    days = calendar.day_numbers(instance.built + len(sequence))[instance.built :]
    days = np.append(days, np.full(instance.backlog, calendar.backlog_day))
    due = _due_days(instance)[to_classes(instance, cars)]
    return [
        {
            "order": cars[k],
            "position": k + 1 if k < len(sequence) else None,
            "due": date.fromordinal(due[k]).isoformat(),
            "days_late": int(days[k] - due[k]),
        }
        for k in np.flatnonzero(days > due).tolist()
    ]


def missed_times(instance: Instance, sequence: Sequence[Label]) -> int:
    """How many orders start on their last day, but after their latest time."""
    calendar = instance.calendar
    if not calendar:
        return 0
    classes = to_classes(instance, sequence)
    days = calendar.day_numbers(instance.built + len(classes))[instance.built :]
    has_time = np.array([isinstance(kind.latest, datetime) for kind in instance.classes])
    is_behind = np.arange(len(classes)) >= instance.allowed_positions[classes, 1]
    return int((has_time[classes] & is_behind & (days <= _due_days(instance)[classes])).sum())


def shift_sums(instance: Instance, sequence: Sequence[Label]) -> list[dict[str, Any]]:
    """A cost counts in the shift in which its window or span ends."""
    calendar = instance.calendar
    if not calendar:
        return []
    stretches = calendar.each(SHIFT)
    stops = [stretch.stop - instance.built for stretch in stretches]
    sums = [Counter[str]() for _ in stretches]
    for what, last, units in _costs(instance, sequence):
        sums[bisect_left(stops, min(last, instance.cars))][what] += units
    first, stop = instance.built, instance.built + instance.cars
    return [
        {"day": shift.day.isoformat(), "shift": shift.name, "places": shift.cars}
        | {"cars": len(range(max(stretch.start, first), min(stretch.stop, stop)))}
        | {name: own[name] for name in ("colour_changes", "conflicts", "broken_musts", "late")}
        for shift, stretch, own in zip(instance.shifts, stretches, sums, strict=True)
    ]


def _costs(instance: Instance, sequence: Sequence[Label]) -> Iterator[tuple[str, int, int]]:
    """Each one's sort, its last position from 1, and its units."""
    classes = to_classes(instance, sequence)
    for option, start, _, cost in sequence_conflicts(instance, classes):
        yield "conflicts", start + instance.options[option].window, cost
    for term in (term for term in instance.terms if term.option is None):
        objective = instance.ranking.get(term.objective)
        if isinstance(term, ColourChanges):
            what = "colour_changes"
        elif objective and objective.is_must:
            what = "broken_musts"
        elif objective and term.rule and not term.rule.is_ordinary_cost:
            what = "conflicts"
        else:
            continue
        yield from ((what, f.stop, f.units) for f in term.faults(classes) if f.start < len(classes))
    for late in late_orders(instance, sequence):
        if late["position"]:
            yield "late", late["position"], 1
