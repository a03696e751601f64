"""A mended plan's moves, as a list that a person can carry out."""

from typing import Any

from carseq import Result
from carseq.cars import Label
from carseq.values.calendar_words import day_in_words
from workbench.display.words import counted

STEPS_LISTED = 60


def mending_of(result: Result) -> dict[str, Any] | None:
    """What `replan` says of its result; None for that of any other solver."""
    replan = result.details.get("replan", {})
    return replan if "moves" in replan else None


def steps(result: Result) -> list[str]:
    """The old positions are those of the plan that was handed out."""
    replan = mending_of(result)
    if not replan:
        return []
    cancelled = [f"take out {_name(result, car)}, which is cancelled" for car in replan["dropped"]]
    return cancelled + [_step(result, step) for step in replan["steps"]]


def _name(result: Result, car: Label) -> str:
    return str(car) if result.vehicles else f"a car of class {car}"


def _step(result: Result, step: dict[str, Any]) -> str:
    car, old, new = _name(result, step["order"]), step["from"], step["to"]
    if new is None:
        return f"move {car} from {old} to the backlog"
    place = f"just after {_name(result, step['after'])}" if new > 1 else "the front"
    where = f"position {new}"
    calendar = result.instance.calendar
    if calendar:
        shift = calendar.shift_at(result.instance.built + new - 1)
        where += f", {day_in_words(shift.day)}, {shift.name}"
    if old is None:
        return f"add {car} {'at ' * (new == 1)}{place} ({where})"
    return f"move {car} from {old} to {place} ({where})"


def in_brief(replan: dict[str, Any]) -> str:
    new, gone = len(replan["added"]), len(replan["dropped"])
    parts = [
        counted(replan["moves"], "move"),
        *[f"{new:,} added"] * bool(new),
        *[f"{gone:,} cancelled"] * bool(gone),
    ]
    return ", ".join(parts)


def verdict(replan: dict[str, Any]) -> list[str]:
    worth, most = replan["worth"], replan["max_moves"]
    measure = (
        "The objectives come first"
        if worth is None
        else f"A unit of the leading objective is worth {counted(worth, 'move')}"
    )
    measure += f", within {counted(most, 'move')}." if most is not None else "."
    proof = (
        "No mending is better, and none with fewer moves is as good."
        if replan["is_best"]
        else "It is the best mending that was found, and is not proven best."
    )
    unchanged = ["The plan stands as it is."] * (not replan["steps"] and not replan["dropped"])
    return [*unchanged, f"{measure} {proof}"]
