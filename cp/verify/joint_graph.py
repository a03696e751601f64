"""The checker's own joint graph: a product of machines that each read a number for each car.

Rules on some positions cut the line into stretches. A state knows its stretch, and each pattern has
a second arc, for the car that ends one. Only a budget says how many cars a stretch has.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from math import prod
from typing import Any, NamedTuple

import numpy as np

from cp.verify.certificate import (
    MAX_ARCS,
    MAX_CODES,
    MAX_WINDOW_CELLS,
    Facts,
    distinct,
    line_length,
    option_machine,
    require_within,
)

KEPT = "rules that are kept"


class JointReader(NamedTuple):
    """A machine with the number, mostly a bit, of each class. Its costs go to an `objective`, or to
    an account of that name with a `budget` of its own."""

    following: np.ndarray
    cost: np.ndarray
    already: int
    bits: Sequence[int]
    objective: str
    within: range | None = None  # the positions that it reads, unless that is all
    clock: np.ndarray | None = None  # for blocks: by state, the cars read, modulo their size
    budget: int | None = None


def readers_of(
    problem: Facts, objective: str, proof: Mapping[str, Any], patterns: Sequence[Any]
) -> list[JointReader]:
    """For the options and rules that a proof of this objective has in its graph."""
    readers = [of_option(problem, j) for j in proof["options"]]
    readers += [of_pattern(problem, pattern) for pattern in patterns]
    for rule in (problem["rules"][k] for k in proof["rules"]):
        if rule["pairs"] and rule["within"] == range(line_length(problem)):
            readers.append(of_pairs(rule, objective if rule["objective"] == objective else KEPT))
    for series in dict.fromkeys(map(tuple, proof.get("series", ()))):
        readers += of_series(problem, series)
    return readers


def of_option(problem: Facts, option: int) -> JointReader:
    bits = [kind["options"][option] for kind in problem["classes"]]
    objective = f"{problem['options'][option]['priority']}_priority"
    return JointReader(*option_machine(problem, option), bits, objective)


def of_pattern(problem: Facts, pattern: Sequence[Any], within: range | None = None) -> JointReader:
    """An automaton that costs nothing for just those sequences that follow the pattern."""
    bits, earlier, size, most, least, in_blocks = pattern
    if not in_blocks:
        option, before = {"capacity": most, "window": size}, [{"options": [b]} for b in earlier]
        alone = problem | {"options": [option], "previous": before, "rule": "renault"}
        return JointReader(*option_machine(alone, 0), bits, KEPT, within)
    counts = 1 + (most if most < size else least)
    require_within(MAX_WINDOW_CELLS, size * counts, "a rule's graph is", "window loads")
    start = len(earlier) * counts + min(sum(earlier), counts - 1)
    placed, held = np.divmod((start + np.arange(size * counts)) % (size * counts), counts)
    clock = (placed - len(earlier)) % size
    placed, held = placed[:, None] + 1, held[:, None] + [0, 1]
    following = np.where(placed < size, placed * counts + np.minimum(held, counts - 1), 0)
    breaks = ((held > most) | ((placed == size) & (held < least))).astype(np.int64)
    return JointReader((following - start) % (size * counts), breaks, 0, bits, KEPT, within, clock)


def of_pairs(rule: Mapping[str, Any], objective: str) -> JointReader:
    """For a rule on neighbours all day. After the start, a state is the last value plus one."""
    values, table, previous = rule["pairs"]
    count = 1 + int(values.max())
    require_within(MAX_WINDOW_CELLS, count**2, "a rule's graph is", "pairs of values")
    cost = [
        [0 if a < 0 else a != b if table is None else table[a, b] for b in range(count)]
        for a in (previous, *range(count))
    ]
    following = np.tile(np.arange(1, count + 1), (count + 1, 1))
    return JointReader(
        following, rule["weight"] * np.array(cost, np.int64), 0, values.tolist(), objective
    )


def of_series(problem: Facts, series: Sequence[int]) -> list[JointReader]:
    """For windows, blocks or one total of a rule that is kept. The rule must have those spans."""
    number, start, count, size, step, least, most = series
    rule, stop = problem["rules"][number], start + (count - 1) * step + size
    spans = set(map(tuple, rule["spans"].tolist()))
    is_regular = 0 < count <= len(spans) and size > 0 and (count == 1 or step in (1, size))
    own = ((start + k * step, start + k * step + size, least, most) for k in range(count))
    if not (is_regular and rule["amounts"].max() <= 1 and spans.issuperset(own)):
        raise ValueError("its graph has a series of spans that its rule does not have")
    marked, within = rule["marked"].astype(int), range(start, stop)
    if count > 1 and step > 1:
        return [of_pattern(problem, (marked.tolist(), [], size, most, max(0, least), True), within)]
    sides = {"marked": (marked, most), "others": (1 - marked, size - least)}
    return [
        of_pattern(problem, (bits.tolist(), [], size, limit, 0, False), within)
        if count > 1
        else _counter(f"rule {number}, {start} to {stop}, {side}", bits.tolist(), within, limit)
        for side, (bits, limit) in sides.items()
        if limit < size
    ]


def of_stretches(problem: Facts, readers: Sequence[JointReader]) -> list[JointReader]:
    """One that counts each stretch's cars, if there are several."""
    ends = {end for r in readers if r.within for end in (r.within.start, r.within.stop)}
    stretches = [range(*pair) for pair in pairwise(sorted({0, *ends, line_length(problem)}))]
    every = [1] * len(problem["classes"])
    counters = [_counter(f"stretch {k}", every, one, len(one)) for k, one in enumerate(stretches)]
    return counters if len(counters) > 1 else []


