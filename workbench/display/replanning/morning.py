"""The past, the empty places and the changes of day, in words."""

from datetime import date
from itertools import groupby
from typing import Any

from carseq import Instance, Result
from carseq.restrictions.old_plan import slots_of
from carseq.values.calendar_words import day_in_words
from workbench.display.words import counted, some

# The terminal names so many of each, and only counts the others.
IDS_NAMED = 12
STRETCHES_NAMED = 6
CHANGES_LISTED = 20


def past(instance: Instance) -> list[str]:
    """Where the plan begins, and what lies before that."""
    if not instance.past:
        return []
    sentences = []
    if instance.calendar:
        sentences.append(f"The plan begins on {place_in_words(instance, 1)}, which is position 1.")
    waiting = instance.past.not_reached
    if waiting:
        verb = "was" if len(waiting) == 1 else "were"
        sentences.append(
            f"{counted(len(waiting), 'planned car')} {verb} not reached: "
            f"{some(waiting, IDS_NAMED)}."
        )
    return sentences


def place_in_words(instance: Instance, position: int) -> str:
    """The day, shift and time of a position, which counts from 1."""
    slot = slots_of(instance)[position - 1]
    if not slot.day:
        return f"position {position}"
    clock = f" at {slot.starts:%H:%M}" if slot.starts is not None else ""
    return f"{day_in_words(slot.day)}, {slot.shift}{clock}"


def empty_places(result: Result) -> list[str]:
    """How many there are, and where."""
    if not result.empty:
        return []
    calendar, built = result.instance.calendar, result.instance.built
    if calendar:
        shifts = groupby(calendar.shift_at(built + position - 1) for position in result.empty)
        where = [
            f"{len(list(own)):,} on {day_in_words(shift.day)}, {shift.name}"
            for shift, own in shifts
        ]
    else:
        where = [f"position {position}" for position in result.empty]
    more = "; and more" if len(where) > STRETCHES_NAMED else ""
    verb = "stays" if len(result.empty) == 1 else "stay"
    return [
        f"{counted(len(result.empty), 'place')} {verb} empty: "
        f"{'; '.join(where[:STRETCHES_NAMED])}{more}."
    ]


def day_changes(replan: dict[str, Any]) -> list[str]:
    """How many orders change their day. That is news even for one that keeps its turn."""
    count = replan.get("day_changes")
    if not count:
        return []
    verb = "changes its" if count == 1 else "change their"
    return [f"{counted(count, 'order')} {verb} day."]


def day_change_rows(replan: dict[str, Any]) -> tuple[list[str], list[list[object]]]:
    """The headers, and a row for each order that changes its day."""
    rows: list[list[object]] = [
        [change["order"], _day(change["from"]), _day(change["to"])]
        for change in replan.get("new_days", [])
    ]
    return ["changes its day", "from", "to"], rows


def _day(text: str | None) -> str:
    return day_in_words(date.fromisoformat(text)) if text else "the backlog"
