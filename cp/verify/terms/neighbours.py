"""Neighbours in the checker: two cars in a row cost what a table says of their values."""

from itertools import pairwise
from typing import Any

import numpy as np

from cp.verify.terms.rule_facts import RuleFacts, split_stretch

KIND = "Neighbours"


def facts(term: Any) -> RuleFacts:
    """`pairs` has each class's value, the table, and the value before the stretch or else -1.

    If the table is None, each change of value costs one unit.
    """
    return {"within": term.within, "pairs": (term.values, term.table, term.previous)}


def after(rule: RuleFacts, prefix: np.ndarray) -> tuple[RuleFacts, int]:
    """The pairs of frozen cars are settled, and the last such car comes before the rest."""
    values, table, previous = rule["pairs"]
    frozen, left = split_stretch(rule, prefix)
    line = [previous, *values[frozen].tolist()]
    sunk = sum(pair_units(table, earlier, later) for earlier, later in pairwise(line))
    return rule | {"within": left, "pairs": (values, table, line[-1])}, sunk


def pair_units(table: np.ndarray | None, earlier: int, later: int) -> int:
    """What these two values cost in a row. An `earlier` value below zero stands for no car."""
    if earlier < 0:
        return 0
    if table is None:
        return 0 if earlier == later else 1
    return int(table[earlier, later])
