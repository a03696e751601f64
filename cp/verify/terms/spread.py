"""An even spread in the checker: a unit is a load of one outside its even share, at each cut."""

from itertools import accumulate
from typing import Any

import numpy as np

from cp.verify.terms.rule_facts import RuleFacts, split_stretch

KIND = "Spread"


def facts(term: Any) -> RuleFacts:
    """`spread` has the tolerance, the stretch's whole load or None if that depends on the
    sequence, and the amounts of the stretch's cars that are already built."""
    return {
        "within": term.within,
        "amounts": term.amounts,
        "spread": (term.tolerance, term.total, term.earlier),
    }


def after(rule: RuleFacts, prefix: np.ndarray) -> tuple[RuleFacts, int]:
    """Nothing is settled until the stretch's whole load is known."""
    tolerance, total, earlier = rule["spread"]
    frozen, left = split_stretch(rule, prefix)
    built = [*earlier, *rule["amounts"][frozen].tolist()]
    length = len(built) + len(left)
    if total is not None:  # The units of the earlier cars were settled before.
        sunk = sum(_units_by_cut(built, total, length, tolerance)[len(earlier) :])
    elif not left:
        sunk = sum(_units_by_cut(built, sum(built), length, tolerance))
    else:
        sunk = 0
    return rule | {"within": left, "spread": (tolerance, total, built if left else [])}, sunk


def _units_by_cut(amounts: list[int], total: int, length: int, tolerance: int) -> list[int]:
    """The units at the cut behind each of a stretch's first cars, which have these amounts."""
    units = []
    for cars, held in enumerate(accumulate(amounts), 1):
        share_rounded_down = cars * total // length
        share_rounded_up = -(-cars * total // length)
        too_little = share_rounded_down - held - tolerance
        too_much = held - share_rounded_up - tolerance
        units.append(max(0, too_little, too_much))
    return units
