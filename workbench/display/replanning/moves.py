"""A mended plan's moves, as a list that a person can carry out."""

from typing import Any

from carseq import Result
from carseq.cars import Label
from carseq.values.calendar_words import day_in_words
from workbench.display.words import counted

STEPS_LISTED = 60  # The terminal lists this many steps, and only counts the others.


def mending_of(result: Result) -> dict[str, Any] | None:
    """What the `replan` command says of its result, or None if another solver made the result."""
    replan = result.details.get("replan", {})
    return replan if "moves" in replan else None


def steps(result: Result) -> list[str]:
    """What to do to the plan that was handed out, step by step. Old positions are that plan's."""
    replan = mending_of(result)
    if not replan:
        return []
    cancelled = [f"take out {_name(result, car)}, which is cancelled" for car in replan["dropped"]]
    return cancelled + [_step(result, step) for step in replan["steps"]]


def _name(result: Result, car: Label) -> str:
    return str(car) if result.vehicles else f"a car of class {car}"


def _step(result: Result, step: dict[str, Any]) -> str:
    """A new order has no old position, and one that goes to the backlog has no new position."""
    car = _name(result, step["order"])
    old = step["from"]
    new = step["to"]
    if new is None:
        return f"move {car} from {old} to the backlog"
    place = f"just after {_name(result, step['after'])}" if new > 1 else "the front"
    where = f"position {new}"
    calendar = result.instance.calendar
    if calendar:
        shift = calendar.shift_at(result.instance.built + new - 1)
        where += f", {day_in_words(shift.day)}, {shift.name}"
    if old is not None:
        return f"move {car} from {old} to {place} ({where})"
    if new == 1:
        return f"add {car} at {place} ({where})"
    return f"add {car} {place} ({where})"


def in_brief(replan: dict[str, Any]) -> str:
    """A mending in figures, such as "3 moves, 2 added, 1 cancelled"."""
    parts = [counted(replan["moves"], "move")]
    if replan["added"]:
        parts.append(f"{len(replan['added']):,} added")
    if replan["dropped"]:
        parts.append(f"{len(replan['dropped']):,} cancelled")
    return ", ".join(parts)


def verdict(replan: dict[str, Any]) -> list[str]:
    """How a mending weighed costs against moves, and whether it is proven best."""
    sentences = []
    if not replan["steps"] and not replan["dropped"]:
        sentences.append("The plan stands as it is.")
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
