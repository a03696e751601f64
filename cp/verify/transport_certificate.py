"""Recomputes a bound from the prices of a transport problem. It shares no code with the solver.

The line is cut into stretches. Every place of a stretch has a price, and so has every unit of load
in a priced quota. Each car takes its cheapest stretch at those prices, or the backlog. Whatever the
prices are, no plan costs less than the sum, once the prices of all the places and limits are given
back.
"""

from itertools import pairwise
from typing import Any

import numpy as np

from cp.verify.certificate import MUST, Facts, backlog_size, line_length

POSITIONS = -1  # in a list of rules, the earliest and latest positions
MOST_ENTRIES = 30_000_000  # classes times stretches


def transport_bound(facts: Facts, objective: str, proof: dict[str, Any], scale: int) -> int:
    """Raises a ValueError if the proof is not of the right form.

    With the key `unfilled_before`, any place may stay unfilled, and each one before that position
    costs a unit.
    """
    borders, prices = proof["borders"], proof["place_prices"]
    is_rising = all(start < stop for start, stop in pairwise(borders))
    if borders[:1] != [0] or borders[-1] != line_length(facts) or not is_rising:
        raise ValueError("its stretches do not make up the line")
    if len(prices) != len(borders) - 1 or len(borders) * len(facts["classes"]) > MOST_ENTRIES:
        raise ValueError("its proof needs one price for each stretch")
    if any(price < 0 for price in proof["budget_prices"].values()):
        raise ValueError("the price of what it assumes cannot be below zero")
    weights = {name: proof["budget_prices"].get(name, 0) for name in proof["assumes"]}
    total = -sum(weights[name] * most for name, most in proof["assumes"].items())
    weights[objective] = scale
    costs = np.zeros((len(facts["classes"]), len(borders)), object)
    for number in set(proof["rules"]):
        costs += _costs_of_rule(facts, number, borders, weights)
    any_length = "unfilled_before" in proof
    total += _add_quotas(facts, proof, weights, costs, any_length)
    costs[:, :-1] -= np.array(prices, object)
    cheapest = costs[:, :-1].min(axis=1)
    if backlog_size(facts):
        cheapest = np.where(facts["may_wait"], np.minimum(cheapest, costs[:, -1]), cheapest)
    demand = np.array([kind["demand"] for kind in facts["classes"]], object)
    total += np.where(facts["is_empty"], 0, demand) @ cheapest if any_length else demand @ cheapest
    for (start, stop), price in zip(pairwise(borders), prices, strict=True):
        if any_length:
            price = min(price, scale if stop <= proof["unfilled_before"] else 0)
        total += (stop - start) * price
    return -(-total // scale)


def _costs_of_rule(facts: Facts, number: int, borders: list[int], weights: dict[str, int]) -> Any:
    """The least that a car of each class costs in each stretch, and last in the backlog."""
    starts, stops = np.array(borders[:-1]), np.array(borders[1:])
    if number == POSITIONS:
        first, stop = facts["allowed"].T[:, :, None]
        is_outside = np.maximum(first, starts) >= np.minimum(stop, stops)
        units = np.column_stack([is_outside, facts["is_due"]]).astype(np.int64)
        return weights.get(MUST, 0) * units.astype(object)
    rule = facts["rules"][number]
    if not rule["dates"]:
        return 0
    due, days = rule["dates"]
    units = np.maximum(0, np.append(days[starts], days[-1]) - due[:, None])
    return weights.get(rule["objective"], 0) * rule["weight"] * units.astype(object)


def _add_quotas(
    facts: Facts,
    proof: dict[str, Any],
    weights: dict[str, int],
    costs: np.ndarray,
    any_length: bool,
) -> int:
    """Adds each priced quota to the costs, and returns what its limits give back. A price above
    zero is on the upper limit. It may be no higher than what a broken unit costs."""
    borders, total, seen = proof["borders"], 0, set()
    for number, start, stop, price in proof["quotas"]:
        if number == POSITIONS or number not in proof["rules"] or (number, start, stop) in seen:
            raise ValueError(f"its proof prices a quota of rule {number}, which it may not")
        seen.add((number, start, stop))
        rule = facts["rules"][number]
        limits = [row[2:] for row in rule["spans"].tolist() if row[:2] == [start, stop]]
        if not limits or start not in borders or stop not in borders:
            raise ValueError(f"rule {number} has no quota on the stretches from {start} to {stop}")
        is_too_dear = abs(price) > weights.get(rule["objective"], 0) * rule["weight"]
        if is_too_dear or (any_length and (price < 0 or rule["counts_from_the_end"])):
            raise ValueError(f"its price on a quota of rule {number} is not valid")
        least, most = limits[0]
        inside = slice(borders.index(start), borders.index(stop))
        costs[:, inside] += price * rule["amounts"].astype(object)[:, None]
        total -= price * (most if price > 0 else least)
    return total
