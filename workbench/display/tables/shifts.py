"""A week's plan by shift, its late orders and its backlog."""

from datetime import date

from carseq import Instance, Result
from carseq.rules.shifts import BACKLOG
from carseq.values.calendar_words import day_in_words
from workbench.display.terminal import say, show_table
from workbench.display.words import counted

SHIFTS_LISTED, LATE_LISTED = 42, 20
Rows = tuple[list[str], list[list[object]]]


def in_brief(instance: Instance) -> str:
    assert instance.calendar
    days, places = sorted({shift.day for shift in instance.shifts}), instance.calendar.places
    span = " to ".join(map(day_in_words, dict.fromkeys([days[0], days[-1]])))
    return f"{counted(len(instance.shifts), 'shift')} with {counted(places, 'place')}, {span}."


def _day(text: str) -> str:
    return f"{day_in_words(date.fromisoformat(text))[:3]} {text}"


def shift_rows(result: Result) -> Rows:
    instance, sums = result.instance, result.shifts
    names = ["colour_changes"] * bool(instance.colour_names) + ["conflicts"]
    names += ["broken_musts"] * any(o.is_must for o in instance.ranking.values()) + ["late"]
    rows: list[list[object]] = [
        [
            _day(own["day"]),
            own["shift"],
            own["cars"] if own["cars"] == own["places"] else f"{own['cars']} of {own['places']}",
            *(own[name] for name in names),
        ]
        for own in sums
    ]
    return ["day", "shift", "cars", *(name.replace("_", " ") for name in names)], rows


def late_rows(result: Result) -> Rows:
    calendar, rows = result.instance.calendar, list[list[object]]()
    for late in result.late:
        assert calendar
        shift = late["position"] and calendar.shift_at(result.instance.built + late["position"] - 1)
        planned = f"{_day(shift.day.isoformat())}, {shift.name}" if shift else BACKLOG
        rows.append([late["order"], _day(late["due"]), planned, late["days_late"]])
    return ["late order", "due", "planned", "days late"], rows


def show_week(result: Result) -> None:
    if not result.instance.shifts:
        return
    for (headers, rows), most, left in (
        (shift_rows(result), SHIFTS_LISTED, 2),
        (late_rows(result), LATE_LISTED, 3),
    ):
        if rows:
            say()
            show_table(headers, rows[:most], range(left))
        if len(rows) > most:
            say(f"And {len(rows) - most:,} more: the workbook, the page and --json have them all.")
