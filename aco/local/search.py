"""A local search in progress, and the choice between its three engines."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import numpy as np

from aco.local import rule_annealing as ruled
from aco.local.annealing import Plant, Stages, anneal, start_annealing
from aco.local.gaps import make_gaps
from aco.local.line import CURRENT, MOVES, SAVED, make_line
from aco.local.portfolio import make_portfolio
from aco.local.proposals import make_picker
from aco.local.rule_tables import RuleTables
from aco.local.walk import start_walk, walk
from aco.local.windows import make_windows
from carseq.model import COLOUR, HIGH, LOW, MUST, Instance
from carseq.run.replanning import Tether
from carseq.scoring import objective_cost, order_costs

# What one move is thought able to save in an objective that is not yet at its bound.
LIKELY_SAVING = {MUST: 1, HIGH: 1, LOW: 4}
MOVES_PER_RESCORING = 1_000_000  # of the line at hand, to see what might be saved
PENALTY_UNIT = 1000  # of the last objective, so that a penalty can be a fraction of it


class LocalSearch(ABC):
    """Minimises the weighted cost of the first `depth` objectives, from a given order."""

    def __init__(
        self, instance: Instance, order: np.ndarray, random: np.ndarray, depth: int | None = None
    ) -> None:
        self.instance, self._classes = instance, np.array(order, np.int32)
        self._portfolio = make_portfolio()
        self.weights = dict(zip(instance.objectives[:depth], self._ranked(), strict=False))
        self._line, self._needs = make_line(instance, order, self.weights.get(COLOUR, 0), random)
        self._prepare(self._needs)
        self.restart(order)

    def reweigh(self, weights: Mapping[str, int], order: np.ndarray) -> None:
        """Goes on from an order, with these weights in place of the ranks."""
        self.weights = dict(weights)
        self._line = self._line._replace(colour_weight=weights.get(COLOUR, 0))
        self._prepare(self._needs)
        self.restart(order)

    def run(self, moves: int, temperature: float = 0.0, bounds: Sequence[int] = (0, 0, 0)) -> None:
        """Tries about that many moves, unless the objectives' bounds are met first.

        The search for the classic rules does not anneal, since it gained nothing by it. The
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
        line.costs[[CURRENT, SAVED]] = self._weighted(self._costs_of(order))
        self._recount()

    @property
    def best_cost(self) -> int:
        return int(self._line.costs[[CURRENT, SAVED]].min())

    @property
    def best_score(self) -> int:
        """The best cost in the instance's own weights, for a search of all its objectives."""
        if tuple(self.weights.values()) == self.instance.weights:
            return self.best_cost
        return self.instance.weighted(order_costs(self.instance, self.best_order))

    @property
    def best_order(self) -> np.ndarray:
        line = self._line
        return self._order_of(line.car if line.costs[CURRENT] <= line.costs[SAVED] else line.best)

    @property
    def order(self) -> np.ndarray:
        """The line at hand, which need not be the best."""
        return self._order_of(self._line.car)

    @property
    def moves(self) -> int:
        return int(self._line.costs[MOVES])

    def _ranked(self) -> Sequence[int]:
        return self.instance.weights

    def _order_of(self, cars: np.ndarray) -> np.ndarray:
        return self._classes[cars[self._line.first : self._line.last] - self._line.first]

    def _costs_of(self, order: np.ndarray) -> list[int]:
        return [objective_cost(self.instance, order, objective) for objective in self.weights]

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
        stages = Stages(sources[heaviest_first], np.zeros(len(sources) + 1, np.int64))
        priced = [j for objective in self.weights for j in instance.options_of(objective)]
        above_colour = self.weights.get(LOW, 0) > self.weights.get(COLOUR, 0)
        leading = priced if above_colour else instance.options_of(HIGH)
        windows = [instance.options[j].window for j in leading]
        picker = make_picker(self._line, needs[:, leading], needs[:, priced], windows)
        self._plant = Plant(gaps, marks, stages, picker, self._portfolio)

    def _recount(self) -> None:
        self._hopes_last = 0
        self._plant.picker.position[self._line.car] = np.arange(len(self._line.car))
        start_annealing(self._plant, self._line)

    def _run(self, moves: int, temperature: float, bounds: Sequence[int]) -> None:
        if self.moves >= self._hopes_last:
            self._set_hopes(bounds)
            self._hopes_last = self.moves + MOVES_PER_RESCORING
        anneal(self._plant, self._line, moves, temperature, self._weighted(bounds))

    def _set_hopes(self, bounds: Sequence[int]) -> None:
        hopes = self._plant.stages.hope
        hopes[:] = 0
        costs = self._costs_of(self.order)
        for rank, (objective, weight) in enumerate(self.weights.items()):
            stages = np.flatnonzero(self._stage_weights == weight)
            if len(stages) and objective != COLOUR:
                saving, second = LIKELY_SAVING[objective], stages[0] + 1
                hopes[:second] += weight * min(saving, costs[rank] - bounds[rank])
                # Once a level's first stage is priced, the others may offset what it added.
                hopes[second : stages[-1] + 1] += weight * min(saving, costs[rank])