def _counter(name: str, bits: Sequence[int], within: range, most: int) -> JointReader:
    return JointReader(
        np.zeros((1, 2), np.int64), np.array([[0, 1]]), 0, bits, name, within, budget=most
    )


def joint_graph(
    readers: Sequence[JointReader],
    patterns: Sequence[tuple[int, ...]],
    stops: Sequence[int],
    followed: Mapping[str, int],
    width: int,
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """By state and arc: the next state, or -1 where there is none; and each cost. The stretches end
    at the `stops`, if there are several, and the `followed` budgets are part of the state."""
    sizes = [len(reader.following) for reader in readers] + [1 + b for b in followed.values()]
    sizes.append(max(1, len(stops)))
    require_within(MAX_CODES, prod(sizes), "its graph is", "combinations of the options' states")
    places = [prod(sizes[:k]) for k in range(len(sizes))]
    arcs = [(pattern, ends) for ends in range(1 + bool(stops)) for pattern in patterns]
    ends, borders = np.array([ends for _, ends in arcs]), np.array([0, *stops, 0])

    def moves(codes: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        digits = [codes // place % size for place, size in zip(places, sizes, strict=True)]
        here, then = digits[-1][:, None], digits[-1][:, None] + ends
        heads, is_over = places[-1] * then, then == sizes[-1]
        costs = {reader.objective: np.zeros_like(heads) for reader in readers}
        for k, reader in enumerate(readers):
            bits = [pattern[k] for pattern, _ in arcs]
            following, cost = reader.following[digits[k]][:, bits], reader.cost[digits[k]][:, bits]
            if stops:
                within = reader.within or range(stops[-1])
                reads = (within.start <= borders) & (borders < within.stop)
                if reader.clock is not None:
                    due = (borders[then] - within.start) % (reader.clock.max() + 1)
                    is_over |= (then > here) & reads[here] & (reader.clock[following] != due)
                following, cost = following * (reads[here] & reads[then]), cost * reads[here]
            heads += places[k] * following
            costs[reader.objective] += cost
        for k, (objective, budget) in enumerate(followed.items(), len(readers)):
            spent = digits[k][:, None] + costs[objective]
            heads += places[k] * np.minimum(spent, budget)
            is_over |= spent > budget
        return np.where(is_over, -1, heads), costs

    codes = fresh = np.zeros(1, np.int64)
    while len(fresh):
        reached = distinct(moves(fresh)[0].ravel())
        fresh = reached[
            (reached >= 0) & (codes[np.searchsorted(codes, reached) % len(codes)] != reached)
        ]
        require_within(
            MAX_ARCS, (len(codes) + len(fresh)) * len(arcs) * width, "its graph is", "arcs"
        )
        codes = np.sort(np.concatenate([codes, fresh]), kind="stable")
    heads, costs = moves(codes)
    return np.where(heads < 0, -1, np.searchsorted(codes, heads)), costs
