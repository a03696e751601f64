"""Precedence in the checker: a unit is a marked car behind one of the cars that should be later."""

from typing import Any

import numpy as np

from cp.verify.terms import spans
from cp.verify.terms.rule_facts import RuleFacts, split_stretch

KIND = "Precedence"


def facts(term: Any) -> RuleFacts:
    """`later` says for each class whether its cars should follow all the marked ones."""
    return {"within": term.within, "amounts": term.marked.astype(np.int64), "later": term.later}


def after(rule: RuleFacts, prefix: np.ndarray) -> tuple[RuleFacts, int]:
    """Once a later car is frozen, every marked car in the rest of the stretch is a unit. The rule
    is then one span that may hold no marked car."""
    frozen, left = split_stretch(rule, prefix)
    sunk = 0
    later_has_come = False
    for car in frozen:
        if later_has_come and rule["marked"][car]:
            sunk += 1
        if rule["later"][car]:
            later_has_come = True
    if later_has_come and left:
        empty_span = np.array([[0, left.stop, 0, 0]])
        return rule | {"kind": spans.KIND, "later": None, "spans": empty_span}, sunk
    return rule | {"within": left}, sunk
