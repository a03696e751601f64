"""Placement in the checker: a unit is a car outside the positions of its class.

The cars' own earliest and latest positions are no rule with a number, but the day's `allowed`.
`rest_of_day.py` hands those to `allowed_after`.
"""

from typing import Any

import numpy as np

from cp.verify.terms.rule_facts import RuleFacts

KIND = "Placement"


def facts(term: Any) -> RuleFacts:
    """`allowed` has a row for each class: its first position, and one past its last."""
    return {"allowed": np.column_stack([term.first, term.stop])}


def after(rule: RuleFacts, prefix: np.ndarray) -> tuple[RuleFacts, int]:
    """The units of the frozen cars that are out of place are settled."""
    allowed, misplaced = allowed_after(rule["allowed"], prefix)
    return rule | {"allowed": allowed}, misplaced


def allowed_after(allowed: np.ndarray, prefix: np.ndarray) -> tuple[np.ndarray, int]:
    """Each class's positions, counted from behind the prefix; and the prefix's misplaced cars."""
    positions = np.arange(len(prefix))
    first, stop = allowed[prefix].T
    is_misplaced = (positions < first) | (positions >= stop)
    return np.maximum(0, allowed - len(prefix)), int(is_misplaced.sum())
