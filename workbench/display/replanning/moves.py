"""A mended plan's moves, as a list that a person can carry out."""

from itertools import groupby
from typing import Any

from carseq import Result
from carseq.cars import Label, is_empty_name
from carseq.restrictions.moves import handed_out_position
from carseq.values.calendar_words import day_in_words
from workbench.display.words import counted

STEPS_LISTED = 60  # The terminal lists this many steps, and only counts the others.


def mending_of(result: Result) -> dict[str, Any] | None:
    """What the `replan` command says of its result, or None if another solver made the result."""
    replan = result.details.get("replan", {})
    return replan if "moves" in replan else None


def steps(result: Result) -> list[str]:
    """What to do to the plan that was handed out, step by step. Old positions are that plan's.

    The moves come first, since they are what suppliers must hear of. Then the cancelled orders go,
    the new ones come, and last the places are left empty.
    """
    replan = mending_of(result)
    if not replan or _is_unchanged(result, replan):
        return []
    line = result.line
    is_old = [place is not None for place in replan["old_positions"]]
    is_a_car = [not is_empty_name(car) for car in line]
    moved, added = [], []
    for step in replan["steps"]:
        car, new = _name(result, step["order"]), step["to"]
        if is_empty_name(step["order"]):
            continue
        if step["from"] is None:
            added.append(f"add {car} {_place(result, line, new, is_a_car, 'at the front')}")
            continue
        place = "the backlog" if new is None else _place(result, line, new, is_old, "the front")
        old = handed_out_position(replan, step["from"])
        origin = "" if old is None else f" from {old}"
        moved.append(f"move {car}{origin} to {place}")
    cancelled = [f"take out {_name(result, car)}, which is cancelled" for car in replan["dropped"]]
    return moved + cancelled + added + _steps_of_empty_places(result, replan, is_a_car)


def _is_unchanged(result: Result, replan: dict[str, Any]) -> bool:
    """Whether no car moves, comes or goes, and the empty places are where they were."""
    if replan["dropped"] or not all(is_empty_name(step["order"]) for step in replan["steps"]):
        return False
    old_empty = [place for place, car in enumerate(replan["plan"], 1) if is_empty_name(car)]
    return old_empty == result.empty


def _steps_of_empty_places(
    result: Result, replan: dict[str, Any], is_a_car: list[bool]
) -> list[str]:
    found = []
    old_empty = sum(map(is_empty_name, replan["plan"]))
    if old_empty:
        found.append(f"close up the old plan's {counted(old_empty, 'empty place')}")
    line, position = result.line, 1
    for are_cars, run in groupby(is_a_car):
        length = len(list(run))
        if not are_cars:
            place = _place(result, line, position, is_a_car, "at the front")
            found.append(f"leave {counted(length, 'place')} empty {place}")
        position += length
    return found


def _name(result: Result, car: Label) -> str:
    return str(car) if result.vehicles else f"a car of class {car}"


def _place(
    result: Result, line: list[Label], position: int, is_there: list[bool], front: str
) -> str:
    """A new position in words: just after the last car before it that `is_there` by this step, or
    else the words for the `front`."""
    before = next((index for index in range(position - 2, -1, -1) if is_there[index]), None)
    place = front if before is None else f"just after {_name(result, line[before])}"
    where = f"position {position}"
    calendar = result.instance.calendar
    if calendar:
        shift = calendar.shift_at(result.instance.built + position - 1)
        where += f", {day_in_words(shift.day)}, {shift.name}"
    return f"{place} ({where})"


def in_brief(replan: dict[str, Any]) -> str:
    """A mending in figures, such as "3 moves, 2 added, 1 cancelled"."""
    parts = [counted(replan["moves"], "move")]
    if replan["added"]:
        parts.append(f"{len(replan['added']):,} added")
    if replan["dropped"]:
        parts.append(f"{len(replan['dropped']):,} cancelled")
    return ", ".join(parts)


def verdict(result: Result, replan: dict[str, Any]) -> list[str]:
    """How a mending weighed costs against moves, and whether it is proven best."""
    sentences = []
    if _is_unchanged(result, replan):
        has_new_days = replan.get("day_changes")
        sentences.append(
            "Each car keeps its turn." if has_new_days else "The plan stands as it is."
        )
    if "worth" not in replan:  # The plan was changed by hand, and by no one search.
        return sentences
    if replan["worth"] is None:
        measure = "The objectives come first"
    else:
        measure = f"A unit of the leading objective is worth {counted(replan['worth'], 'move')}"
    if replan["max_moves"] is not None:
        measure += f", within {counted(replan['max_moves'], 'move')}"
    if replan["is_best"]:
        proof = "No mending is better, and none with fewer moves is as good."
    else:
        proof = "It is the best mending that was found, and is not proven best."
    sentences.append(f"{measure}. {proof}")
    return sentences
