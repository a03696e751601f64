"""The checker's own joint graph: a product of automata that each read a number for each car.

Rules on some positions cut the line into stretches. A state knows its stretch, and each kind of car
has a second arc, for the car that ends a stretch. The graph does not know how many cars a stretch
has: only a budget says that.

A *pattern* is a limit on the marked cars in every window or every block. It is a tuple of: each
class's bit, the earlier cars' bits, the size, the most cars, the least, and whether it is for
blocks. A pattern for windows has no least; that is a most for the cars without the mark.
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
    CarKind,
    Facts,
    digits_of,
    distinct,
    is_among,
    line_length,
    objective_of,
    option_machine,
    place_values,
    require_within,
)
from cp.verify.terms.neighbours import pair_units

# This stands in for the objective of the automata that may cost nothing.
KEPT = "rules that are kept"


class JointReader(NamedTuple):
    """An automaton of the joint graph. It starts in state 0.

    Attributes:
        following: The next state, by state and value.
        cost: What a car costs, by state and value.
        already: Its cost before any car.
        bits: The value that it reads of each class, which is mostly 0 or 1.
        objective: The name under which its costs are added up.
        within: The positions that it reads, unless that is all.
        clock: For blocks: by state, the number of cars read, modulo the block's size.
        budget: For one that only counts cars, under a name of its own: the most that it may count.
    """

    following: np.ndarray
    cost: np.ndarray
    already: int
    bits: Sequence[int]
    objective: str
    within: range | None = None
    clock: np.ndarray | None = None
    budget: int | None = None


def readers_of(
    facts: Facts, objective: str, proof: Mapping[str, Any], patterns: Sequence[Any]
) -> list[JointReader]:
    """The automata of the options and rules that a proof for this objective has in its graph."""
    readers = [_of_option(facts, option) for option in proof["options"]]
    readers += [_of_pattern(facts, pattern) for pattern in patterns]
    for number in proof["rules"]:
        rule = facts["rules"][number]
        if rule["pairs"] and rule["within"] == range(line_length(facts)):
            readers.append(_of_pairs(rule, objective if rule["objective"] == objective else KEPT))
    distinct_series = dict.fromkeys(map(tuple, proof.get("series", ())))
    for series in distinct_series:
        readers += _of_series(facts, series)
    return readers


def _of_option(facts: Facts, option: int) -> JointReader:
    bits = [car_class["options"][option] for car_class in facts["classes"]]
    return JointReader(*option_machine(facts, option), bits, objective_of(facts, option))


def _of_pattern(facts: Facts, pattern: Sequence[Any], within: range | None = None) -> JointReader:
    """An automaton that costs nothing for just those sequences that follow the pattern."""
    bits, earlier, size, most, least, in_blocks = pattern
    if in_blocks:
        following, breaks, clock = _block_tables(earlier, size, most, least)
        return JointReader(following, breaks, 0, bits, KEPT, within, clock)
    as_an_option = facts | {
        "options": [{"capacity": most, "window": size}],
        "previous": [{"options": [bit]} for bit in earlier],
        "rule": "renault",
    }
    return JointReader(*option_machine(as_an_option, 0), bits, KEPT, within)


def _block_tables(
    earlier: Sequence[int], size: int, most: int, least: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By state and bit, the next state and whether a block is broken; and each state's clock.

    A state is the number of cars in the open block, times `counts`, plus the number of marked
    ones. All are then shifted so that state 0 is the block as the `earlier` cars leave it.
    """
    highest_count = most if most < size else least  # A higher count behaves no differently.
    counts = 1 + highest_count
    states = size * counts
    require_within(MAX_WINDOW_CELLS, states, "a rule's graph is", "window loads")
    start = len(earlier) * counts + min(sum(earlier), highest_count)
    placed, held = np.divmod((start + np.arange(states)) % states, counts)
    clock = (placed - len(earlier)) % size

    then_placed = placed[:, None] + 1
    then_held = held[:, None] + [0, 1]
    in_the_same_block = then_placed * counts + np.minimum(then_held, highest_count)
    following = np.where(then_placed < size, in_the_same_block, 0)
    breaks = (then_held > most) | ((then_placed == size) & (then_held < least))
    return (following - start) % states, breaks.astype(np.int64), clock


