"""The day that is left once the first cars are frozen, worked out from plain data.

The solver has its own way of doing this. A bound for frozen cars is checked against this one, so
that a slip in either shows. What becomes of a rule is in the file for its kind, in `terms/`.
"""

from collections import Counter
from itertools import pairwise
from typing import Any

import numpy as np

from cp.verify.certificate import (
    COLOUR,
    MUST,
    Facts,
    colour_weight,
    counted_windows,
    line_length,
    objective_of,
    previous_colour,
    weight_of,
)
from cp.verify.terms.kinds import rule_after
from cp.verify.terms.placement import allowed_after

Car = dict[str, Any]  # A class or an earlier car, as in the instance's JSON.


def after(facts: Facts, prefix: np.ndarray) -> tuple[Facts, Counter[str]]:
    """The rest of the day, and by objective what the prefix costs whatever follows it.

    The `prefix` has the class of each frozen car.
    """
    fixed = len(prefix)
    frozen = [facts["classes"][index] for index in prefix]
    previous = [*facts["previous"], *frozen]

    sunk = Counter[str]()
    for option in range(len(facts["options"])):
        units = _units_of_closed_windows(facts, option, previous)
        sunk[objective_of(facts, option)] += weight_of(facts, option) * units
    sunk[COLOUR] = colour_weight(facts) * _colour_changes(previous[-fixed - 1 :])
    allowed, misplaced = allowed_after(facts["allowed"], prefix)
    sunk[MUST] = misplaced
    rules = []
    for rule in facts["rules"]:
        rest, units = rule_after(rule, prefix)
        rules.append(rest)
        sunk[rule["objective"]] += rule["weight"] * units

    rest_of_day = facts | {
        "classes": _classes_left(facts, prefix),
        "previous": previous,
        "places": line_length(facts) - fixed,
        "given_order": [],
        "open_batch": _open_batch(facts, frozen),
        "rules": rules,
        "allowed": allowed,
        "built": facts["built"] + fixed,
    }
    return rest_of_day, sunk


def _units_of_closed_windows(facts: Facts, option: int, line: list[Car]) -> int:
    """The units of the windows that end within the `line`: yesterday's cars and then the prefix."""
    capacity, window, _, counted = counted_windows(facts, option)
    load_before = np.cumsum([0, *(car["options"][option] for car in line)])
    stops = len(facts["previous"]) + np.array(counted, np.int64) + window
    stops = stops[stops <= len(line)]
    loads = load_before[stops] - load_before[np.maximum(0, stops - window)]
    excess = np.maximum(0, loads - capacity)
    if facts["rule"] == "windows":
        return int(np.count_nonzero(excess))
    return int(excess.sum())


def _colour_changes(cars: list[Car]) -> int:
    """The changes between these cars. None is counted beside a car whose colour is unknown."""
    colours = [car.get("colour") for car in cars]
    return sum(1 for one, other in pairwise(colours) if one != other and None not in (one, other))


def _classes_left(facts: Facts, prefix: np.ndarray) -> list[Car]:
    used = np.bincount(prefix, minlength=len(facts["classes"])).tolist()
    return [
        car_class | {"demand": car_class["demand"] - count, "vehicles": []}
        for car_class, count in zip(facts["classes"], used, strict=True)
    ]


def _open_batch(facts: Facts, frozen: list[Car]) -> int:
    """The length of the batch that the frozen cars end with, or 0 if batches have no limit."""
    if not facts["batch_limit"]:
        return 0
    length = facts["open_batch"]
    last = previous_colour(facts)
    for car in frozen:
        colour = car.get("colour")
        length = length + 1 if colour == last else 1
        last = colour
    return length
