"""A local search in progress, and the choice between its two engines."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from aco.local.annealing import Plant, Portfolio, Stages, anneal, start_annealing
from aco.local.gaps import make_gaps
from aco.local.line import CURRENT, MOVES, SAVED, make_line
from aco.local.proposals import STRATEGIES, make_picker
from aco.local.walk import start_walk, walk
from aco.local.windows import make_windows
from carseq.model import COLOUR, HIGH, LOW, Instance
from carseq.scoring import order_costs

# What one move is thought able to save in an objective that is not yet at its bound.
LIKELY_SAVING = {HIGH: 1, LOW: 4}
UNTRIED_WORK = 1000.0  # what each strategy has spent at first, for a reward of 1


class LocalSearch(ABC):
    """Minimises the weighted cost of the first `depth` objectives, from a given order."""

    def __init__(
        self, instance: Instance, order: np.ndarray, random: np.ndarray, depth: int | None = None
    ) -> None:
        self.instance, self._classes = instance, np.array(order, np.int32)
        self.weights = dict(zip(instance.objectives[:depth], instance.weights, strict=False))
        self._line, needs = make_line(instance, order, self.weights.get(COLOUR, 0), random)
        self._prepare(needs)
        self.restart(order)

    def run(self, moves: int, temperature: float = 0.0, bounds: Sequence[int] = (0, 0, 0)) -> None:
        """Tries about that many moves, unless the objectives' bounds are met first.

        Only the search for the `renault` rule anneals; the other gained nothing by it. The
        temperature is in units of the last objective.
        """
        if self.instance.cars > 1:
            self._run(moves, float(temperature * min(self.weights.values())), bounds)

    def restart(self, order: np.ndarray) -> None:
        """Goes on from another order, keeping the tables and what was learnt about moves."""
        line, today = self._line, slice(self._line.first, self._line.last)
        by_class = np.argsort(self._classes, kind="stable")
        line.car[today][np.argsort(order, kind="stable")] = line.first + by_class
        line.colour[today] = line.colour_of[line.car[today]]
        line.best[:] = line.car
        line.costs[[CURRENT, SAVED]] = self._weighted(order_costs(self.instance, order))
        self._recount()

    @property
    def best_cost(self) -> int:
        return int(self._line.costs[[CURRENT, SAVED]].min())

    @property
    def best_order(self) -> np.ndarray:
        line = self._line
        return self._order_of(line.car if line.costs[CURRENT] <= line.costs[SAVED] else line.best)

    @property
    def moves(self) -> int:
        return int(self._line.costs[MOVES])

    def _order_of(self, cars: np.ndarray) -> np.ndarray:
        return self._classes[cars[self._line.first : self._line.last] - self._line.first]

    def _weighted(self, costs: Sequence[int]) -> int:
        return sum(w * cost for w, cost in zip(self.weights.values(), costs, strict=False))

    @abstractmethod
    def _prepare(self, needs: np.ndarray) -> None: ...

    @abstractmethod
    def _recount(self) -> None: ...

    @abstractmethod
    def _run(self, moves: int, temperature: float, bounds: Sequence[int]) -> None: ...


class WindowSearch(LocalSearch):
    """For the `windows` and `excess` rules."""

    def _prepare(self, needs: np.ndarray) -> None:
        self._windows = make_windows(self.instance, self._line, needs, self.weights)
        self._faults = np.zeros(self.instance.cars, np.int64)

    def _recount(self) -> None:
        start_walk(self._windows, self._line)

    def _run(self, moves: int, temperature: float, bounds: Sequence[int]) -> None:
        walk(self._windows, self._line, self._faults, moves, self._weighted(bounds))


class GapSearch(LocalSearch):
    """For the `renault` rule."""

    def _prepare(self, needs: np.ndarray) -> None:
        instance = self.instance
        gaps, marks = make_gaps(instance, needs, self.weights)
        sources = np.concatenate([np.arange(len(gaps.weight)), -1 - np.arange(len(marks.weight))])
        weights = np.concatenate([gaps.weight, marks.weight])
        heaviest_first = np.argsort(-weights, kind="stable")
        self._stage_weights = weights[heaviest_first]
        stages = Stages(sources[heaviest_first], np.zeros(len(sources), np.int64))
        priced = [j for objective in self.weights for j in instance.options_of(objective)]
        above_colour = self.weights.get(LOW, 0) > self.weights.get(COLOUR, 0)
        leading = priced if above_colour else instance.options_of(HIGH)
        windows = [instance.options[j].window for j in leading]
        picker = make_picker(self._line, needs[:, leading], needs[:, priced], windows)
        count = len(STRATEGIES)
        portfolio = Portfolio(np.ones(count), np.full(count, UNTRIED_WORK), np.zeros(count))
        self._plant = Plant(gaps, marks, stages, picker, portfolio)

    def _recount(self) -> None:
        self._plant.picker.position[self._line.car] = np.arange(len(self._line.car))
        start_annealing(self._plant, self._line)

    def _run(self, moves: int, temperature: float, bounds: Sequence[int]) -> None:
        self._set_hopes(bounds)
        anneal(self._plant, self._line, moves, temperature, self._weighted(bounds))

    def _set_hopes(self, bounds: Sequence[int]) -> None:
        hopes = self._plant.stages.hope
        hopes[:] = 0
        costs = order_costs(self.instance, self._order_of(self._line.car))
        for rank, (objective, weight) in enumerate(self.weights.items()):
            if len(stages := np.flatnonzero(self._stage_weights == weight)):
                saving, second = LIKELY_SAVING[objective], stages[0] + 1
                hopes[:second] += weight * min(saving, costs[rank] - bounds[rank])
                # Once a level's first stage is priced, the others may offset what it added.
                hopes[second : stages[-1] + 1] += weight * min(saving, costs[rank])


def local_search(
    instance: Instance, order: np.ndarray, random: np.ndarray, depth: int | None = None
) -> LocalSearch:
    engine = GapSearch if instance.rule == "renault" else WindowSearch
    return engine(instance, order, random, depth)
