"""Checks, in exact integers, a proof that some rules cannot be met."""

from typing import Any

import numpy as np

from carseq.errors import InputError, quoted
from carseq.formats.jsonfile import member
from carseq.model import MUST, OBJECTIVE_OF, Instance
from carseq.proof import LIMITS
from cp.bounds.span_limits import are_opposed, counts_units, limits_on


def recounted(instance: Instance, objective: str, proofs: list[Any]) -> list[tuple[int, int]]:
    """For each proof, the bound that it states and the one that it gives."""
    free = {k for k, rule in enumerate(instance.rules) if OBJECTIVE_OF[rule.priority] == objective}
    free |= {LIMITS} if objective == MUST else set()
    bounds = []
    for proof in proofs:
        rules = _numbers(member(proof, "rules", list))
        if len(set(rules)) < len(rules) or not free.issuperset(rules):
            raise InputError(f"its proof's group of rules {quoted(rules)} is not valid")
        free -= set(rules)
        bounds.append((member(proof, "bound", int), _bound(instance, rules, proof)))
    return bounds


def _bound(instance: Instance, rules: list[int], proof: dict[str, Any]) -> int:
    """Wherever the cars stand, the sum of the terms passes that of their limits."""
    terms = [tuple(_numbers(term)) for term in member(proof, "terms", list)]
    if not terms:
        return int(len(rules) == 2 and LIMITS not in rules and are_opposed(instance, *rules))
    chosen = np.isin(np.arange(len(instance.classes)), _numbers(member(proof, "classes", list)))
    limits: dict[tuple[int, ...], int] = {
        (source, *span): limit
        for source in rules
        for span, limit in limits_on(instance, source, chosen).items()
    }
    if len(set(terms)) < len(terms) or not limits.keys() >= set(terms):
        raise InputError("its proof counts in a span that its rules do not limit")
    steps = np.zeros(instance.cars + 1, np.int64)
    for _, start, stop, sign in terms:
        steps[start] += sign
        steps[stop] -= sign
    lowest = int(np.sort(np.cumsum(steps)[:-1])[: instance.demand @ chosen].sum())
    excess = lowest - sum(term[-1] * limits[term] for term in terms)
    return excess if counts_units(instance, terms) else min(1, excess)


def _numbers(items: Any) -> list[int]:
    if not isinstance(items, list) or any(type(n) is not int or abs(n) > 2**31 for n in items):
        raise InputError(f"its proof needs a list of whole numbers, not {quoted(items)}")
    return items
