"""Lateness in the checker: a unit is a day by which a car is late."""

from typing import Any

import numpy as np

from cp.verify.terms.rule_facts import RuleFacts

KIND = "Lateness"


def facts(term: Any) -> RuleFacts:
    """`dates` has each class's due day, and the day of each position and then of the backlog."""
    return {"dates": (term.due, term.days)}


def after(rule: RuleFacts, prefix: np.ndarray) -> tuple[RuleFacts, int]:
    """The days by which the frozen cars are late are settled."""
    due, days = rule["dates"]
    fixed = len(prefix)
    days_late = np.maximum(0, days[:fixed] - due[prefix])
    return rule | {"dates": (due, days[fixed:])}, int(days_late.sum())
