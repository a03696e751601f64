"""What a result says under `replan`: how its plan differs from the one that was handed out."""

from collections import Counter
from typing import Any

import numpy as np

from carseq.restrictions import moves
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
        "added": added,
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
    assert problem.update and problem.start is not None
    line = problem.line
    told = moves.account(problem.start, problem.update.dropped, reduction.cars_of(plan))
    before = sequence_costs(line, reduction.unchanged_sequence)
    asked = problem.restrictions.to_json()
    return told | {
        "added": [step["order"] for step in told["steps"] if step["from"] is None],
        "dropped": problem.update.dropped,
        "costs_before": dict(zip(line.objectives, before, strict=True)),
        "plan": problem.start,
        **{key: asked[key] for key in ("pins", "worth", "max_moves", "freeze", "max_shift")},
        "is_best": is_best,
    }
