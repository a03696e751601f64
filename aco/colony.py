"""A colony at work: the one cycle that every variant runs, and the record that it keeps."""

from typing import Any

import numpy as np

from aco import parts
from aco.ants.choice import Rule, make_slate
from aco.ants.construction import Nest, advance
from aco.ants.followers import make_followers
from aco.ants.insertion import make_insertions
from aco.ants.pheromone import Pheromone
from aco.ants.prefixes import CHANGES, make_prefixes
from aco.ants.terrain import WEIGHT, make_start, make_terrain
from aco.local import LocalSearch, local_search
from aco.variants import Variant
from carseq.jit.lanes import in_lanes
from carseq.jit.random import random_state
from carseq.model import Instance
from carseq.run.guide import Guide
from carseq.run.scheduler import Steps
from carseq.run.starts import first_order
from carseq.scoring import order_costs
from carseq.sequences import to_labels

WORK_PER_CALL = 20_000_000  # roughly nanoseconds
MOVES_PER_CALL = 100_000
CLASSES_RECORDED = 30
STEP_WORK, CUT_WORK, WORK_PER_WINDOW_CAR = 20, 50, 3  # in the same units, as measured


class Colony:
    """Its course depends on the instance, the variant and the seed alone."""

    def __init__(self, instance: Instance, variant: Variant, seed: int) -> None:
        self.instance, self.variant = instance, variant
        self.trail = Pheromone(instance, variant.trail)
        self.best_order, self.best_cost, self.best_cycle = first_order(instance), np.inf, 0
        self.cycle_costs: list[int] = []
        self.exponents: list[parts.Exponents] = []
        self._schedule = variant.schedule.exponents()
        self._next_exponents = next(self._schedule)
        self._nest = self._make_nest(seed)
        self._followers = make_followers(None, variant.ants, 0, 0)
        self._searches: list[LocalSearch] = []
        if variant.polish:
            randoms = random_state(seed, 1), random_state(seed, 2)
            self._searches = [local_search(instance, self.best_order, r) for r in randoms]
        margin = self._nest.terrain.margin
        self._orders = self._nest.prefixes.line[:, margin : margin + instance.cars]
        self._weights = self._nest.terrain.stations[WEIGHT].ravel().astype(np.float64)
        self._sunk_cost: int | None = None

    def follow(self, guide: Guide | None) -> None:
        """Only a variant with a guided transition takes any notice."""
        if not isinstance(transition := self.variant.transition, parts.GuidedTransition):
            return
        settings = transition.guide_weight, transition.caution
        self._followers = make_followers(guide, self.variant.ants, *settings)
        if guide:
            self._nest.slate.unguided[...] = in_lanes(~guide.covers, np.float32)

    def adopt(self, order: np.ndarray) -> None:
        """Lays the trail of an order from elsewhere, as if it had won a cycle."""
        cost = self._cost(order)
        self._keep_if_best(order, cost)
        self._update(order[None], np.array([cost]))

    def cycle(self) -> Steps:
        exponents, transition = self._next_exponents, self.variant.transition
        alpha, beta, delta = exponents
        rule = Rule(float(alpha), float(beta), float(delta), transition.q0, transition.rho_local)
        for first in range(0, self.instance.cars, self._stride):
            if first:
                yield
            last = min(self.instance.cars, first + self._stride)
            advance(self._nest, self._followers, rule, first, last)
        costs = self._ant_costs()
        leader = int(costs.argmin())
        if self._searches:
            search = self._searches[0]
            search.restart(self._orders[leader])
            yield from self._polish(search)
            self._orders[leader], costs[leader] = search.best_order, search.best_cost
        improved = not self.cycle_costs or costs[leader] < self.cycle_costs[-1]
        self.cycle_costs.append(int(costs[leader]))
        self.exponents.append(exponents)
        self._keep_if_best(self._orders[leader], int(costs[leader]))
        if self._searches:
            yield from self._polish(search := self._searches[1])
            if search.best_cost < self.best_cost:
                self._keep_if_best(search.best_order, search.best_cost)
        self._update(self._orders, costs)
        self._next_exponents = self._schedule.send(improved)

    def record(self) -> dict[str, Any]:
        """What the thesis reports of a run, and the trail between the commonest classes."""
        common = np.sort(np.argsort(-self.instance.demand, kind="stable")[:CLASSES_RECORDED])
        conditions = zip(
            ("has_conflict", "all_blocked"), self._nest.insertions.tally.tolist(), strict=True
        )
        cycles = len(self.exponents)
        return {
            "variant": self.variant.name,
            "parameters": self.variant.parameters,
            "cycles": cycles,
            "best_cycle": self.best_cycle,
            "cycle_costs": self.cycle_costs[:cycles],
            **{
                name: [round(exponents[k], 4) for exponents in self.exponents[:cycles]]
                for k, name in enumerate(parts.Exponents._fields)
            },
            "insertions": {name: {"attempts": a, "successes": s} for name, (a, s) in conditions},
            "trail_classes": to_labels(self.instance, common),
            "trail": self.trail.values[:, common][:, :, common].astype(float).round(4).tolist(),
        }

    def _make_nest(self, seed: int) -> Nest:
        terrain, start = make_terrain(self.instance), make_start(self.instance)
        ants, mode = self.variant.ants, self.variant.construction
        chances = (mode.phi_conflict, mode.phi_blocked) if isinstance(mode, parts.Mixed) else (0, 0)
        reach = min(mode.reach, terrain.cars) if isinstance(mode, parts.Dynamic) else 0
        always = bool(reach) and not isinstance(mode, parts.Mixed)
        cut_work = CUT_WORK + WORK_PER_WINDOW_CAR * sum(o.window for o in self.instance.options)
        step_work = len(terrain.colour_lanes) * (
            STEP_WORK + len(self.instance.options) + self.trail.scent.horizon
        )
        step_work += len(start.recent) + int(
            cut_work * (reach if always else terrain.margin * sum(chances))
        )
        self._stride = max(1, WORK_PER_CALL // (ants * step_work))
        return Nest(
            terrain,
            start,
            make_prefixes(terrain, start, ants),
            self.trail.scent,
            make_slate(terrain, ants, random_state(seed)),
            make_insertions(terrain, ants, always, chances, reach),
        )

    def _cost(self, order: np.ndarray) -> int:
        return self.instance.weighted(order_costs(self.instance, order))

    def _ant_costs(self) -> np.ndarray:
        prefixes = self._nest.prefixes
        ratios = (prefixes.cost.reshape(len(prefixes.cost), -1) @ self._weights).astype(np.int64)
        added = ratios + prefixes.paint[:, CHANGES] * self._nest.terrain.colour_weight
        if self._sunk_cost is None:  # what yesterday's cars cost, whatever follows them
            self._sunk_cost = self._cost(self._orders[0]) - int(added[0])
        return added + self._sunk_cost

    def _polish(self, search: LocalSearch) -> Steps:
        assert self.variant.polish
        moves = self.variant.polish.moves_per_car * self.instance.cars
        for done in range(0, moves, MOVES_PER_CALL):
            if done:
                yield
            search.run(min(MOVES_PER_CALL, moves - done))

    def _keep_if_best(self, order: np.ndarray, cost: int) -> None:
        if cost < self.best_cost:
            self.best_order, self.best_cost = order.copy(), cost
            self.best_cycle = len(self.cycle_costs)
            if self._searches and self._searches[1].best_cost != cost:
                self._searches[1].restart(order)

    def _update(self, orders: np.ndarray, costs: np.ndarray) -> None:
        cycle = parts.Cycle(
            orders, np.maximum(costs, 1), self.best_order, max(1, int(self.best_cost))
        )
        self.variant.update.apply(self.trail, cycle)
