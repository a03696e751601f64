"""Automata in the checker: a table says what each car costs, and which state follows it."""

from typing import Any

import numpy as np

from cp.verify.terms.rule_facts import RuleFacts, split_stretch

KIND = "Tabulated"


def facts(term: Any) -> RuleFacts:
    """`table` has each class's value, the next state and the cost by state and value, and the
    first state."""
    return {"within": term.within, "table": (term.values, term.next, term.cost, term.start)}


def after(rule: RuleFacts, prefix: np.ndarray) -> tuple[RuleFacts, int]:
    """The rest is the same automaton, from the state to which the frozen cars lead."""
    values, following, cost, state = rule["table"]
    frozen, left = split_stretch(rule, prefix)
    sunk = 0
    for value in values[frozen].tolist():
        sunk += int(cost[state, value])
        state = int(following[state, value])
    return rule | {"within": left, "table": (values, following, cost, state)}, sunk