def _of_pairs(rule: Mapping[str, Any], objective: str) -> JointReader:
    """The automaton of a rule on neighbours all day. After the start, a state is the last car's
    value plus one."""
    values, table, previous = rule["pairs"]
    count = 1 + int(values.max())
    require_within(MAX_WINDOW_CELLS, count**2, "a rule's graph is", "pairs of values")
    units = []
    for last in (previous, *range(count)):
        units.append([pair_units(table, last, value) for value in range(count)])
    cost = rule["weight"] * np.array(units, np.int64)
    following = np.tile(np.arange(1, count + 1), (count + 1, 1))
    return JointReader(following, cost, 0, values.tolist(), objective)


def _of_series(facts: Facts, series: Sequence[int]) -> list[JointReader]:
    """The automata for a series of windows, of blocks or of one total, from a rule that is kept.

    Raises:
        ValueError: Unless the rule has all those spans.
    """
    number, start, count, size, step, least, most = series
    rule = facts["rules"][number]
    spans = set(map(tuple, rule["spans"].tolist()))
    is_regular = 0 < count <= len(spans) and size > 0 and (count == 1 or step in (1, size))
    # This is lazy, since the count may be huge where the series is not regular.
    claimed = ((start + k * step, start + k * step + size, least, most) for k in range(count))
    if not (is_regular and rule["amounts"].max() <= 1 and spans.issuperset(claimed)):
        raise ValueError("its graph has a series of spans that its rule does not have")

    marked = rule["marked"].astype(int)
    stop = start + (count - 1) * step + size
    within = range(start, stop)
    if count > 1 and step > 1:
        blocks: Sequence[Any] = (marked.tolist(), [], size, most, max(0, least), True)
        return [_of_pattern(facts, blocks, within)]
    readers = []
    for side, bits, limit in (("marked", marked, most), ("others", 1 - marked, size - least)):
        if limit >= size:
            continue
        if count > 1:
            windows: Sequence[Any] = (bits.tolist(), [], size, limit, 0, False)
            readers.append(_of_pattern(facts, windows, within))
        else:
            name = f"rule {number}, {start} to {stop}, {side}"
            readers.append(_counter(name, bits.tolist(), within, limit))
    return readers


def of_stretches(facts: Facts, readers: Sequence[JointReader]) -> list[JointReader]:
    """If these automata cut the line into several stretches, one to count the cars of each."""
    borders = {0, line_length(facts)}
    for reader in readers:
        if reader.within:
            borders |= {reader.within.start, reader.within.stop}
    stretches = [range(start, stop) for start, stop in pairwise(sorted(borders))]
    if len(stretches) <= 1:
        return []
    every_car = [1] * len(facts["classes"])
    return [
        _counter(f"stretch {k}", every_car, stretch, len(stretch))
        for k, stretch in enumerate(stretches)
    ]


def _counter(name: str, bits: Sequence[int], within: range, most: int) -> JointReader:
    """An automaton of one state, in which each marked car costs 1 of a budget of `most`."""
    following = np.zeros((1, 2), np.int64)
    cost = np.array([[0, 1]])
    return JointReader(following, cost, 0, bits, name, within, budget=most)


