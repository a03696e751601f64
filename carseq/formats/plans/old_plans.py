"""What a plan's file says beside its sequence: each car's day and shift, and the cars that are
built."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import time
from typing import Any

from carseq.cars import Label, empty_name, with_empty_places
from carseq.errors import InputError, quoted
from carseq.formats.books.week import states
from carseq.formats.jsonfile import member
from carseq.formats.native import result_from_json
from carseq.formats.plans.rows import cells_under
from carseq.formats.sheets.grid import Row
from carseq.formats.tables import value_columns
from carseq.formats.tables.reading import Reading
from carseq.formats.tables.table import Table
from carseq.model import Instance
from carseq.restrictions.old_plan import Described, OldPlan, Slot
from carseq.values.hour_columns import time_of_day


def from_rows(
    cars: Sequence[Label], table: Table, past: Sequence[Row], id_at: int, reading: Reading
) -> OldPlan:
    """The `cars` are those of the table's first rows. The rows of its `past` are no longer in
    it."""
    line = table.rows[: len(cars)]
    slots = _slots(replace(table, rows=[*past, *line]), reading)
    state = states.our_column(table, states.STATE)
    ids = [
        empty_name(1) if states.is_in_state(row, state, states.EMPTY) else row.cell(id_at)
        for row in past
    ]
    rows = {row.cell(id_at): row for row in (*table.rows, *past)}

    def describe(today: Instance, wanted: Sequence[str]) -> list[Described]:
        own = today.own_rows
        if not own or not own.read_cars:
            raise InputError(f"the built order {quoted(wanted[0])} is not among the day's cars")
        part = replace(table, rows=[rows[id_] for id_ in wanted])
        cells = cells_under(own.header, part)
        return list(map(Described, own.read_cars(today, part), cells))

    built = list(zip(ids, slots, strict=False))
    numbered = [slot._replace(position=k) for k, slot in enumerate(slots[len(past) :], 1)]
    return OldPlan(cars, numbered, built, describe)


def _slots(table: Table, reading: Reading) -> list[Slot]:
    """A column `day` is the plan's own only beside a column `shift`."""
    day_at, shift_at, time_at = (
        states.our_column(table, name) for name in ("day", "shift", "time")
    )
    if day_at is None or shift_at is None or not value_columns.holds_dates(table, day_at):
        return [Slot()] * len(table.rows)
    with reading.faults:
        days = value_columns.dates_in(table, day_at, reading)
    times: dict[str, time] = {}
    for cell in set(table.cells(time_at)) if time_at is not None else ():
        with suppress(InputError):  # Without a time, a car's turn in its shift tells as much.
            times[cell] = time_of_day(cell)
    slots = []
    for row in table.rows:
        when = days.get(row.cell(day_at))
        slots.append(
            Slot(None, when.day if when else None, row.cell(shift_at), times.get(row.cell(time_at)))
        )
    return slots


def from_result(cars: Sequence[Label], data: dict[str, Any]) -> OldPlan:
    """For a result's JSON. Only one with shifts or a past is read in full, since that takes a
    while."""
    empty = member(data, "empty", list, [])
    line = with_empty_places(cars, empty)
    problem = member(data, "problem", dict, {})
    if "sequence" in data and (problem.get("shifts") or problem.get("past")):
        with suppress(InputError):  # A result that is at fault still gives its sequence.
            saved = OldPlan.of_result(result_from_json(data))
            return saved.with_entries(line, saved.slots)
    return OldPlan(line)
