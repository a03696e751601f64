"""Spans in the checker: a unit is a load of one too much or too little in a span."""

from typing import Any

import numpy as np

from cp.verify.terms.rule_facts import RuleFacts

KIND = "Spans"


def facts(term: Any) -> RuleFacts:
    """The spans limit the number of marked cars only if each of those adds one to a load.

    `wording` is such a limit as it was stated: the size, the least and the most cars, and whether
    it is for blocks and not for windows. It only suggests a pattern for the joint graph, which is
    then held against the spans.
    """
    size, least, most, slides, _ = term.limit
    wording = None
    if size and term.counts_cars:
        wording = size, least, min(most, size), not slides
    return {
        "amounts": term.amounts,
        "spans": np.column_stack(term.spans),
        "earlier": term.earlier > 0,
        "wording": wording,
    }


def after(rule: RuleFacts, prefix: np.ndarray) -> tuple[RuleFacts, int]:
    """The spans that end among the frozen cars are settled. The limits of each other span fall by
    the load that the frozen cars put in it."""
    fixed = len(prefix)
    start, stop, least, most = rule["spans"].T
    load_before = np.concatenate([[0], np.cumsum(rule["amounts"][prefix])])
    held = load_before[np.minimum(stop, fixed)] - load_before[np.minimum(start, fixed)]
    units = np.maximum(0, held - most) + np.maximum(0, least - held)
    is_closed = stop <= fixed
    spans = np.column_stack([np.maximum(0, start - fixed), stop - fixed, least - held, most - held])
    earlier = np.concatenate([rule["earlier"], rule["marked"][prefix]])
    return rule | {"spans": spans[~is_closed], "earlier": earlier}, int(units[is_closed].sum())
