"""What a result says under `replan`: how its plan differs from the one that was handed out."""

from collections import Counter
from datetime import date
from typing import Any

import numpy as np

from carseq.cars import Label, is_empty_name
from carseq.model import Instance
from carseq.mornings.new_days import new_days
from carseq.restrictions import moves
from carseq.restrictions.old_plan import OldPlan
from carseq.restrictions.problem import Problem, Reduction
from carseq.scoring import sequence_costs


def of_shifts(
    problem: Problem, reduction: Reduction, plan: np.ndarray, is_best: bool
) -> dict[str, Any]:
    """For a run from a start, whose moves do not count."""
    assert problem.update
    added, old = problem.update.added, problem.placed_old_cars
    if problem.line.backlog:  # The other new orders were in the backlog, or have joined it.
        joined = Counter(reduction.cars_of(plan)) - Counter(old)
        added = list((joined & Counter(added)).elements())
    shifts = reduction.baseline.shifts(plan)
    return {
        "added": [car for car in added if not is_empty_name(car)],
        "dropped": problem.update.dropped,
        "moved": int(np.count_nonzero(shifts)),
        "largest_shift": int(shifts.max(initial=0)),
        "total_shift": int(shifts.sum()),
        "max_shift": problem.restrictions.max_shift,
        "is_best": is_best,
        "start": old,
    }


def of_mending(
    problem: Problem, reduction: Reduction, plan: np.ndarray, is_best: bool
) -> dict[str, Any]:
    """For a mending: its moves and steps, and what it was asked."""
    assert problem.update and problem.handed_out is not None
    cars = reduction.cars_of(plan)
    asked = problem.restrictions.to_json()
    return {
        **of_changes(problem.handed_out, problem.update.dropped, problem.line, cars),
        "costs_before": costs_before(problem),
        **{key: asked[key] for key in ("pins", "worth", "max_moves", "freeze", "max_shift")},
        "is_best": is_best,
    }


def of_changes(
    handed_out: OldPlan, dropped: list[Label], line: Instance, cars: list[Label]
) -> dict[str, Any]:
    """The moves and steps from a plan, whose `dropped` orders are cancelled, to these cars."""
    gone = [*dropped, *filter(is_empty_name, handed_out)]
    told = moves.account(handed_out, gone, cars)
    return {
        **told,
        **_of_days(handed_out, gone, line, cars),
        "added": orders_added(told["steps"]),
        "dropped": dropped,
        "plan": list(handed_out),
    }


def costs_before(problem: Problem) -> dict[str, int]:
    """What the plan that was handed out would cost today."""
    day, sequence = problem.unchanged
    return dict(zip(day.objectives, sequence_costs(day, sequence), strict=True))


def no_old_cars(problem: Problem) -> list[Label]:
    """The entries of the start that can make no move: its cancelled orders, and its empty
    places."""
    assert problem.update and problem.handed_out is not None
    return [*problem.update.dropped, *filter(is_empty_name, problem.handed_out)]


def orders_added(steps: list[dict[str, Any]]) -> list[Label]:
    """The orders that these steps bring to the line."""
    return [
        step["order"] for step in steps if step["from"] is None and not is_empty_name(step["order"])
    ]


def dated_cars(problem: Problem) -> list[tuple[Label, date | None]]:
    """The start's cars that are still ordered, each with its day."""
    assert problem.handed_out is not None
    return _dated(problem.handed_out, no_old_cars(problem))


def _dated(plan: OldPlan, gone: list[Label]) -> list[tuple[Label, date | None]]:
    return [(plan[k], plan.slots[k].day) for k in moves.still_ordered(plan, gone)]


def _of_days(plan: OldPlan, gone: list[Label], line: Instance, cars: list[Label]) -> dict[str, Any]:
    """Where the old plan had each of its cars, and which of them now have another day."""
    slots = plan.slots
    keys: dict[str, Any] = {}
    if any(slot.position not in (None, place) for place, slot in enumerate(slots, 1)):
        keys["plan_positions"] = [slot.position for slot in slots]
    if line.calendar:
        changes = new_days(line, _dated(plan, gone), cars)
        keys["plan_days"] = [slot.day and slot.day.isoformat() for slot in slots]
        keys |= {"day_changes": len(changes), "new_days": changes}
    return keys