def joint_graph(
    readers: Sequence[JointReader],
    kinds: Sequence[CarKind],
    stops: Sequence[int],
    followed: Mapping[str, int],
    width: int,
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The states that the start reaches in the product of the automata.

    Args:
        readers: The automata.
        kinds: The kinds of car. Each has an arc, and all have a second one if there are `stops`.
        stops: Where the stretches end, if there are several.
        followed: The budgets, by name, whose spending is part of the state.
        width: How many values a sweep keeps for each state, which counts towards the graph's size.

    Returns:
        By state and arc, the next state or -1 where there is none; and the arcs' costs by name.
    """
    product = _JointProduct(readers, kinds, stops, followed)
    codes = np.zeros(1, np.int64)
    fresh = codes
    while len(fresh):
        heads, _ = product.arcs_from(fresh)
        reached = distinct(heads.ravel())
        fresh = reached[(reached >= 0) & ~is_among(reached, codes)]
        size = (len(codes) + len(fresh)) * product.arcs_per_state * width
        require_within(MAX_ARCS, size, "its graph is", "arcs")
        codes = np.sort(np.concatenate([codes, fresh]), kind="stable")
    heads, costs = product.arcs_from(codes)
    return np.where(heads < 0, -1, np.searchsorted(codes, heads)), costs


class _JointProduct:
    """Works out the arcs of states that are known by their codes.

    A code has a digit for each automaton's state, then one for what is spent of each followed
    budget, and last one for the stretch.
    """

    def __init__(
        self,
        readers: Sequence[JointReader],
        kinds: Sequence[CarKind],
        stops: Sequence[int],
        followed: Mapping[str, int],
    ) -> None:
        self._readers = readers
        self._stops = stops
        self._followed = followed
        self._stretches = max(1, len(stops))
        self._sizes = [
            *(len(reader.following) for reader in readers),
            *(1 + budget for budget in followed.values()),
            self._stretches,
        ]
        codes = prod(self._sizes)
        require_within(MAX_CODES, codes, "its graph is", "combinations of the options' states")
        self._place_values = place_values(self._sizes)
        # For each arc: its kind of car, and by how many stretches it moves on.
        advances = (0, 1) if stops else (0,)
        self._arc_kinds = [kind for _ in advances for kind in kinds]
        self._arc_advances = np.array([advance for advance in advances for _ in kinds])
        self.arcs_per_state = len(self._arc_kinds)
        # Each stretch's first position. The last entry only pads, for arcs that do not exist.
        self._borders = np.array([0, *stops, 0])

    def arcs_from(self, codes: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """By code and arc: the next code, or -1 where there is none; and the costs by name."""
        digits = digits_of(codes, self._place_values, self._sizes)
        stretch = digits[-1][:, None]
        next_stretch = stretch + self._arc_advances
        heads = self._place_values[-1] * next_stretch
        is_missing = next_stretch == self._stretches
        costs = {reader.objective: np.zeros_like(heads) for reader in self._readers}
        for k, reader in enumerate(self._readers):
            bits = [kind[k] for kind in self._arc_kinds]
            following = reader.following[digits[k]][:, bits]
            cost = reader.cost[digits[k]][:, bits]
            if self._stops:
                within = reader.within or range(self._stops[-1])
                reads = (within.start <= self._borders) & (self._borders < within.stop)
                if reader.clock is not None:
                    # A stretch may end only where the block is as far along as at that position.
                    due = (self._borders[next_stretch] - within.start) % (reader.clock.max() + 1)
                    is_off_time = reader.clock[following] != due
                    is_missing |= (next_stretch > stretch) & reads[stretch] & is_off_time
                # Outside its own stretches, an automaton rests in state 0 and costs nothing.
                following = np.where(reads[stretch] & reads[next_stretch], following, 0)
                cost = np.where(reads[stretch], cost, 0)
            heads += self._place_values[k] * following
            costs[reader.objective] += cost
        for k, (name, budget) in enumerate(self._followed.items(), len(self._readers)):
            spent = digits[k][:, None] + costs[name]
            heads += self._place_values[k] * np.minimum(spent, budget)
            is_missing |= spent > budget
        return np.where(is_missing, -1, heads), costs
