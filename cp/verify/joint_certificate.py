"""Recomputes a joint bound in exact integers, from an instance's plain JSON.

A *joint* bound is one on a later objective, for the sequences that cost no more than is assumed in
the earlier ones. Each such sequence is a walk in the graph of `joint_graph.py`. The demand, the
limits on each colour's runs and each assumed objective are relaxed with Lagrange multipliers, which
can only lower that walk's cost. A certificate calls its multipliers *prices*.

Like `certificate.py`, this file shares no code with the solver.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np

from cp.verify.certificate import (
    COLOUR,
    FAR,
    Effort,
    Facts,
    colour_weight,
    counted_bound,
    divided_up,
    options_of,
    previous_colour,
    total_demand,
)
from cp.verify.joint_graph import KEPT, JointReader, joint_graph, of_stretches, readers_of

ANOTHER_COLOUR = -1  # in place of the number of yesterday's colour, if no class has that colour


class _Walks:
    """Shortest walks on the joint graph, with a colour for each car, worked out from the end.

    A table of `values` has the cost of the cheapest way on: by the length of the current run less
    one, by state, and by the run's colour. If the `longest_run` is 0, all lengths are as one.

    `heads` and `arc_costs` are by state and arc, and `car_costs` is by arc and colour.
    `run_costs` has what it costs to begin a run of each colour.
    """

    def __init__(
        self,
        heads: np.ndarray,
        arc_costs: np.ndarray,
        car_costs: np.ndarray,
        run_costs: np.ndarray,
        longest_run: int,
    ) -> None:
        self._heads = heads
        self._arc_costs = np.where(heads < 0, FAR, arc_costs)
        self._car_costs = car_costs
        self._run_costs = run_costs
        self._limits_runs = longest_run > 0
        self.shape = (max(1, longest_run), len(heads), len(run_costs))
        self.size = prod(self.shape) * len(car_costs)

    def _with_car(self, onwards: np.ndarray, states: slice = slice(None)) -> np.ndarray:
        """By state and colour: the least cost of one car of that colour, and then `onwards`."""
        heads = self._heads[states]
        arc_costs = self._arc_costs[states]
        best = np.full((len(heads), self.shape[2]), FAR)
        for arc, car_cost in enumerate(self._car_costs):
            np.minimum(best, onwards[heads[:, arc]] + arc_costs[:, arc, None] + car_cost, out=best)
        return np.where(best > FAR // 2, FAR, best)

    def one_more(self, values: np.ndarray, may_stop: bool) -> np.ndarray:
        """The table for walks of one car more. Where walks may stop anyway, of a whole run more."""
        with_first_car = self._with_car(values[0])
        leaving = np.minimum(self._with_another_colour(with_first_car), 0 if may_stop else FAR)
        if not self._limits_runs:
            return np.minimum(leaving, with_first_car)[None]
        # A run of the full length must be left. Any shorter one may also take another car.
        longer = np.repeat(leaving[None], len(values), axis=0)
        onwards = longer if may_stop else values
        for length in reversed(range(len(values) - 1)):
            np.minimum(leaving, self._with_car(onwards[length + 1]), out=longer[length])
        return longer

    def _with_another_colour(self, with_first_car: np.ndarray) -> np.ndarray:
        """By state and colour, the cheapest way on that begins a run of any other colour."""
        beginning = with_first_car + self._run_costs
        # The padding gives a day of one colour a second best.
        padded = np.column_stack([beginning, np.full(len(beginning), FAR)])
        best, second = np.split(np.partition(padded, 1, axis=1)[:, :2], 2, axis=1)
        return np.where(beginning == best, second, best)

    def from_start(self, values: np.ndarray, last: int | None, open_batch: int, change: int) -> int:
        """The cost of the cheapest walk from the start: one car, and then these values.

        `last` is the number of yesterday's colour, ANOTHER_COLOUR, or None if it is unknown.
        `change` is the part of a run's cost that is for the change of colour.
        """
        start = slice(1)
        by_colour = self._with_car(values[0], start)[0] + self._run_costs
        if last is None:
            by_colour -= change
        elif last != ANOTHER_COLOUR:
            length = open_batch if self._limits_runs else 0
            if not open_batch:
                by_colour[last] -= change
            elif length < len(values):
                by_colour[last] = self._with_car(values[length], start)[0, last]
            else:
                by_colour[last] = FAR
        return int(by_colour.min())


class Case(NamedTuple):
    """A leaf of a proof's tree, which branches on the number of runs of each colour.

    Attributes:
        prices: The multiplier of each class's demand.
        run_prices: The multiplier of each colour's number of runs.
        budget_prices: The multiplier of each budget, by its name.
        least: By colour, the fewest runs that the branches above it allow.
        most: By colour, the most runs that they allow.
    """

    prices: Sequence[int]
    run_prices: Sequence[int]
    budget_prices: Mapping[str, int]
    least: Mapping[str | None, int]
    most: Mapping[str | None, int]


class JointCheck:
    """The graph of one proof, on which the bound of each of its cases is recomputed.

    The `patterns` are those of rules that the proof's assumptions keep. The `relaxed` budgets are
    those that have multipliers, and the states follow what is spent of the others.
    """

    def __init__(
        self,
        facts: Facts,
        objective: str,
        proof: Mapping[str, Any],
        patterns: Sequence[Any],
        relaxed: Collection[str],
    ) -> None:
        self._facts = facts
        self._objective = objective
        self._proof = proof
        self._cars = total_demand(facts)
        self._effort = Effort()

        readers = readers_of(facts, objective, proof, patterns)
        stretches = of_stretches(facts, readers)
        self._readers = readers + stretches
        self._already = _cost_before_any_car(self._readers, objective)
        self._budgets = _budgets(facts, proof, self._readers)
        if not self._budgets.keys() >= set(relaxed):
            raise ValueError("only what it assumes may have a price")
        followed = self._followed_budgets(relaxed)

        # Where neither the objective nor an assumption is about colours, all cars have one: None.
        classes = facts["classes"]
        self._colour_objective = facts.get("colours_count_in", COLOUR)
        minds_colours = self._colour_objective in (objective, *proof["assumes"])
        self._colour_of = [one["colour"] if minds_colours else None for one in classes]
        self._colours = list(dict.fromkeys(self._colour_of))
        self._batch_limit = facts["batch_limit"] if minds_colours else None
        self._yesterday = previous_colour(facts) if minds_colours else None
        if proof["longest_run"] not in (0, self._batch_limit):
            raise ValueError("its runs do not fit the day's colours")

        self._kind_of = [self._kind_of_class(index) for index in range(len(classes))]
        self._kinds = sorted({self._kind_of[c] for c, one in enumerate(classes) if one["demand"]})
        width = max(1, proof["longest_run"]) * len(self._colours)
        stops = [counter.within.stop for counter in stretches if counter.within]
        self._heads, self._costs = joint_graph(self._readers, self._kinds, stops, followed, width)
        self._cost_step = self._common_divisor_of_costs()

    def _followed_budgets(self, relaxed: Collection[str]) -> dict[str, int]:
        """The budgets without multipliers, by name. That of the rules which are kept is 0."""
        followed = {}
        for reader in self._readers:
            name = reader.objective
            if name not in (self._objective, *relaxed):
                followed[name] = 0 if name == KEPT else max(0, self._budgets[name])
        return followed

    def _kind_of_class(self, index: int) -> tuple[int, ...]:
        return tuple(reader.bits[index] for reader in self._readers)

    def _common_divisor_of_costs(self) -> int:
        """A number that divides every walk's cost, so a bound may be rounded up to a multiple."""
        if self._objective != self._colour_objective:
            return 1
        arc_costs = self._costs.get(self._objective, 0)
        parts = np.append(arc_costs, [self._already, colour_weight(self._facts)])
        return int(np.gcd.reduce(parts))

    def bound(self, case: Case, scale: int) -> int:
        """The proof's claim, if the case's multipliers prove it; else a bound that they do prove.

        The multipliers are in units of 1 / `scale`.
        """
        claim = self._proof["bound"]
        rates = {**case.budget_prices, self._objective: scale}  # what a unit of each cost weighs
        self._require_no_overflow(case, rates)

        # `paid` is the constant part of the Lagrangian, to which the shortest walk is added.
        car_costs, paid = self._priced_classes(case.prices)
        paid += self._paid_for_runs(case)
        paid += scale * self._already
        paid -= sum(rate * self._budgets[name] for name, rate in case.budget_prices.items())
        change = rates.get(self._colour_objective, 0) * colour_weight(self._facts)
        walks = self._walks(rates, car_costs, change - np.array(case.run_prices))
        last = self._number_of_yesterdays_colour()
        step = self._cost_step

        def proven(values: np.ndarray) -> int:
            shortest = walks.from_start(values, last, self._facts["open_batch"], change)
            return min(claim, divided_up(shortest + paid, scale * step) * step)

        # Walks that may stop early give a weaker bound, but in a few sweeps, unless some cycle
        # costs less than nothing. Only if that falls short are walks of the whole length needed.
        for may_stop in (True, False):
            values = np.zeros(walks.shape, np.int64)
            for _ in range(self._cars - 1):
                self._effort.spend(walks.size)
                before = values
                values = walks.one_more(before, may_stop)
                if may_stop and ((before == values).all() or proven(values) < claim):
                    break
            if proven(values) == claim:
                break
        return proven(values)

    def _require_no_overflow(self, case: Case, rates: Mapping[str, int]) -> None:
        dearest = max(map(abs, (*case.prices, *case.run_prices, *rates.values())))
        dearest_arc = sum(int(reader.cost.max()) for reader in self._readers)
        # A car also pays its class's multiplier, and perhaps a run's and a change of colour.
        units_of_a_car = 2 + colour_weight(self._facts) + dearest_arc
        if self._cars * dearest * units_of_a_car >= FAR // 16:
            raise ValueError("its prices are too large to check")

    def _walks(
        self, rates: Mapping[str, int], car_costs: np.ndarray, run_costs: np.ndarray
    ) -> _Walks:
        arc_costs = np.zeros(self._heads.shape, np.int64)
        for name, cost in self._costs.items():
            arc_costs += rates.get(name, 0) * cost
        # The rows repeat for each kind's second arc, which ends a stretch.
        by_arc = np.resize(car_costs, (self._heads.shape[1], len(self._colours)))
        return _Walks(self._heads, arc_costs, by_arc, run_costs, self._proof["longest_run"])

    def _number_of_yesterdays_colour(self) -> int | None:
        if self._yesterday is None:
            return None
        if self._yesterday in self._colours:
            return self._colours.index(self._yesterday)
        return ANOTHER_COLOUR

    def _priced_classes(self, prices: Sequence[int]) -> tuple[np.ndarray, int]:
        """The reduced cost of a car by kind and colour, and the multipliers of the whole demand."""
        car_costs = np.full((len(self._kinds), len(self._colours)), FAR)
        paid = 0
        for c, (car_class, price) in enumerate(zip(self._facts["classes"], prices, strict=True)):
            if car_class["demand"]:
                kind = self._kinds.index(self._kind_of[c])
                colour = self._colours.index(self._colour_of[c])
                car_costs[kind, colour] = min(car_costs[kind, colour], -price)
                paid += price * car_class["demand"]
        return car_costs, paid

    def _paid_for_runs(self, case: Case) -> int:
        """A multiplier is paid for its colour's fewest runs; one below zero, for the most."""
        if len(case.run_prices) != len(self._colours):
            raise ValueError("its runs do not fit the day's colours")
        if not {*case.least, *case.most} <= set(self._colours):
            raise ValueError("it branches on a colour that its graph does not have")
        cars = Counter[str | None]()
        for car_class, colour in zip(self._facts["classes"], self._colour_of, strict=True):
            cars[colour] += car_class["demand"]
        paid = 0
        for colour, price in zip(self._colours, case.run_prices, strict=True):
            if price >= 0:
                runs = max(0, self._fewest_runs(colour, cars[colour]), case.least.get(colour, 0))
            elif colour in case.most:
                runs = case.most[colour]
            else:
                raise ValueError("runs may have a price below zero only where it sets their most")
            paid += price * runs
        return paid

    def _fewest_runs(self, colour: str | None, cars: int) -> int:
        """The runs that so many cars of a colour must begin. Yesterday's open batch is not one."""
        open_batch = self._facts["open_batch"]
        longest = self._batch_limit or (self._cars + open_batch)
        if colour is not None and colour == self._yesterday and open_batch > 0:
            return divided_up(cars + open_batch, longest) - 1
        return divided_up(cars, longest)


def _cost_before_any_car(readers: list[JointReader], objective: str) -> int:
    return sum(reader.already for reader in readers if reader.objective == objective)


def _budgets(facts: Facts, proof: Mapping[str, Any], readers: list[JointReader]) -> dict[str, int]:
    """What a walk may spend, by name: in each assumed objective, and in each count of cars."""
    counts: dict[str, int] = {}
    for reader in readers:
        if reader.budget is not None:
            if reader.objective in counts:
                raise ValueError("its graph counts one total twice")
            counts[reader.objective] = reader.budget
    assumed = {}
    for objective, most in proof["assumes"].items():
        # Part of it goes to the earlier cars, and part to the options outside the graph.
        outside = [j for j in options_of(facts, objective) if j not in proof["options"]]
        spent_outside = sum(counted_bound(facts, j) for j in outside)
        assumed[objective] = most - _cost_before_any_car(readers, objective) - spent_outside
    return assumed | counts
