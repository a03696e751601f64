"""A colony at work: the one cycle that every variant runs, and the record that it keeps.

In a cycle the ants build their sequences, local search may polish some, and the update rule changes
the trail. The variant decides which *builder* supplies the ants.
"""

import math
from collections.abc import Generator
from typing import Any

import numpy as np

from aco import parts
from aco.ants.builder import ClassAnts
from aco.ants.choice import ChoiceParameters
from aco.ants.swapping import SwapAnts
from aco.batch_ants.builder import BatchAnts
from aco.graph_ants.builder import GraphAnts
from aco.local import LocalSearch, local_search
from aco.parts.custom import is_custom
from aco.parts.parameters import as_json
from aco.variants import Variant
from carseq.clocks.counting import count_work
from carseq.errors import InputError
from carseq.jit.random import random_state
from carseq.model import Instance
from carseq.run.scheduler import Steps
from carseq.scoring import sequence_costs
from carseq.starts.first_sequence import first_sequence, with_backlog_settled
from carseq.walks.chart import Chart
from carseq.walks.drafts import Drafts
from carseq.walks.guide import Guide

MOVES_PER_CALL = 100_000  # The moves between two yields. More keep the other jobs waiting.
# What a repeatable run counts for an update of the trail.
UPDATE_NANOSECONDS = 400_000
UPDATE_NANOSECONDS_PER_CAR = 150

# Each builder has a `trail`, and the methods `build`, `costs` and `record`. After `build`, its
# `sequences` have a row for each ant.
Builder = BatchAnts | ClassAnts | GraphAnts | SwapAnts


