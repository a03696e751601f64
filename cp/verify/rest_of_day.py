"""The problem that is left once the first cars are fixed, worked out from plain data.

The solver has its own way of doing this. A bound for frozen cars is checked against this one, so
that a slip in either shows.
"""

from collections import Counter
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from cp.verify.certificate import COLOUR, MUST, Facts, counted_windows, line_length, weight_of


def after(problem: Facts, prefix: np.ndarray) -> tuple[Facts, Counter[str]]:
    """The rest of the day, and by objective what the prefix costs whatever follows it."""
    fixed, sunk = len(prefix), Counter[str]()
    used = np.bincount(prefix, minlength=len(problem["classes"])).tolist()
    cars = [problem["classes"][c] for c in prefix]
    previous = [*problem["previous"], *cars]
    for j, option in enumerate(problem["options"]):
        sunk[f"{option['priority']}_priority"] += weight_of(problem, j) * _closed_windows(
            problem, j, previous
        )
    colours = [car.get("colour") for car in previous[-fixed - 1 :]]
    sunk[COLOUR] = sum(a != b for a, b in pairwise(colours) if None not in (a, b))
    sunk[COLOUR] *= problem.get("colour_weight", 1)
    first, stop = problem["allowed"][prefix].T
    sunk[MUST] = int(((np.arange(fixed) < first) | (np.arange(fixed) >= stop)).sum())
    rules = []
    for rule in problem["rules"]:
        rest, units = _rule_after(rule, prefix)
        rules.append(rest)
        sunk[rule["objective"]] += rule["weight"] * units
    classes = [
        kind | {"demand": kind["demand"] - count, "vehicles": []}
        for kind, count in zip(problem["classes"], used, strict=True)
    ]
    return problem | {
        "classes": classes,
        "previous": previous,
        "places": line_length(problem) - fixed,
        "given_order": [],
        "open_batch": _open_batch(problem, cars),
        "rules": rules,
        "allowed": np.maximum(0, problem["allowed"] - fixed),
        "built": problem["built"] + fixed,
    }, sunk


def _closed_windows(problem: Facts, option: int, line: list[dict[str, Any]]) -> int:
    """The cost of the windows that end within the `line`: yesterday's cars and then the prefix."""
    capacity, window, _, counted = counted_windows(problem, option)
    so_far = np.cumsum([0, *(car["options"][option] for car in line)])
    stops = len(problem["previous"]) + np.array(counted, np.int64) + window
    stops = stops[stops <= len(line)]
    excess = np.maximum(0, so_far[stops] - so_far[np.maximum(0, stops - window)] - capacity)
    return int((excess > 0).sum() if problem["rule"] == "windows" else excess.sum())


def _open_batch(problem: Facts, cars: list[dict[str, Any]]) -> int:
    run = problem["open_batch"]
    last = problem["previous"][-1].get("colour") if problem["previous"] else None
    for car in cars:
        run, last = run + 1 if car.get("colour") == last else 1, car.get("colour")
    return run if problem["batch_limit"] else 0


def _rule_after(rule: dict[str, Any], prefix: np.ndarray) -> tuple[dict[str, Any], int]:
    fixed, marks, within = len(prefix), rule["marked"][prefix], rule["within"]
    cars = prefix[within.start : within.stop].tolist()
    left = range(max(0, within.start - fixed), max(0, within.stop - fixed))
    if rule["dates"]:
        due, days = rule["dates"]
        return rule | {"dates": (due, days[fixed:])}, int(
            np.maximum(0, days[:fixed] - due[prefix]).sum()
        )
    for kind, advance in (
        ("runs", _runs_after),
        ("pairs", _pairs_after),
        ("spread", _spread_after),
        ("table", _table_after),
    ):
        if rule[kind]:
            own, sunk = advance(rule, cars, len(left))
            return rule | {kind: own, "within": left}, sunk
    so_far = np.concatenate([[0], np.cumsum(rule["amounts"][prefix])])
    start, stop, least, most = rule["spans"].T
    held = so_far[np.minimum(stop, fixed)] - so_far[np.minimum(start, fixed)]
    is_closed = stop <= fixed
    sunk = int((np.maximum(0, held - most) + np.maximum(0, least - held))[is_closed].sum())
    spans = np.column_stack([np.maximum(0, start - fixed), stop - fixed, least - held, most - held])
    rest = rule | {"earlier": np.concatenate([rule["earlier"], marks]), "spans": spans[~is_closed]}
    if rule["later"] is None:
        return rest, sunk
    has_come = False
    for car in cars:
        sunk += bool(has_come and rule["marked"][car])
        has_come |= bool(rule["later"][car])
    if has_come and left:  # Every marked car that is still to come in the stretch is late.
        return rest | {"later": None, "spans": np.array([[0, left.stop, 0, 0]])}, sunk
    return rest | {"within": left}, sunk


def _runs_after(rule: dict[str, Any], cars: list[int], to_come: int) -> tuple[Any, int]:
    """The last run is not settled while it can go on. Yesterday's counts only if today joins it."""
    values, least, most, (last, length, counts) = rule["runs"]
    ended: list[tuple[int, int]] = []
    for value in values[cars].tolist():
        if value != last:
            ended, length = [*ended, (last, length * counts)], 0
        last, length, counts = value, length + 1, True
    if cars and not to_come:
        ended, length = [*ended, (last, length)], 0
    sunk = sum(max(0, least - run, run - most) for value, run in ended if value >= 0 and run)
    return (values, least, most, (last, length * (last >= 0), counts)), sunk


def _pairs_after(rule: dict[str, Any], cars: list[int], to_come: int) -> tuple[Any, int]:
    values, table, previous = rule["pairs"]
    line = [previous, *values[cars].tolist()]
    sunk = sum(a != b if table is None else int(table[a, b]) for a, b in pairwise(line) if a >= 0)
    return (values, table, line[-1]), sunk


def _spread_after(rule: dict[str, Any], cars: list[int], to_come: int) -> tuple[Any, int]:
    """Nothing is settled until the stretch's whole load is known."""
    tolerance, total, earlier = rule["spread"]
    line, sunk = [*earlier, *rule["amounts"][cars].tolist()], 0
    if total is not None or not to_come:
        load, length = sum(line) if total is None else total, len(line) + to_come
        for k, held in list(enumerate(accumulate(line), 1))[len(earlier) * (total is not None) :]:
            sunk += max(
                0, k * load // length - held - tolerance, held + -k * load // length - tolerance
            )
    return (tolerance, total, line * bool(to_come)), sunk


def _table_after(rule: dict[str, Any], cars: list[int], to_come: int) -> tuple[Any, int]:
    """The rest is the same automaton from another state."""
    values, following, cost, state = rule["table"]
    sunk = 0
    for value in values[cars].tolist():
        state, sunk = int(following[state, value]), sunk + int(cost[state, value])
    return (values, following, cost, state), sunk
