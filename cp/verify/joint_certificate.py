"""Recomputes a joint bound in exact integers, from an instance's plain JSON.

Like `certificate.py`, it shares no code with the solver. A sequence that meets the assumptions is a
walk here. The demand, the limits on each colour's runs and each assumed objective are relaxed
with Lagrange multipliers, which can only lower that walk's cost.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np

from cp.verify.certificate import COLOUR, FAR, Effort, Facts, counted_bound, options_of
from cp.verify.joint_graph import KEPT, JointReader, joint_graph, of_stretches, readers_of


class _Walks:
    """A table of values has, by the length of the run less one, by state and by colour, the
    cheapest way on. Without a `longest_run`, all lengths are as one."""

    def __init__(
        self,
        heads: np.ndarray,
        arc_costs: np.ndarray,
        kind_costs: np.ndarray,
        entries: np.ndarray,
        longest_run: int,
    ) -> None:
        self._heads, self._arc_costs, self._kind_costs = (
            heads,
            np.where(heads < 0, FAR, arc_costs),
            kind_costs,
        )
        self._entries, self._is_limited = entries, longest_run > 0
        self.shape = (max(1, longest_run), len(heads), len(entries))
        self.size = prod(self.shape) * len(kind_costs)

    def with_car(self, values: np.ndarray, states: slice = slice(None)) -> np.ndarray:
        """For each colour: one car of it, and then these values."""
        heads, arc_costs = self._heads[states], self._arc_costs[states]
        best = np.full((len(heads), self.shape[2]), FAR)
        for pattern, kind_cost in enumerate(self._kind_costs):
            np.minimum(
                best, values[heads[:, pattern]] + arc_costs[:, pattern, None] + kind_cost, out=best
            )
        return np.where(best > FAR // 2, FAR, best)

    def one_more(self, values: np.ndarray, may_stop: bool) -> np.ndarray:
        """One car more. Where walks may stop anyway, a whole run more."""
        starting = self.with_car(values[0])
        entering = np.column_stack([starting + self._entries, np.full(len(starting), FAR)])
        best, second = np.split(np.partition(entering, 1, axis=1)[:, :2], 2, axis=1)
        leaving = np.minimum(
            np.where(entering[:, :-1] == best, second, best), 0 if may_stop else FAR
        )
        if not self._is_limited:
            return np.minimum(leaving, starting)[None]
        longer = np.repeat(leaving[None], len(values), axis=0)
        for length in reversed(range(len(values) - 1)):
            then = (longer if may_stop else values)[length + 1]
            np.minimum(leaving, self.with_car(then), out=longer[length])
        return longer

    def from_start(self, values: np.ndarray, last: int | None, open_batch: int, change: int) -> int:
        """`last` is yesterday's colour: None if unknown, and -1 if none of today's."""
        first = self.with_car(values[0], slice(1))[0] + self._entries - change * (last is None)
        if last is not None and last >= 0:
            if not open_batch:
                first[last] -= change
            elif (length := open_batch * self._is_limited) < len(values):
                first[last] = self.with_car(values[length], slice(1))[0, last]
            else:
                first[last] = FAR
        return int(first.min())


class Case(NamedTuple):
    """A leaf of a proof's tree: its multipliers, and by colour the limits on its runs."""

    prices: Sequence[int]
    run_prices: Sequence[int]
    budget_prices: Mapping[str, int]
    least: Mapping[str | None, int]
    most: Mapping[str | None, int]


