"""A week as a transport problem with side rows, and the bounds that its duals give.

Cut the line into stretches at the borders of all dates, quotas and deliveries, and forget the order
of the cars within each. What is left is to send each order to a stretch or to the backlog. That is
an LP. Its duals are a price for a place in each stretch, and one for each quota. With any such
prices, each order takes its cheapest stretch, and the sum is a lower bound. We work that sum out in
exact integers, so the LP's rounding can never make a bound wrong.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from carseq.clocks.counting import count_work
from carseq.model import Instance
from carseq.proof import LIMITS, MULTIPLIER_SCALE, TransportBound
from carseq.terms.term import CountLimits, Term

MOST_BORDERS = 130  # A term that would add more is left out, which only weakens the bound.
MOST_VARIABLES = 150_000
LP_SECONDS = 10
NANOSECONDS_PER_VARIABLE = 25_000


class _Counted(NamedTuple):
    """A term that asks only for counts, with the number of its rule."""

    source: int
    term: Term
    limits: CountLimits


class _Quota(NamedTuple):
    """`amounts` has what a car of each group adds to its load."""

    counted: _Counted
    start: int
    stop: int
    least: int
    most: int
    amounts: np.ndarray


class Solution(NamedTuple):
    """`flows` has the number of cars of each group in each stretch. They need not be whole."""

    proof: TransportBound
    flows: np.ndarray


class Transport:
    """For the terms of these `objectives`. Classes that they cannot tell apart form a *group*.

    With `any_length`, any place may stay unfilled, and any order may wait. Its bounds then hold for
    any number of empty places. The instance must then reach to the end of its shifts, with a
    backlog.
    """

    def __init__(
        self,
        instance: Instance,
        objectives: tuple[str, ...],
        any_length: bool = False,
        border: int = 0,
    ) -> None:
        self._instance, self._any_length = instance, any_length
        self.borders = np.unique([0, min(border, instance.cars), instance.cars])
        self._counted = self._counted_terms(objectives)
        demand = np.where(instance.is_empty, 0, instance.demand) if any_length else instance.demand
        traits: list[Any] = [instance.may_wait, instance.is_empty]
        traits += [counted.term.traits() for counted in self._counted]
        _, self._examples, groups = np.unique(
            np.column_stack(traits), axis=0, return_index=True, return_inverse=True
        )
        self.group_of = groups.ravel()
        self._demand = np.bincount(self.group_of, demand).astype(np.int64)
        self._may_wait = instance.may_wait[self._examples] & bool(instance.backlog)
        self._quotas = [
            _Quota(counted, start, stop, least, most, counted.limits.amounts[self._examples])
            for counted in self._counted
            for start, stop, least, most in counted.limits.quotas.tolist()
        ]

    def _counted_terms(self, objectives: tuple[str, ...]) -> list[_Counted]:
        """Takes the terms with the fewest borders first, and notes their borders."""
        instance = self._instance
        numbers = {id(term): k for k, term in enumerate(instance.applied_rules)}
        offered = []
        for term in instance.terms:
            if term.objective not in objectives or term.option is not None:
                continue
            limits = term.count_limits()
            if limits and not (self._any_length and term.rule and term.rule.counts_from_the_end):
                offered.append(_Counted(numbers.get(id(term), LIMITS), term, limits))
        taken = []
        for counted in sorted(offered, key=lambda counted: len(counted.limits.borders)):
            borders = np.union1d(self.borders, np.minimum(counted.limits.borders, instance.cars))
            if len(borders) <= MOST_BORDERS:
                self.borders = borders.astype(np.int64)
                taken.append(counted)
        return taken

    @property
    def is_small_enough(self) -> bool:
        return len(self._demand) * len(self.borders) <= MOST_VARIABLES

    def counts(self, objective: str) -> bool:
        """Whether it has any term of that objective."""
        return any(counted.term.objective == objective for counted in self._counted)

    def _costs(self, objective: str) -> np.ndarray:
        """What a car of each group costs in each stretch, and last in the backlog."""
        costs = np.zeros((len(self._demand), len(self.borders)), np.int64)
        for _, term, limits in self._counted:
            if term.objective == objective and limits.units_at:
                starts = self.borders[:-1].tolist()
                columns: list[Any] = [*map(limits.units_at, starts), term.backlog_units]
                costs += term.weight * np.column_stack(columns)[self._examples]
        return costs

    def _inside(self, quota: _Quota) -> np.ndarray:
        """The numbers of a quota's stretches."""
        return np.arange(*np.searchsorted(self.borders, [quota.start, quota.stop]))

    def solve(
        self, objective: str, assumes: Mapping[str, int], unfilled_before: int = 0
    ) -> Solution | None:
        """The least cost in the objective, among the plans that cost no more than is assumed in
        those before it. Each unfilled place before the position `unfilled_before` costs 1 besides.
        None if the LP has no answer."""
        from ortools.linear_solver import pywraplp

        count_work(NANOSECONDS_PER_VARIABLE * len(self._demand) * len(self.borders))
        lp = pywraplp.Solver.CreateSolver("GLOP")
        lp.SetTimeLimit(1000 * LP_SECONDS)
        rows = {name: lp.Constraint(-lp.infinity(), most) for name, most in assumes.items()}
        rows[objective] = lp.Objective()
        sizes = np.diff(self.borders).tolist()
        places = [lp.Constraint(size, size) for size in sizes]
        flows = self._add_flows(lp, rows, places)
        if self._any_length:
            for start, place in zip(self.borders.tolist(), places, strict=False):
                unfilled = lp.NumVar(0, lp.infinity(), "")
                place.SetCoefficient(unfilled, 1)
                rows[objective].SetCoefficient(unfilled, int(start < unfilled_before))
        quotas = [quota for quota in self._quotas if quota.counted.term.objective in rows]
        limits = [self._add_quota(lp, rows, flows, quota) for quota in quotas]
        if lp.Solve() != lp.OPTIMAL:
            return None

        def price(row: Any) -> int:
            return round(MULTIPLIER_SCALE * row.dual_value())

        weights = {name: max(0, -price(rows[name])) for name in assumes}
        weights[objective] = MULTIPLIER_SCALE
        prices = [-price(row) for row in limits]
        priced = list(zip(quotas, prices, strict=True))
        proof = self._proof(
            objective, assumes, weights, list(map(price, places)), priced, unfilled_before
        )
        values = [[flow.solution_value() for flow in own[: len(sizes)]] for own in flows]
        return Solution(proof, np.array(values))

    def _add_flows(self, lp: Any, rows: dict[str, Any], places: list[Any]) -> list[list[Any]]:
        """A variable for each group and stretch, and one for the backlog if its cars may wait."""
        flows = []
        for demand, may_wait in zip(self._demand.tolist(), self._may_wait.tolist(), strict=True):
            own = [lp.NumVar(0, lp.infinity(), "") for _ in range(len(places) + may_wait)]
            total = lp.Constraint(demand, demand)
            for flow in own:
                total.SetCoefficient(flow, 1)
            for flow, place in zip(own, places, strict=False):
                place.SetCoefficient(flow, 1)
            flows.append(own)
        for name, row in rows.items():
            for own, costs in zip(flows, self._costs(name).tolist(), strict=True):
                for flow, cost in zip(own, costs, strict=False):
                    if cost:
                        row.SetCoefficient(flow, cost)
        return flows

    def _add_quota(
        self, lp: Any, rows: dict[str, Any], flows: list[list[Any]], quota: _Quota
    ) -> Any:
        """Its row. Each unit too many or too few costs the term's weight."""
        # A line that may end early has no lower limits.
        row = lp.Constraint(
            -lp.infinity() if self._any_length else min(quota.least, quota.most), quota.most
        )
        inside = self._inside(quota).tolist()
        for group in np.flatnonzero(quota.amounts).tolist():
            for stretch in inside:
                row.SetCoefficient(flows[group][stretch], int(quota.amounts[group]))
        for sign in (-1, 1):
            broken = lp.NumVar(0, lp.infinity(), "")
            row.SetCoefficient(broken, sign)
            rows[quota.counted.term.objective].SetCoefficient(broken, quota.counted.term.weight)
        return row

    def _proof(
        self,
        objective: str,
        assumes: Mapping[str, int],
        weights: dict[str, int],
        place_prices: list[int],
        priced: list[tuple[_Quota, int]],
        unfilled_before: int,
    ) -> TransportBound:
        """The bound that these prices give. All are Python's integers, which cannot overflow."""
        costs = np.zeros((len(self._demand), len(self.borders)), object)
        for name, weight in weights.items():
            costs += weight * self._costs(name).astype(object)
        total = -sum(weights[name] * most for name, most in assumes.items())
        quotas = []
        for quota, price in priced:
            highest = weights[quota.counted.term.objective] * quota.counted.term.weight
            price = min(highest, max(price, 0 if self._any_length else -highest))
            if price:
                costs[:, self._inside(quota)] += price * quota.amounts.astype(object)[:, None]
                total -= price * (quota.most if price > 0 else quota.least)
                quotas.append((quota.counted.source, quota.start, quota.stop, price))
        costs[:, :-1] -= np.array(place_prices, object)
        on_the_line = costs[:, :-1].min(axis=1)
        cheapest = np.where(self._may_wait, np.minimum(on_the_line, costs[:, -1]), on_the_line)
        total += self._demand.astype(object) @ cheapest
        borders = self.borders.tolist()
        for start, stop, price in zip(borders, borders[1:], place_prices, strict=False):
            if self._any_length:
                price = min(price, MULTIPLIER_SCALE if start < unfilled_before else 0)
            total += (stop - start) * price
        return TransportBound(
            bound=max(0, -(-total // MULTIPLIER_SCALE)),
            rules=tuple(c.source for c in self._counted if c.term.objective in weights),
            own_rules=tuple(c.source for c in self._counted if c.term.objective == objective),
            assumes=tuple((name, most, weights[name]) for name, most in assumes.items()),
            borders=tuple(borders),
            place_prices=tuple(place_prices),
            quotas=tuple(quotas),
            unfilled_before=unfilled_before if self._any_length else None,
        )
