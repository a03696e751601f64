"""Parts in a planner's words: what is ordered and what comes, and each shift's use and stock."""

import numpy as np

from carseq import Instance, Result
from carseq.day.parts import moment_in_words
from carseq.day.supply import arrival_place, pieces_taken, pieces_used, rows_by_part
from carseq.rules.shifts import SHIFT
from carseq.sequences import to_classes

Rows = tuple[list[str], list[list[object]]]
DELIVERIES_LISTED = 3


def supply_rows(instance: Instance) -> Rows:
    """A row for each part, with what its orders need."""
    rows: list[list[object]] = []
    for name, own in rows_by_part(instance.parts).items():
        needed = int(instance.demand @ pieces_taken(instance, own, instance.classes))
        stock = sum(row.quantity for row in own if row.arrives is None)
        deliveries = [
            f"{row.quantity:,} on {moment_in_words(row.arrives)}" for row in own if row.arrives
        ]
        listed = "; ".join(deliveries[:DELIVERIES_LISTED])
        if len(deliveries) > DELIVERIES_LISTED:
            listed += f"; and {len(deliveries) - DELIVERIES_LISTED} more"
        cars = " or ".join(dict.fromkeys(row.when for row in own))
        rows.append([name, cars, needed, stock, sum(row.quantity for row in own) - stock, listed])
    return ["part", "for", "needed", "stock", "to come", "deliveries"], rows


def use_rows(result: Result) -> Rows:
    """What suppliers are told: for each part and shift, what arrives, what is used, and what is
    left."""
    instance, calendar = result.instance, result.instance.calendar
    sequence = to_classes(instance, result.line)
    shifts: list[tuple[object, object, range]] = [(None, None, range(instance.cars))]
    if calendar:
        stretches = [
            range(max(0, own.start - calendar.now), own.stop - calendar.now)
            for own in calendar.each(SHIFT)
        ]
        shifts = [
            (shift.day, shift.name, own)
            for shift, own in zip(instance.shifts, stretches, strict=True)
            if own
        ]
    rows: list[list[object]] = []
    for name, own in rows_by_part(instance.parts).items():
        taken = pieces_taken(instance, own, instance.classes)[sequence]
        places = np.array([arrival_place(instance, row) for row in own])
        quantities = np.array([row.quantity for row in own])
        is_stock = np.array([row.arrives is None for row in own])
        stock = int(quantities @ is_stock) - pieces_used(instance, name)
        for day, shift, positions in shifts:
            arrives = int(
                quantities @ (~is_stock & (positions.start <= places) & (places < positions.stop))
            )
            used = int(taken[positions.start : positions.stop].sum())
            rows.append([name, day, shift, stock, arrives, used, stock + arrives - used])
            stock += arrives - used
    return ["part", "day", "shift", "stock before", "arrives", "used", "stock after"], rows
