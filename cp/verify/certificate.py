"""Recomputes a certificate's bounds in exact integers, from an instance's plain JSON.

This file imports nothing of ours, so that it can be read, and trusted, by itself. A line's cars
are numbered from 0; a window is named by its first car, and earlier cars have negative numbers.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import reduce
from math import prod
from typing import Any, NamedTuple

import numpy as np

Facts = dict[str, Any]
Machine = tuple[np.ndarray, np.ndarray, int]
Bits = tuple[int, ...]
MUST, COLOUR = "must_rules", "colour_changes"
MAX_ARCS = 40_000_000
MAX_CODES = 2**63 - 1
MAX_WINDOW_CELLS = 2_000_000  # one option's states times its window
MAX_ARC_VISITS = 10_000_000_000  # in all the sweeps over one graph
STATES_AT_ONCE = 20_000  # or more, as long as one round cannot more than double the graph
FORBIDDEN = 2**31  # the cost of an arc that breaks a rule which is kept
FAR = 2**61  # the cost of a walk that does not exist


def require_within(limit: int, size: int, what: str, unit: str) -> None:
    if size > limit:
        raise ValueError(
            f"{what} too large to check: it is past the checker's limit of {limit:,} {unit}"
        )


def line_length(problem: Facts) -> int:
    return problem.get("places") or sum(kind["demand"] for kind in problem["classes"])


def backlog_size(problem: Facts) -> int:
    return sum(kind["demand"] for kind in problem["classes"]) - line_length(problem)


def options_of(problem: Facts, objective: str) -> list[int]:
    options = enumerate(problem["options"])
    return [j for j, option in options if f"{option['priority']}_priority" == objective]


def weight_of(problem: Facts, option: int) -> int:
    return problem["options"][option].get("weight", 1)


def counted_windows(problem: Facts, option: int) -> tuple[int, int, list[int], range]:
    """Its q and p, the p - 1 bits before the line, and the first cars of the windows that count."""
    q, p = problem["options"][option]["capacity"], problem["options"][option]["window"]
    cars = line_length(problem)
    earlier = [car["options"][option] for car in problem["previous"]]
    bits = ([0] * p + earlier)[len(earlier) + 1 :]
    if problem["rule"] == "renault":
        return q, p, bits, range(1 - p, cars)
    return q, p, bits, range(max(1 - p, -len(earlier)), cars - p + 1)


def option_machine(problem: Facts, option: int, at_once: bool = False) -> Machine:
    """The next state and the cost for each state and bit, and the cost before any car.

    A state holds the load of each open window. A load is raised where it could not reach q anyway,
    and lowered where the window's cost is already settled; neither changes any cost.
    With `at_once`, a car costs something as soon as it adds to a conflict, under any rule.
    """
    q, p, bits, counted = counted_windows(problem, option)
    rule = "renault" if at_once else problem["rule"]
    top = {"windows": q + 1, "excess": p, "renault": q}[rule]

    def tidy(loads: list[int]) -> tuple[int, ...]:
        return tuple(max(q - to_come, min(load, top)) for to_come, load in enumerate(loads, 1))

    loads = [sum(bits[k:]) if k + 1 - p >= counted.start else -p for k in range(p - 1)]
    if at_once and problem["rule"] == "windows":  # An overloaded window takes more for free.
        loads = [-p if load > q else load for load in loads]
    already = sum(max(0, load - q) for load in loads) if rule == "renault" else 0
    states, arcs = [tidy(loads)], []
    number = {states[0]: 0}
    for state in states:
        require_within(MAX_WINDOW_CELLS, len(states) * p, "an option's graph is", "window loads")
        for bit in (0, 1):
            loads = [load + bit for load in (*state, 0)]
            if rule == "renault":  # all windows count, so a car pays at once for each it overloads
                cost = sum(load > q for load in loads)
            else:  # the oldest window is now full
                cost = max(0, loads[0] - q) if rule == "excess" else int(loads[0] > q)
            following = tidy(loads[1:])
            if following not in number:
                number[following] = len(states)
                states.append(following)
            arcs.append((number[following], cost))
    table = np.array(arcs, np.int64).reshape(-1, 2, 2)
    weight = weight_of(problem, option)
    return table[:, :, 0], weight * table[:, :, 1], weight * already


class Reader(NamedTuple):
    """An automaton, with the value that it reads of each class, and its cost before any car. No
    sequence may take an arc that costs something in one that `is_kept`."""

    value_of: np.ndarray
    following: np.ndarray
    cost: np.ndarray
    already: int
    is_kept: bool = False


class _Arcs(NamedTuple):
    """Those of one kind of car. No state is the tail of two of them."""

    tail: np.ndarray
    head: np.ndarray
    cost: np.ndarray


def _graph(readers: list[Reader], kinds: list[Bits], defers: bool) -> tuple[int, list[_Arcs]]:
    """How many states the kinds reach, and the arcs. A state's code has a digit per automaton.

    If it `defers`, a car that would cost anything costs 1 instead, and leaves the state as it is.
    """
    sizes = [len(reader.following) for reader in readers]
    places = [prod(sizes[:j]) for j in range(len(sizes))]
    require_within(MAX_CODES, prod(sizes), "its graph is", "combinations of the options' states")
    require_within(FORBIDDEN - 1, dearest_arc(readers), "its graph is", "points for one car")

    def summed(tables: list[np.ndarray], codes: np.ndarray) -> Iterator[np.ndarray]:
        """For each kind, the sum of what the tables have for the codes' digits and its values."""
        digits = [codes // p % size for p, size in zip(places, sizes, strict=True)]
        by_value = [table[digit].T.copy() for table, digit in zip(tables, digits, strict=True)]
        for values in kinds:
            yield reduce(np.add, (rows[v] for rows, v in zip(by_value, values, strict=True)))

    moves = [reader.following * place for reader, place in zip(readers, places, strict=True)]
    costs = [FORBIDDEN * (r.cost > 0) if r.is_kept else r.cost for r in readers]

    def arcs_from(codes: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """A forbidden arc is made to lead back to its own state, so that it reaches no new one."""
        for heads, cost in zip(summed(moves, codes), summed(costs, codes), strict=True):
            if defers:
                yield np.where(cost > 0, codes, heads), cost > 0
            else:
                yield np.where(cost < FORBIDDEN, heads, codes), cost

    codes = waiting = np.zeros(1, np.int64)
    while len(waiting):
        now, waiting = np.split(waiting, [max(STATES_AT_ONCE, len(codes) // len(kinds))])
        reached = distinct(np.concatenate([heads for heads, _ in arcs_from(now)]))
        fresh = reached[codes[np.searchsorted(codes, reached) % len(codes)] != reached]
        require_within(MAX_ARCS, (len(codes) + len(fresh)) * len(kinds), "its graph is", "arcs")
        codes = np.sort(np.concatenate([codes, fresh]), kind="stable")
        waiting = np.concatenate([waiting, fresh])
    tails, arcs = np.arange(len(codes)), []
    for heads, cost in arcs_from(codes):
        allowed = slice(None) if cost.max() < FORBIDDEN else cost < FORBIDDEN
        numbers = np.searchsorted(codes, heads[allowed]).astype(np.int32)
        arcs.append(_Arcs(tails[allowed], numbers, cost[allowed].astype(np.int32)))
    return len(codes), arcs


def dearest_arc(readers: list[Reader]) -> int:
    return sum(int(reader.cost.max()) for reader in readers if not reader.is_kept)


def distinct(values: np.ndarray) -> np.ndarray:
    values = np.sort(values)
    return values[np.append(True, values[1:] != values[:-1])]


class Effort:
    """Counts the arcs that sweeps visit, so that no certificate can keep the checker for hours."""

    def __init__(self) -> None:
        self._visits = 0

    def spend(self, visits: int) -> None:
        self._visits += visits
        require_within(MAX_ARC_VISITS, self._visits, "its proof is", "visits to an arc")


class _ReducedGraph:
    """The graph at reduced costs: each arc less its kind's multiplier.

    A true sequence's cost is its reduced cost plus the multipliers of the whole demand. So it is at
    least that of the shortest walk plus the same.
    """

    def __init__(
        self,
        states: int,
        arcs: list[_Arcs],
        multipliers: list[int],
        scale: int,
        cars: int,
        effort: Effort,
    ) -> None:
        self.states, self.arcs, self.cars, self.effort = states, arcs, cars, effort
        self.size = states + sum(len(kind.tail) for kind in arcs)
        self.weights = [
            kind.cost.astype(np.int64) * scale - multiplier
            for kind, multiplier in zip(arcs, multipliers, strict=True)
        ]

    def one_more(self, onwards: np.ndarray) -> np.ndarray:
        longer = np.full(self.states, FAR)
        for (tail, head, _), weight in zip(self.arcs, self.weights, strict=True):
            where = tail if len(tail) < self.states else slice(None)
            longer[where] = np.minimum(longer[where], weight + onwards.take(head))
        return longer

    def of_line(self) -> int:
        """The cheapest walk from the start with exactly the line's cars."""
        self.effort.spend(self.cars * self.size)
        onwards = np.zeros(self.states, np.int64)
        for _ in range(self.cars):
            onwards = self.one_more(onwards)
        return int(onwards[0])

    def after(self, give_up_at: float = -np.inf) -> np.ndarray:
        """From each state, the cheapest walk of up to the line's cars. This stops changing after a
        few, unless some cycle gains. Giving up leaves the start's value that low or lower."""
        onwards = np.zeros(self.states, np.int64)
        for _ in range(self.cars):
            self.effort.spend(self.size)
            last, onwards = onwards, np.minimum(0, self.one_more(onwards))
            if (last == onwards).all() or int(onwards[0]) <= give_up_at:
                break
        return onwards

    def before(self) -> np.ndarray:
        """The same, from the start to each state."""
        reach = np.where(np.arange(self.states), FAR, 0)
        fell = reach == 0
        for _ in range(self.cars):
            self.effort.spend(self.size)
            last = reach.copy()
            for (tail, head, _), weight in zip(self.arcs, self.weights, strict=True):
                taken = np.flatnonzero(fell.take(tail) if len(tail) < self.states else fell)
                np.minimum.at(reach, head[taken], last[tail[taken]] + weight[taken])
            fell = reach < last
            if not fell.any():
                break
        return reach

    def within(self, allowance: int) -> list[_Arcs]:
        """The arcs of the walks that cost no more."""
        before, after = self.before(), self.after()
        kept = (
            before[tail] + weight + after[head] <= allowance
            for (tail, head, _), weight in zip(self.arcs, self.weights, strict=True)
        )
        return [_Arcs(*(a[keep] for a in arcs)) for arcs, keep in zip(self.arcs, kept, strict=True)]


def lagrangian_bound(
    problem: Facts,
    readers: list[Reader],
    steps: list[list[int]],
    scale: int,
    claim: int,
    defers: bool = False,
) -> int:
    """The claim, if the multipliers prove it; else a lower bound that they do prove.

    Suppose that a sequence costs less than the claim. Each step's multipliers but the last drop
    arcs that it cannot take. The last show that every walk on the rest costs more than it does.

    If it `defers`, the bound is on the cars that a line without a conflict leaves out. None of
    those fits at the end of a longest such line, so that line and then they are a walk.
    """
    classes = problem["classes"]
    cars = line_length(problem)
    dearest = max(abs(multiplier) for multipliers in steps for multiplier in multipliers)
    if (cars + backlog_size(problem)) * (scale * dearest_arc(readers) + dearest) >= FAR // 4:
        raise ValueError("its prices are too large to check")
    members = defaultdict[Bits, list[int]](list)
    values = np.column_stack([reader.value_of for reader in readers]).tolist()
    for index, kind in enumerate(classes):
        if kind["demand"]:
            members[tuple(values[index])].append(index)
    states, arcs = _graph(readers, list(members), defers)
    already = 0 if defers else sum(reader.already for reader in readers if not reader.is_kept)
    effort = Effort()
    for step, multipliers in enumerate(steps, 1):
        by_kind = [max(multipliers[index] for index in alike) for alike in members.values()]
        # With a backlog, the line may hold just the cars with the lowest multipliers.
        paid = int(np.sort(np.repeat(multipliers, [k["demand"] for k in classes]))[:cars].sum())
        allowance = max(-FAR // 2, min((claim - 1 - already) * scale - paid, FAR // 2))
        graph = _ReducedGraph(states, arcs, by_kind, scale, cars, effort)
        if step < len(steps):
            arcs = graph.within(allowance)
    if int(graph.after(give_up_at=allowance)[0]) > allowance:
        return claim
    return min(claim, -(-(graph.of_line() + paid) // scale) + already)


def counted_bound(problem: Facts, option: int) -> int:
    """Windows p apart never overlap: the cars that they have no room for must overload them."""
    q, p, bits, counted = counted_windows(problem, option)
    cars = line_length(problem)
    needed = sum(kind["demand"] * kind["options"][option] for kind in problem["classes"])
    needed -= backlog_size(problem)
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
    return weight_of(problem, option) * bound


def colour_bound(problem: Facts) -> int:
    """Each colour needs enough runs for the batch limit, and other runs between its own."""
    cars: Counter[str] = Counter()
    for kind in problem["classes"]:
        cars[kind["colour"]] += kind["demand"]
    last = problem["previous"][-1].get("colour") if problem["previous"] else None
    limit = problem["batch_limit"] or cars.total() + problem["open_batch"]
    if backlog_size(problem):
        return changes_to_fill(problem, limit)
    changes = []
    for first in +cars:
        carried = problem["open_batch"] if first == last else 0
        runs = {c: -(-(count + carried * (c == first)) // limit) for c, count in cars.items()}
        spaced = {c: 2 * count - (c == first) for c, count in runs.items()}
        if carried < limit and all(spaced[c] - runs[c] <= cars.total() - cars[c] for c in cars):
            changes.append(
                max(sum(runs.values()), *spaced.values()) - 1 + (last not in (None, first))
            )
    return problem.get("colour_weight", 1) * min(changes, default=0)


def changes_to_fill(problem: Facts, limit: int) -> int:
    """The line takes at least as many runs as the longest ones fill."""
    cars: Counter[str] = Counter()
    for kind in problem["classes"]:
        cars[kind["colour"]] += kind["demand"]
    sizes = sorted(min(limit, count - k) for count in cars.values() for k in range(0, count, limit))
    runs_filled = int((np.cumsum(sizes[::-1]) < line_length(problem)).sum())
    return problem.get("colour_weight", 1) * runs_filled


def changes_under_a_rule(problem: Facts, rule: dict[str, Any]) -> int:
    """The same where that rule is kept. It is 0 unless the rule limits the runs of each colour."""
    if not rule["runs"] or rule["within"] != range(line_length(problem)):
        return 0
    values, _, most, _ = rule["runs"]
    colours = [kind["colour"] for kind in problem["classes"]]
    has_one_value_each = len(set(zip(colours, values, strict=True))) == len(set(colours))
    return changes_to_fill(problem, most) if has_one_value_each and min(values) >= 0 < most else 0