class Colony:
    """One run of a variant. Its course depends on the instance, the variant and the seed alone.

    Attributes:
        builder: The ants and their trail.
        best_sequence: The best of the run so far.
        best_cost: Its cost, which is infinite until a cycle has run or a sequence is adopted.
        best_cycle: How many cycles had run when it was found.
        cycle_costs: The cost of each cycle's best ant.
        exponents: The exponents of each cycle.
    """

    def __init__(
        self, instance: Instance, variant: Variant, seed: int, guide: Guide | Chart | None = None
    ) -> None:
        self.instance = instance
        self.variant = variant
        self.builder = _make_builder(instance, variant, seed, guide)
        if isinstance(guide, Guide):
            self.follow(guide)
        self.best_sequence = first_sequence(instance)
        self.best_cost = np.inf
        self.best_cycle = 0
        self.cycle_costs: list[int] = []
        self.exponents: list[parts.Exponents] = []
        self._schedule = variant.schedule.exponents()
        self._next_exponents = self._from_the_schedule(None)
        self._has_custom_update = is_custom(variant.update)
        # One search starts anew from an ant's sequence. The other goes on from the run's best.
        self._ant_search: LocalSearch | None = None
        self._best_search: LocalSearch | None = None
        if variant.polish:
            self._ant_search = local_search(instance, self.best_sequence, random_state(seed, 1))
            self._best_search = local_search(instance, self.best_sequence, random_state(seed, 2))

    def follow(self, guide: Guide | None) -> None:
        """Gives the ants a guide, or takes it away. Only guided variants take any notice."""
        if isinstance(self.builder, ClassAnts):
            self.builder.follow(guide)

    def adopt(self, sequence: np.ndarray) -> None:
        """Lays the trail of a sequence from elsewhere, as if it had won a cycle."""
        cost = self._cost(sequence)
        self._keep_if_best(sequence, cost)
        self._update_trail(sequence[None], np.array([cost], self.instance.cost_type))

    def cycle(self) -> Steps:
        """Runs one cycle, and yields whenever it can be set aside."""
        exponents = self._next_exponents
        yield from self.builder.build(self._choice_parameters(exponents), self.best_sequence)
        sequences = self.builder.sequences
        costs = self._costs_of_the_ants()
        if self._ant_search:
            yield from self._polish_ants(self._ant_search, sequences, costs)

        leader = int(costs.argmin())
        beats_last_cycle = not self.cycle_costs or costs[leader] < self.cycle_costs[-1]
        self.cycle_costs.append(int(costs[leader]))
        self.exponents.append(exponents)
        self._keep_if_best(sequences[leader], int(costs[leader]))
        if self._best_search and not self._polishes_each_ant:
            yield from self._polish_the_best(self._best_search)

        self._update_trail(sequences, costs)
        self._next_exponents = self._from_the_schedule(beats_last_cycle)

    def _from_the_schedule(self, has_improved: Any) -> parts.Exponents:
        name = type(self.variant.schedule).__name__
        if not isinstance(self._schedule, Generator):
            raise InputError(f"{name}.exponents must yield its exponents, and not return them")
        try:
            exponents = parts.Exponents(*self._schedule.send(has_improved))
        except StopIteration:
            raise InputError(f"{name}.exponents has ended, and must yield for ever") from None
        if not all(map(math.isfinite, exponents)):
            raise InputError(f"{name}.exponents gave {exponents}, and none may be NaN or infinite")
        return exponents

    def record(self) -> dict[str, Any]:
        """What the thesis reports of a run."""
        cycles = len(self.exponents)
        record: dict[str, Any] = {
            "variant": self.variant.name,
            "parameters": as_json(self.variant.parameters),
            "cycles": cycles,
            "best_cycle": self.best_cycle,
            "cycle_costs": self.cycle_costs[:cycles],
        }
        for index, name in enumerate(parts.Exponents._fields):
            record[name] = [round(exponents[index], 4) for exponents in self.exponents[:cycles]]
        return record | self.builder.record()

    def _cost(self, sequence: np.ndarray) -> int:
        return self.instance.weighted(sequence_costs(self.instance, sequence))

    def _costs_of_the_ants(self) -> np.ndarray:
        return self.builder.costs()

    def _choice_parameters(self, exponents: parts.Exponents) -> ChoiceParameters:
        alpha, beta, delta = exponents
        transition = self.variant.transition
        return ChoiceParameters(
            float(alpha), float(beta), float(delta), transition.q0, transition.rho_local
        )

    @property
    def _polishes_each_ant(self) -> bool:
        return isinstance(self.variant.polish, parts.PolishEach)

    def _polish_ants(self, search: LocalSearch, sequences: np.ndarray, costs: np.ndarray) -> Steps:
        """Improves the best ant's sequence and cost in place, or else every ant's."""
        ants = range(len(sequences)) if self._polishes_each_ant else [int(costs.argmin())]
        for ant in ants:
            search.restart(sequences[ant])
            yield from self._polish(search)
            sequences[ant] = search.best_sequence
            costs[ant] = search.best_score

    def _polish_the_best(self, search: LocalSearch) -> Steps:
        yield from self._polish(search)
        if search.best_score < self.best_cost:
            self._keep_if_best(search.best_sequence, search.best_score)

    def _polish(self, search: LocalSearch) -> Steps:
        """Makes a cycle's worth of moves."""
        assert self.variant.polish
        moves = self.variant.polish.moves_per_car * self.instance.cars
        for done in range(0, moves, MOVES_PER_CALL):
            if done > 0:
                yield
            search.run(min(MOVES_PER_CALL, moves - done))

    def _keep_if_best(self, sequence: np.ndarray, cost: int) -> None:
        if cost < self.best_cost:
            self.best_sequence = sequence.copy()
            self.best_cost = cost
            self.best_cycle = len(self.cycle_costs)
            # A search that is already at this cost goes on from where it is.
            if self._best_search and self._best_search.best_score != cost:
                self._best_search.restart(sequence)

    def _update_trail(self, sequences: np.ndarray, costs: np.ndarray) -> None:
        # Update rules divide by costs, so none may be zero.
        cycle = parts.Cycle(
            sequences,
            np.maximum(costs, 1),
            self.best_sequence,
            best_cost=max(1, int(self.best_cost)),
            stalled=len(self.cycle_costs) - self.best_cycle,
        )
        count_work(UPDATE_NANOSECONDS + UPDATE_NANOSECONDS_PER_CAR * self.instance.cars)
        if self._has_custom_update:  # It may change or keep what it is given.
            cycle = cycle._replace(orders=sequences.copy(), best_order=self.best_sequence.copy())
        self.variant.update.apply(self.builder.trail, cycle)
        if self._has_custom_update:
            self._require_a_usable_trail()

    def _require_a_usable_trail(self) -> None:
        """The ants would go on with any trail, and build nonsense."""
        values = self.builder.trail.values
        unusable = values[~(np.isfinite(values) & (values >= 0))]
        if len(unusable):
            value = "NaN" if np.isnan(unusable[0]) else unusable[0]
            raise InputError(
                f"{type(self.variant.update).__name__}.apply left {value} in the trail after cycle "
                f"{len(self.cycle_costs)}: a trail holds finite numbers of 0 or more"
            )


def _make_builder(
    instance: Instance, variant: Variant, seed: int, guide: Guide | Chart | None
) -> Builder:
    if isinstance(guide, Chart) and variant.needs_chart:
        return GraphAnts(instance, variant, seed, guide)
    if variant.builds_batches:
        return BatchAnts(instance, variant, seed)
    if isinstance(variant.construction, parts.Swapping):
        return SwapAnts(instance, variant, seed)
    return ClassAnts(instance, variant, seed)


class DraftColony(Colony):
    """The graph's ants as they work on *drafts*, which are walks that have not been mended yet.

    They are judged by their walks alone, since a mending takes care of what the graph leaves out.
    """

    builder: GraphAnts

    def __init__(
        self, instance: Instance, variant: Variant, seed: int, chart: Chart, drafts: Drafts
    ) -> None:
        super().__init__(with_backlog_settled(instance, drafts.like), variant, seed, chart)
        self._drafts = drafts
        self.best_sequence = drafts.like

    def _cost(self, sequence: np.ndarray) -> int:
        return self._drafts.drafted(sequence).with_dates

    def _costs_of_the_ants(self) -> np.ndarray:
        return self.builder.walk_costs(self._drafts.misplaced_cost)
