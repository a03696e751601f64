"""A colony at work: the one cycle that every variant runs, and the record that it keeps."""

from typing import Any

import numpy as np

from aco import parts
from aco.ants.builder import ClassAnts
from aco.ants.choice import ChoiceParameters
from aco.ants.swapping import SwapAnts
from aco.batch_ants.builder import BatchAnts
from aco.graph_ants.builder import GraphAnts
from aco.local import LocalSearch, local_search
from aco.variants import Variant
from carseq.clocks.counting import count_work
from carseq.jit.random import random_state
from carseq.model import Instance
from carseq.run.scheduler import Steps
from carseq.scoring import sequence_costs
from carseq.starts.first_sequence import first_sequence, with_backlog_settled
from carseq.walks.chart import Chart
from carseq.walks.drafts import Drafts
from carseq.walks.guide import Guide

MOVES_PER_CALL = 100_000
UPDATE_NANOSECONDS, UPDATE_NANOSECONDS_PER_CAR = 400_000, 150


class Colony:
    """Its course depends on the instance, the variant and the seed alone."""

    def __init__(
        self, instance: Instance, variant: Variant, seed: int, guide: Guide | Chart | None = None
    ) -> None:
        self.instance, self.variant = instance, variant
        self.builder: BatchAnts | ClassAnts | GraphAnts | SwapAnts
        if isinstance(guide, Chart) and variant.needs_chart:
            self.builder = GraphAnts(instance, variant, seed, guide)
        elif variant.builds_batches:
            self.builder = BatchAnts(instance, variant, seed)
        elif isinstance(variant.construction, parts.Swapping):
            self.builder = SwapAnts(instance, variant, seed)
        else:
            self.builder = ClassAnts(instance, variant, seed)
        if isinstance(guide, Guide):
            self.follow(guide)
        self.best_sequence, self.best_cost, self.best_cycle = first_sequence(instance), np.inf, 0
        self.cycle_costs: list[int] = []
        self.exponents: list[parts.Exponents] = []
        self._schedule = variant.schedule.exponents()
        self._next_exponents = next(self._schedule)
        self._searches: list[LocalSearch] = []
        if variant.polish:
            randoms = random_state(seed, 1), random_state(seed, 2)
            self._searches = [local_search(instance, self.best_sequence, r) for r in randoms]

    def follow(self, guide: Guide | None) -> None:
        if isinstance(self.builder, ClassAnts):
            self.builder.follow(guide)

    def adopt(self, sequence: np.ndarray) -> None:
        """Lays the trail of an order from elsewhere, as if it had won a cycle."""
        cost = self._cost(sequence)
        self._keep_if_best(sequence, cost)
        self._update(sequence[None], np.array([cost], self.instance.cost_type))

    def cycle(self) -> Steps:
        exponents, transition = self._next_exponents, self.variant.transition
        alpha, beta, delta = exponents
        choice = ChoiceParameters(
            float(alpha), float(beta), float(delta), transition.q0, transition.rho_local
        )
        yield from self.builder.build(choice, self.best_sequence)
        sequences, costs = self.builder.sequences, self._costs_of_the_ants()
        polishes_each = isinstance(self.variant.polish, parts.PolishEach)
        polished = range(len(sequences)) if polishes_each else [int(costs.argmin())]
        for ant in polished if self._searches else ():
            search = self._searches[0]
            search.restart(sequences[ant])
            yield from self._polish(search)
            sequences[ant], costs[ant] = search.best_sequence, search.best_score
        leader = int(costs.argmin())
        improved = not self.cycle_costs or costs[leader] < self.cycle_costs[-1]
        self.cycle_costs.append(int(costs[leader]))
        self.exponents.append(exponents)
        self._keep_if_best(sequences[leader], int(costs[leader]))
        if self._searches and not polishes_each:
            search = self._searches[1]
            yield from self._polish(search)
            if search.best_score < self.best_cost:
                self._keep_if_best(search.best_sequence, search.best_score)
        self._update(sequences, costs)
        self._next_exponents = self._schedule.send(improved)

    def record(self) -> dict[str, Any]:
        """What the thesis reports of a run."""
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
            **self.builder.record(),
        }

    def _cost(self, sequence: np.ndarray) -> int:
        return self.instance.weighted(sequence_costs(self.instance, sequence))

    def _costs_of_the_ants(self) -> np.ndarray:
        return self.builder.costs()

    def _polish(self, search: LocalSearch) -> Steps:
        assert self.variant.polish
        moves = self.variant.polish.moves_per_car * self.instance.cars
        for done in range(0, moves, MOVES_PER_CALL):
            if done:
                yield
            search.run(min(MOVES_PER_CALL, moves - done))

    def _keep_if_best(self, sequence: np.ndarray, cost: int) -> None:
        if cost < self.best_cost:
            self.best_sequence, self.best_cost = sequence.copy(), cost
            self.best_cycle = len(self.cycle_costs)
            if self._searches and self._searches[1].best_score != cost:
                self._searches[1].restart(sequence)

    def _update(self, sequences: np.ndarray, costs: np.ndarray) -> None:
        best, stalled = max(1, int(self.best_cost)), len(self.cycle_costs) - self.best_cycle
        cycle = parts.Cycle(sequences, np.maximum(costs, 1), self.best_sequence, best, stalled)
        count_work(UPDATE_NANOSECONDS + UPDATE_NANOSECONDS_PER_CAR * self.instance.cars)
        self.variant.update.apply(self.builder.trail, cycle)


class DraftColony(Colony):
    """The graph's ants as they work on drafts. They are judged by their walks alone, since a
    mending takes care of what the graph leaves out."""

    builder: GraphAnts

    def __init__(
        self, instance: Instance, variant: Variant, seed: int, chart: Chart, drafts: Drafts
    ) -> None:
        super().__init__(with_backlog_settled(instance, drafts.like), variant, seed, chart)
        self._drafts, self.best_sequence = drafts, drafts.like

    def _cost(self, sequence: np.ndarray) -> int:
        return self._drafts.drafted(sequence).with_dates

    def _costs_of_the_ants(self) -> np.ndarray:
        return self.builder.walk_costs(self._drafts.misplaced_cost)
