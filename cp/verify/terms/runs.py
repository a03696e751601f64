"""Runs in the checker: a unit is a car that a run of one value lacks, or has too many."""

from typing import Any

import numpy as np

from cp.verify.terms.rule_facts import RuleFacts, split_stretch

KIND = "Runs"


def facts(term: Any) -> RuleFacts:
    """`runs` has each class's value, the least and the most cars in a run, and the open run.

    Runs of a negative value cost nothing. The open run is the one that ends the earlier cars: its
    value, its length, and whether it counts even if the line's first car does not go on with it.
    """
    open_run = term.open_value, term.open_length, term.is_own
    return {"within": term.within, "runs": (term.values, term.least, term.most, open_run)}


def after(rule: RuleFacts, prefix: np.ndarray) -> tuple[RuleFacts, int]:
    """The runs that end among the frozen cars are settled. The last one stays open while the
    stretch goes on. Yesterday's run counts only if today's first car joins it."""
    values, least, most, (last, length, counts) = rule["runs"]
    frozen, left = split_stretch(rule, prefix)
    ended: list[tuple[int, int]] = []  # Each has its value and its length.
    for value in values[frozen].tolist():
        if value != last:
            if counts:
                ended.append((last, length))
            length = 0
        last = value
        length += 1
        counts = True
    if frozen and not left:
        ended.append((last, length))
        length = 0
    if last < 0:
        length = 0
    sunk = sum(max(0, least - cars, cars - most) for value, cars in ended if value >= 0 and cars)
    return rule | {"within": left, "runs": (values, least, most, (last, length, counts))}, sunk
