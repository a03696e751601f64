"""The problem that is left once the first cars are fixed, worked out from plain data.

The solver has its own way of doing this. A bound for frozen cars is checked against this one, so
that a slip in either shows.
"""

from collections import Counter
from itertools import pairwise
from typing import Any

import numpy as np

from cp.verify.certificate import COLOUR, MUST, Problem, counted_windows


def after(problem: Problem, prefix: np.ndarray) -> tuple[Problem, Counter[str]]:
    """The rest of the day, and by objective what the prefix costs whatever follows it."""
    fixed, sunk = len(prefix), Counter[str]()
    used = np.bincount(prefix, minlength=len(problem["classes"])).tolist()
    cars = [problem["classes"][c] for c in prefix]
    previous = [*problem["previous"], *cars]
    for j, option in enumerate(problem["options"]):
        sunk[f"{option['priority']}_priority"] += _closed_windows(problem, j, previous)
    colours = [car.get("colour") for car in previous[-fixed - 1 :]]
    sunk[COLOUR] = sum(a != b for a, b in pairwise(colours) if None not in (a, b))
    first, stop = problem["allowed"][prefix].T
    sunk[MUST] = int(((np.arange(fixed) < first) | (np.arange(fixed) >= stop)).sum())
    rules = []
    for rule in problem["rules"]:
        rest, units = _rule_after(rule, prefix)
        rules.append(rest)
        sunk[rule["objective"]] += units
    classes = [
        kind | {"demand": kind["demand"] - count, "vehicles": []}
        for kind, count in zip(problem["classes"], used, strict=True)
    ]
    return problem | {
        "classes": classes,
        "previous": previous,
        "given_order": [],
        "open_batch": _open_batch(problem, cars),
        "rules": rules,
        "allowed": np.maximum(0, problem["allowed"] - fixed),
        "built": problem["built"] + fixed,
    }, sunk


def _closed_windows(problem: Problem, option: int, line: list[dict[str, Any]]) -> int:
    """The cost of the windows that end within the `line`: yesterday's cars and then the prefix."""
    capacity, window, _, counted = counted_windows(problem, option)
    so_far = np.cumsum([0, *(car["options"][option] for car in line)])
    stops = len(problem["previous"]) + np.array(counted, np.int64) + window
    stops = stops[stops <= len(line)]
    excess = np.maximum(0, so_far[stops] - so_far[np.maximum(0, stops - window)] - capacity)
    return int((excess > 0).sum() if problem["rule"] == "windows" else excess.sum())


def _open_batch(problem: Problem, cars: list[dict[str, Any]]) -> int:
    run = problem["open_batch"]
    last = problem["previous"][-1].get("colour") if problem["previous"] else None
    for car in cars:
        run, last = run + 1 if car.get("colour") == last else 1, car.get("colour")
    return run if problem["batch_limit"] else 0


def _rule_after(rule: dict[str, Any], prefix: np.ndarray) -> tuple[dict[str, Any], int]:
    fixed, marks = len(prefix), rule["marked"][prefix]
    so_far = np.concatenate([[0], np.cumsum(marks)])
    start, stop, least, most = rule["spans"].T
    held = so_far[np.minimum(stop, fixed)] - so_far[np.minimum(start, fixed)]
    is_closed = stop <= fixed
    sunk = int((np.maximum(0, held - most) + np.maximum(0, least - held))[is_closed].sum())
    spans = np.column_stack([np.maximum(0, start - fixed), stop - fixed, least - held, most - held])
    rest = rule | {"earlier": np.concatenate([rule["earlier"], marks]), "spans": spans[~is_closed]}
    if rule["later"] is None:
        return rest, sunk
    within, has_come = rule["within"], False
    for car in prefix[within.start : within.stop]:
        sunk += bool(has_come and rule["marked"][car])
        has_come |= bool(rule["later"][car])
    left = range(max(0, within.start - fixed), max(0, within.stop - fixed))
    if has_come and left:  # Every marked car that is still to come in the stretch is late.
        return rest | {"later": None, "spans": np.array([[0, left.stop, 0, 0]])}, sunk
    return rest | {"within": left}, sunk