class RuleSearch(LocalSearch):
    """For a day with rules, or cars on a tether. Its costs are in weights of its own."""

    def __init__(
        self,
        instance: Instance,
        order: np.ndarray,
        random: np.ndarray,
        depth: int | None = None,
        tether: Tether | None = None,
    ) -> None:
        self._tether = tether
        super().__init__(instance, order, random, depth)

    @property
    def term_objectives(self) -> list[str]:
        """A term is a rule, an objective's sliding windows, or the colour changes."""
        return [term.objective for term in self._terms]

    @property
    def term_costs(self) -> np.ndarray:
        """Of the line at hand, which need not be the best."""
        return self._ruled.terms[:, ruled.COST]

    def steer(self, penalties: np.ndarray | None = None) -> None:
        """What a unit of each term costs, in units of the last objective. None keeps the ranks."""
        if penalties is None:
            ranked = dict(zip(self.weights, self.instance.search_weights, strict=False))
            penalties = np.array([ranked.get(o, 0) for o in self.term_objectives]) / min(
                ranked.values()
            )
        self._ruled.terms[:, ruled.PENALTY] = PENALTY_UNIT * penalties

    def reweigh(self, weights: Mapping[str, int], order: np.ndarray) -> None:
        super().reweigh(weights, order)
        penalties = np.array([weights.get(objective, 0) for objective in self.term_objectives])
        self.steer(penalties / min(weights.values()))

    def _ranked(self) -> Sequence[int]:
        """The instance's own weights, where a machine integer holds any cost in them."""
        instance = self.instance
        return instance.search_weights if instance.cost_type is object else instance.weights

    def _prepare(self, needs: np.ndarray) -> None:
        tables = RuleTables(self.instance, list(self.weights), self._classes, self._line, needs)
        self._terms, self._ruled = (
            tables.terms,
            tables.ruled(self._tether is not None, self._portfolio),
        )
        for row, objective in zip(self._ruled.terms, self.term_objectives, strict=True):
            row[ruled.WORTH] = self.weights.get(objective, 0)
            row[ruled.SAVING] = LIKELY_SAVING.get(objective, 0)
        self.steer()

    def _recount(self) -> None:
        line, order = self._line, self.order
        self.term_costs[:] = [sum(part(order) for part in term.parts) for term in self._terms]
        if self._tether:
            cars = line.car[line.first : line.last]
            self._ruled.tether[cars] = line.first + self._tether.allowed_positions(order)
        self._ruled.picker.position[line.car] = np.arange(len(line.car))
        ruled.start_ruled(self._ruled, line)

    def _run(self, moves: int, temperature: float, bounds: Sequence[int]) -> None:
        temperature *= PENALTY_UNIT / min(self.weights.values())
        ruled.anneal_ruled(self._ruled, self._line, moves, temperature, self._weighted(bounds))


def local_search(
    instance: Instance, order: np.ndarray, random: np.ndarray, depth: int | None = None
) -> LocalSearch:
    if instance.has_rules:
        return RuleSearch(instance, order, random, depth)
    engine = GapSearch if instance.rule == "renault" else WindowSearch
    return engine(instance, order, random, depth)


def annealing_search(instance: Instance, order: np.ndarray, random: np.ndarray) -> LocalSearch:
    """One that heeds the temperature, whatever the counting rule."""
    is_plain = instance.rule == "renault" and not instance.has_rules
    return (GapSearch if is_plain else RuleSearch)(instance, order, random)
