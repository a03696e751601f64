"""Recomputes a certificate's bounds in exact integers, from an instance's plain JSON.

This file imports nothing of ours, so that it can be read, and trusted, by itself. A line's cars
are numbered from 0; a window is named by its first car, and earlier cars have negative numbers.
"""

from collections import Counter
from typing import Any

import numpy as np

Problem = dict[str, Any]
MAX_ARCS = 20_000_000


def _window(problem: Problem, option: int) -> tuple[int, int, list[int], range]:
    """Its q and p, the p - 1 bits before the line, and the first cars of the windows that count."""
    q, p = problem["options"][option]["capacity"], problem["options"][option]["window"]
    cars = sum(kind["demand"] for kind in problem["classes"])
    earlier = [car["options"][option] for car in problem["previous"]]
    bits = ([0] * p + earlier)[len(earlier) + 1 :]
    if problem["rule"] == "renault":
        return q, p, bits, range(1 - p, cars)
    return q, p, bits, range(max(1 - p, -len(earlier)), cars - p + 1)


def _machine(problem: Problem, option: int) -> tuple[np.ndarray, np.ndarray, int]:
    """The next state and the cost for each state and bit, and the cost before any car.

    A state holds the load of each open window. A load is raised where it could not reach q anyway,
    and lowered where the window's cost is already settled; neither changes any cost.
    """
    q, p, bits, counted = _window(problem, option)
    rule = problem["rule"]
    top = {"windows": q + 1, "excess": p, "renault": q}[rule]

    def tidy(loads: list[int]) -> tuple[int, ...]:
        return tuple(max(q - to_come, min(load, top)) for to_come, load in enumerate(loads, 1))

    loads = [sum(bits[k:]) if k + 1 - p >= counted.start else -p for k in range(p - 1)]
    already = sum(max(0, load - q) for load in loads) if rule == "renault" else 0
    states, arcs = [tidy(loads)], []
    number = {states[0]: 0}
    for state in states:
        if len(states) * p > MAX_ARCS:
            raise ValueError("an option's windows are too long to check")
        for bit in (0, 1):
            loads = [load + bit for load in (*state, 0)]
            if rule == "renault":  # all windows count, so a car pays at once for each it overloads
                cost = sum(load > q for load in loads)
            else:  # the oldest window is now full
                cost = max(0, loads[0] - q) if rule == "excess" else int(loads[0] > q)
            if (following := tidy(loads[1:])) not in number:
                number[following] = len(states)
                states.append(following)
            arcs.append((number[following], cost))
    table = np.array(arcs, np.int64).reshape(-1, 2, 2)
    return table[:, :, 0], table[:, :, 1], already


def priced_bound(problem: Problem, options: list[int], prices: list[int], scale: int) -> int:
    """The cheapest line of any cars, each paid its class's price, plus the price of the demand.

    Every true sequence is such a line, and for it the two price terms cancel.
    """
    cars = sum(kind["demand"] for kind in problem["classes"])
    if (
        cars
        * (scale * sum(problem["options"][j]["window"] for j in options) + max(map(abs, prices)))
        >= 2**62
    ):
        raise ValueError("its prices are too large to check")
    best_price: dict[tuple[int, ...], int] = {}
    for kind, price in zip(problem["classes"], prices, strict=True):
        if kind["demand"]:
            bits = tuple(kind["options"][j] for j in options)
            best_price[bits] = max(price, best_price.get(bits, price))
    machines = [_machine(problem, j) for j in options]
    columns = np.array(list(best_price)).T
    states, heads = [(0,) * len(options)], list[int]()
    number = {states[0]: 0}
    for state in states:
        if len(heads) > MAX_ARCS:
            raise ValueError("its graph is too large to check")
        moves = (
            m[0][s, bits].tolist() for m, s, bits in zip(machines, state, columns, strict=True)
        )
        for following in zip(*moves, strict=True):
            if following not in number:
                number[following] = len(states)
                states.append(following)
            heads.append(number[following])
    costs = sum(
        m[1][s][:, bits] for m, s, bits in zip(machines, np.array(states).T, columns, strict=True)
    )
    weights = (scale * costs - np.array(list(best_price.values()))).T.copy()
    head = np.array(heads).reshape(len(states), -1).T.copy()
    togo = np.zeros(len(states), np.int64)
    for _ in range(cars):
        togo = (weights + togo[head]).min(axis=0)
    paid = sum(k["demand"] * price for k, price in zip(problem["classes"], prices, strict=True))
    return -(-(int(togo[0]) + paid) // scale) + sum(machine[2] for machine in machines)


def counted_bound(problem: Problem, option: int) -> int:
    """Windows p apart never overlap: the cars that they have no room for must overload them."""
    q, p, bits, counted = _window(problem, option)
    cars = sum(kind["demand"] for kind in problem["classes"])
    needed = sum(kind["demand"] * kind["options"][option] for kind in problem["classes"])
    bound = 0
    for offset in range(p if q < p else 0):
        surplus = needed - cars
        for start in counted[offset::p]:
            room = q - sum(bits[start:] if start < 0 else [])
            slots = min(start + p, cars) - max(start, 0)
            if room < 0 and problem["rule"] == "windows":
                bound += 1
            else:
                bound += max(0, -room)
                surplus += max(0, slots - max(0, room))
        # Under `windows`, one overloaded window takes in up to p - q cars more than its room.
        bound += -(-max(0, surplus) // (p - q if problem["rule"] == "windows" else 1))
    return bound


def colour_bound(problem: Problem) -> int:
    """Each colour needs enough runs for the batch limit, and other runs between its own."""
    cars: Counter[str] = Counter()
    for kind in problem["classes"]:
        cars[kind["colour"]] += kind["demand"]
    last = problem["previous"][-1].get("colour") if problem["previous"] else None
    limit = problem["batch_limit"] or cars.total() + problem["open_batch"]
    changes = []
    for first in +cars:
        carried = problem["open_batch"] if first == last else 0
        runs = {c: -(-(count + carried * (c == first)) // limit) for c, count in cars.items()}
        spaced = {c: 2 * count - (c == first) for c, count in runs.items()}
        if carried < limit and all(spaced[c] - runs[c] <= cars.total() - cars[c] for c in cars):
            changes.append(
                max(sum(runs.values()), *spaced.values()) - 1 + (last not in (None, first))
            )
    return min(changes, default=0)
