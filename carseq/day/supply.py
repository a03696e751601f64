"""Parts as terms. Each delivery limits the pieces that the cars before it may take."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from math import gcd
from typing import NamedTuple

import numpy as np

from carseq.day.parts import Part, moment_in_words
from carseq.day.stated import StatedDay
from carseq.rules.picking import CarPicker, Pickable
from carseq.rules.shifts import needs_shifts
from carseq.terms.objectives import MUST
from carseq.terms.spans import Limit, Series, Spans
from carseq.values.when import When


class Supply(NamedTuple):
    """The cars before the position `stop` may take so many `pieces`. Then more arrive, at the
    moment `until`. Positions count from the first place that is not past."""

    stop: int
    pieces: int
    until: date | None


def rows_by_part(parts: Sequence[Part]) -> dict[str, list[Part]]:
    """The rows of each part, by its name."""
    rows: dict[str, list[Part]] = {}
    for part in parts:
        rows.setdefault(part.name, []).append(part)
    return rows


def pieces_taken(day: StatedDay, rows: Sequence[Part], cars: Sequence[Pickable]) -> np.ndarray:
    """How many pieces of one part each of the cars takes. One that meets several of its conditions
    takes the most that any of them asks."""
    picker = CarPicker((*cars, *day.classes), [option.name for option in day.options], day.features)
    taken = np.zeros(len(cars), np.int64)
    for row in {(row.when, row.per_car): row for row in rows}.values():
        (marks,) = picker.marks(row.as_rule())
        taken = np.maximum(taken, row.per_car * marks[: len(cars)])
    return taken


def arrival_place(day: StatedDay, row: Part) -> int:
    """The first position that the row's pieces can serve."""
    if row.arrives is None:
        return 0
    if not day.calendar:
        with row.as_rule().blamed("arrives"):
            raise needs_shifts("a delivery's date")
    return max(0, day.calendar.first_place_from(row.arrives) - day.calendar.now)


def pieces_used(day: StatedDay, name: str) -> int:
    """What the cars that are built have taken of a part."""
    return dict(day.past.parts_used).get(name, 0) if day.past else 0


def supplies(day: StatedDay, rows: Sequence[Part]) -> list[Supply]:
    """One part's limits, from the front of the line. The last one holds for all of it."""
    cars = day.cars + day.frozen
    pieces = -pieces_used(day, rows[0].name)
    found: list[Supply] = []
    for row in sorted(rows, key=lambda row: When.of(row.arrives or date.min).start):
        stop = min(arrival_place(day, row), cars)
        if stop > (found[-1].stop if found else 0):
            found.append(Supply(stop, max(0, pieces), row.arrives))
        pieces += row.quantity
    if not found or found[-1].stop < cars:
        found.append(Supply(cars, max(0, pieces), None))
    return found


def part_terms(day: StatedDay) -> Iterator[Spans]:
    """A must for each limit that the orders could pass."""
    frozen = day.previous[len(day.previous) - day.frozen :]
    classes = np.arange(len(day.classes))
    for name, rows in rows_by_part(day.parts).items():
        taken = pieces_taken(day, rows, (*day.classes, *frozen))
        # Where each car takes the same, a load is a count of cars, which more engines can bound.
        unit = gcd(*taken.tolist()) or 1
        needed = int(day.demand @ taken[classes] + taken[len(classes) :].sum())
        for supply in supplies(day, rows):
            if supply.pieces >= needed:
                continue
            most = supply.pieces // unit
            term = Spans(
                name=name,
                objective=MUST,
                cars=day.cars + day.frozen,
                rule=replace(rows[0].as_rule(), rule=f"at most {most}", positions=(1, supply.stop)),
                picks=(" or ".join(dict.fromkeys(row.when for row in rows)),),
                amounts=taken // unit,
                earlier=np.zeros(0, np.int64),
                series=(Series(0, 1, supply.stop, supply.stop, 0, most),),
                limit=Limit(most=most),
            )
            yield term.after(len(classes) + np.arange(day.frozen))[1].for_classes(classes)


def doubts_about_use(day: StatedDay) -> Iterator[str]:
    """Built cars cannot have taken more than there was, so a stock or a delivery must be wrong."""
    for name, rows in rows_by_part(day.parts).items():
        arrived = sum(row.quantity for row in rows if arrival_place(day, row) == 0)
        used = pieces_used(day, name)
        if used > arrived:
            yield rows[0].remark(
                f"has {arrived:,} in stock or delivered so far, and the built cars took {used:,}. "
                "The stock is the one when the table of shifts begins"
            )


def doubts_about_parts(day: StatedDay) -> Iterator[str]:
    """A row that has no bearing on the plan may well be a slip."""
    for rows in rows_by_part(day.parts).values():
        if not day.demand @ pieces_taken(day, rows, day.classes):
            yield rows[0].remark(f"is needed by no order, since none has {rows[0].when!r}")
        for row in rows:
            if row.arrives is None or not day.calendar:
                continue
            arrives = f"arrives on {moment_in_words(row.arrives)}"
            if day.calendar.first_place_from(row.arrives) == day.calendar.places:
                yield row.remark(f"{arrives}, after the last shift's cars, so no car can use that")
            elif day.calendar.day_of(row.arrives) < day.calendar.days[0]:
                yield row.remark(
                    f"{arrives}, before the first shift, and that is added to the stock: take the "
                    "row out if the stock has it already"
                )
