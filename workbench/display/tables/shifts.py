"""A week's plan by shift, its late orders and its backlog."""

from datetime import date

from carseq import Instance, Result
from carseq.rules.shifts import BACKLOG
from carseq.values.calendar_words import day_in_words
from workbench.display.terminal import say, show_table
from workbench.display.words import counted

# The terminal lists this many rows of each table, and only counts the others.
SHIFTS_LISTED = 42  # These are two weeks of three shifts a day.
LATE_LISTED = 20

Rows = tuple[list[str], list[list[object]]]


def in_brief(instance: Instance) -> str:
    """How many shifts and places a week has, and from when to when it runs."""
    assert instance.calendar
    days = sorted({shift.day for shift in instance.shifts})
    span = day_in_words(days[0])
    if len(days) > 1:
        span += f" to {day_in_words(days[-1])}"
    places = counted(instance.calendar.places, "place")
    return f"{counted(len(instance.shifts), 'shift')} with {places}, {span}."


def _day(text: str) -> str:
    """An ISO date with its weekday in front, such as "Mon 2027-03-01"."""
    return f"{day_in_words(date.fromisoformat(text))[:3]} {text}"


def shift_rows(result: Result) -> Rows:
    """The headers and rows of the table of each shift's cars and costs."""
    instance = result.instance
    figures = []
    if instance.colour_names:
        figures.append("colour_changes")
    figures.append("conflicts")
    if any(objective.is_must for objective in instance.ranking.values()):
        figures.append("broken_musts")
    figures.append("late")
    rows: list[list[object]] = []
    for shift in result.shifts:
        is_full = shift["cars"] == shift["places"]
        cars = shift["cars"] if is_full else f"{shift['cars']} of {shift['places']}"
        rows.append([_day(shift["day"]), shift["shift"], cars, *(shift[name] for name in figures)])
    return ["day", "shift", "cars", *(name.replace("_", " ") for name in figures)], rows


def late_rows(result: Result) -> Rows:
    """The headers and rows of the table of late orders."""
    instance = result.instance
    reasons = result.why
    rows: list[list[object]] = []
    for late in result.late:
        assert instance.calendar
        planned = BACKLOG
        if late["position"]:
            shift = instance.calendar.shift_at(instance.built + late["position"] - 1)
            planned = f"{_day(shift.day.isoformat())}, {shift.name}"
        why = reasons[str(late["order"])]
        rows.append([late["order"], _day(late["due"]), planned, why, late["days_late"]])
    return ["late order", "due", "planned", "why", "days late"], rows


def show_week(result: Result) -> None:
    """Prints the shifts and the late orders, if the plan is for a week."""
    if result.instance.shifts:
        show_start_of(shift_rows(result), SHIFTS_LISTED, text_columns=2)
        show_start_of(late_rows(result), LATE_LISTED, text_columns=4)


def show_start_of(table: Rows, most: int, text_columns: int) -> None:
    """Prints a table's first rows, and says how many are left out."""
    headers, rows = table
    if rows:
        say()
        show_table(headers, rows[:most], left=range(text_columns))
    if len(rows) > most:
        say(f"And {len(rows) - most:,} more: the workbook, the page and --json have them all.")