class JointCheck:
    """The graph of one proof. The `patterns` are those of rules that its assumptions keep, and the
    `relaxed` objectives are those whose budgets have multipliers."""

    def __init__(
        self,
        problem: Facts,
        objective: str,
        proof: Mapping[str, Any],
        patterns: Sequence[Any],
        relaxed: Collection[str],
    ) -> None:
        self._problem, self._objective, self._proof = problem, objective, proof
        classes, assumes = problem["classes"], proof["assumes"]
        readers = self._readers = readers_of(problem, objective, proof, patterns)
        stretches = of_stretches(problem, readers)
        readers += stretches
        self._budgets = _budgets(problem, proof, readers)
        if not self._budgets.keys() >= set(relaxed):
            raise ValueError("only what it assumes may have a price")
        inside = (r.objective for r in readers if r.objective not in (objective, *relaxed))
        followed = {name: max(0, self._budgets[name]) if name != KEPT else 0 for name in inside}

        self._paint = problem.get("colours_count_in", COLOUR)
        minds_colours = self._paint in (objective, *assumes)
        self._paints = [kind["colour"] if minds_colours else None for kind in classes]
        self._colours = list(dict.fromkeys(self._paints))
        self._limit = problem["batch_limit"] if minds_colours else None
        if proof["longest_run"] not in (0, self._limit):
            raise ValueError("its runs do not fit the day's colours")
        has_yesterday = problem["previous"] and minds_colours
        self._yesterday = problem["previous"][-1].get("colour") if has_yesterday else None
        self._looks = [tuple(reader.bits[c] for reader in readers) for c in range(len(classes))]
        self._kinds = sorted({self._looks[c] for c, kind in enumerate(classes) if kind["demand"]})
        self._cars = sum(kind["demand"] for kind in classes)
        width = max(1, proof["longest_run"]) * len(self._colours)
        stops = [counter.within.stop for counter in stretches if counter.within]
        self._heads, self._costs = joint_graph(readers, self._kinds, stops, followed, width)
        self._already = sum(reader.already for reader in readers if reader.objective == objective)
        own = np.append(
            self._costs.get(objective, 0), [self._already, problem.get("colour_weight", 1)]
        )
        self._step = int(np.gcd.reduce(own)) if objective == self._paint else 1  # of any cost
        self._effort = Effort()

    def bound(self, case: Case, scale: int) -> int:
        """The proof's claim, if the case's multipliers prove it; else a bound that they do
        prove."""
        claim, rates = self._proof["bound"], {**case.budget_prices, self._objective: scale}
        dearest = max(map(abs, (*case.prices, *case.run_prices, *rates.values())))
        weight = self._problem.get("colour_weight", 1)
        heaviest = 2 + weight + sum(int(reader.cost.max()) for reader in self._readers)
        if self._cars * dearest * heaviest >= FAR // 16:
            raise ValueError("its prices are too large to check")
        kind_costs, paid = self._for_classes(case.prices)
        paid += self._for_runs(case)
        paid += scale * self._already
        paid -= sum(rate * self._budgets[name] for name, rate in case.budget_prices.items())
        arc_costs = np.zeros(self._heads.shape, np.int64)
        for name, cost in self._costs.items():
            arc_costs += rates.get(name, 0) * cost
        change, yesterday, step = rates.get(self._paint, 0) * weight, self._yesterday, self._step
        entries = change - np.array(case.run_prices)
        kind_costs = np.resize(kind_costs, (self._heads.shape[1], len(self._colours)))
        walks = _Walks(self._heads, arc_costs, kind_costs, entries, self._proof["longest_run"])
        last = self._colours.index(yesterday) if yesterday in self._colours else -1
        opening = None if yesterday is None else last, self._problem["open_batch"], change

        def proven(values: np.ndarray) -> int:
            return min(
                claim, -(-(walks.from_start(values, *opening) + paid) // (scale * step)) * step
            )

        for may_stop in (True, False):  # The first is quick where no cycle gains.
            values = np.zeros(walks.shape, np.int64)
            for _ in range(self._cars - 1):
                self._effort.spend(walks.size)
                before, values = values, walks.one_more(values, may_stop)
                if may_stop and ((before == values).all() or proven(values) < claim):
                    break
            if proven(values) == claim:
                break
        return proven(values)

    def _for_classes(self, prices: Sequence[int]) -> tuple[np.ndarray, int]:
        """The reduced cost of a car by kind and colour, and the multipliers of the whole demand."""
        kind_costs, paid = np.full((len(self._kinds), len(self._colours)), FAR), 0
        for c, (kind, price) in enumerate(zip(self._problem["classes"], prices, strict=True)):
            if kind["demand"]:
                place = self._kinds.index(self._looks[c]), self._colours.index(self._paints[c])
                kind_costs[place] = min(kind_costs[place], -price)
                paid += price * kind["demand"]
        return kind_costs, paid

    def _for_runs(self, case: Case) -> int:
        """A multiplier above zero is paid for the fewest runs, and one below for the most."""
        if len(case.run_prices) != len(self._colours):
            raise ValueError("its runs do not fit the day's colours")
        if not {*case.least, *case.most} <= set(self._colours):
            raise ValueError("it branches on a colour that its graph does not have")
        open_batch, painted, paid = self._problem["open_batch"], Counter[str | None](), 0
        for kind, paint in zip(self._problem["classes"], self._paints, strict=True):
            painted[paint] += kind["demand"]
        for paint, price in zip(self._colours, case.run_prices, strict=True):
            carried = open_batch if paint is not None and paint == self._yesterday else 0
            longest = self._limit or self._cars + open_batch
            fewest = -(-(painted[paint] + carried) // longest) - (carried > 0)
            if price < 0 and paint not in case.most:
                raise ValueError("runs may have a price below zero only where it sets their most")
            runs = case.most[paint] if price < 0 else max(0, fewest, case.least.get(paint, 0))
            paid += price * runs
        return paid


def _budgets(
    problem: Facts, proof: Mapping[str, Any], readers: list[JointReader]
) -> dict[str, int]:
    """Those of the objectives that the proof assumes, and of the readers that count cars."""
    counters = [(r.objective, r.budget) for r in readers if r.budget is not None]
    if len(dict(counters)) < len(counters):
        raise ValueError("its graph counts one total twice")
    assumed = {
        name: _budget(problem, name, most, readers, proof["options"])
        for name, most in proof["assumes"].items()
    }
    return assumed | dict(counters)


def _budget(
    problem: Facts, objective: str, assumed: int, readers: list[JointReader], inside: list[int]
) -> int:
    """What the walk may spend: the options outside must cost something, and so do earlier cars."""
    outside = [j for j in options_of(problem, objective) if j not in inside]
    already = sum(reader.already for reader in readers if reader.objective == objective)
    return assumed - already - sum(counted_bound(problem, j) for j in outside)
