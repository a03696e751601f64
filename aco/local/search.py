"""A local search in progress, and the choice between its two engines."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager

import numpy as np

from aco.local import annealing
from aco.local.line import (
    CARS_MOVED,
    CURRENT,
    MOVES,
    SAVED,
    column_for_colours,
    make_line,
    slots_of,
)
from aco.local.portfolio import favour, make_portfolio
from aco.local.stages import Stages
from aco.local.walk import start_walk, walk
from aco.local.windows import make_windows
from carseq.automata.tables import StateTable
from carseq.clocks.counting import count_work, unforeseen_work
from carseq.model import Instance
from carseq.restrictions.baseline import Baseline
from carseq.scoring import sequence_costs
from carseq.sequences import backlog_of
from carseq.terms.neighbours import Neighbours
from carseq.terms.objectives import Objective
from carseq.terms.spread import Spread
from carseq.terms.term import Term

# The units that one move may well save: in musts and the leading spans, and in later spans.
LEADING_SAVING, LATER_SAVING = 1, 4
SPREAD_SAVING_POWER = 2  # The wider its tolerance, the longer the stretch that one move mends.
FEW_UNITS = 10
USUAL_TOUR_SHARE = 0.2  # the prior of a move between Euler tours, of 1 with that of another
MOST_TOURED_TERMS = 12  # With more, a line hardly ever comes to the same state twice.
PENALTY_UNIT = 1000  # of the last objective, so that a penalty can be a fraction of it
# For each of a line's tallies, from MOVES on. They are fitted to the times of both engines.
WALK_NANOSECONDS, ANNEALING_NANOSECONDS = (36, 1, 22), (62, 1, 21)
CARS_IN_CACHE = 12_000  # Each move takes longer on a line of many more.
SETUP_NANOSECONDS, RESTART_NANOSECONDS = 2000, 300  # for each car


class LocalSearch(ABC):
    """Minimises the packed cost of an instance's leading objectives. `local_search` makes one.

    Args:
        instance: The day.
        order: Where to start: the index of each car's class, within the batch limit.
        random: Its own random state, an array of 16 unsigned 64-bit numbers.
        depth: How many of the objectives count. By default, all.
    """

    _nanoseconds: tuple[float, ...] = ANNEALING_NANOSECONDS

    def __init__(
        self, instance: Instance, order: np.ndarray, random: np.ndarray, depth: int | None = None
    ) -> None:
        self.instance = instance
        self._classes = self._with_backlog(order)
        self._column = column_for_colours(instance, instance.objectives[:depth])
        self._line, self._needs = make_line(instance, self._classes, random, self._column)
        self._class_of = np.zeros(len(self._line.car), np.int32)
        self._class_of[slots_of(self._line)] = self._classes
        self._weigh(self._first_weights(depth), order)

    @property
    def ranking(self) -> Mapping[str, Objective]:
        return self.instance.ranking

    def _first_weights(self, depth: int | None) -> dict[str, int]:
        """The instance's own, where a machine integer holds any cost in them."""
        instance = self.instance
        weights = instance.search_weights if instance.cost_type is object else instance.weights
        return dict(zip(instance.objectives[:depth], weights, strict=False))

    def _weigh(self, weights: dict[str, int], sequence: np.ndarray) -> None:
        self.weights, ranking = weights, self.ranking
        paint = sum(weight * ranking[name].colour_weight for name, weight in weights.items())
        self._line = self._line._replace(colour_weight=paint)
        count_work(SETUP_NANOSECONDS * self.instance.orders)
        self._prepare()
        self.restart(sequence)

    def reweigh(self, weights: Mapping[str, int], order: np.ndarray) -> None:
        """Goes on from an order, with these weights in place of the ranks."""
        self._weigh(dict(weights), order)

    def run(self, moves: int, temperature: float = 0.0, bounds: Sequence[int] = (0, 0, 0)) -> None:
        """Tries some moves. Only the search for the `renault` rule and for a plant's rules anneals.

        Args:
            moves: About how many.
            temperature: In units of the last objective.
            bounds: The objectives' lower bounds. It stops early if it meets them.
        """
        if self.instance.orders > 1:
            with self._tallied("moves", moves):
                self._run(moves, float(temperature * min(self.weights.values())), bounds)

    def _tallied(self, sort: str, size: int) -> AbstractContextManager:
        """For a kernel's call, whose work is read off the line's tallies."""
        tallies = self._line.costs[MOVES : CARS_MOVED + 1]
        before = tallies.copy()
        each = np.multiply(self._nanoseconds, (1 + self.instance.orders / CARS_IN_CACHE) ** 0.5)
        return unforeseen_work(sort, size, lambda: float((tallies - before) @ each), size * each[0])

    def restart(self, order: np.ndarray) -> None:
        """Goes on from another order, keeping the tables and what was learnt about moves."""
        line, slots = self._line, slots_of(self._line)
        places = slots[np.argsort(self._with_backlog(order), kind="stable")]
        line.car[places] = slots[np.argsort(self._classes, kind="stable")]
        line.colour[slots] = line.colour_of[line.car[slots]]
        line.best[:] = line.car
        line.costs[[CURRENT, SAVED]] = self._weighted(self._costs_of(order))
        count_work(RESTART_NANOSECONDS * len(slots))
        self._recount()

    @property
    def best_cost(self) -> int:
        return int(self._line.costs[[CURRENT, SAVED]].min())

    def is_at(self, bounds: Sequence[int]) -> bool:
        """Whether its best order meets the objectives' lower bounds."""
        return self.best_cost <= self._weighted(bounds)

    @property
    def best_score(self) -> int:
        """The best cost in the instance's own weights, for a search of all its objectives."""
        if tuple(self.weights.values()) == self.instance.weights:
            return self.best_cost
        return self.instance.weighted(sequence_costs(self.instance, self.best_sequence))

    @property
    def best_sequence(self) -> np.ndarray:
        line = self._line
        return self._sequence_of(
            line.car if line.costs[CURRENT] <= line.costs[SAVED] else line.best
        )

    @property
    def sequence(self) -> np.ndarray:
        """The line at hand, which need not be the best."""
        return self._sequence_of(self._line.car)

    # These are the names under which the two were released.
    order = sequence
    best_order = best_sequence

    @property
    def moves(self) -> int:
        return int(self._line.costs[MOVES])

    def _sequence_of(self, cars: np.ndarray) -> np.ndarray:
        return self._class_of[cars[self._line.first : self._line.last]]

    def _with_backlog(self, sequence: np.ndarray) -> np.ndarray:
        return np.append(sequence, backlog_of(self.instance, sequence)).astype(np.int32)

    def _costs_of(self, sequence: np.ndarray) -> list[int]:
        return [self.ranking[name].cost(sequence) for name in self.weights]

    def _weighted(self, costs: Sequence[int]) -> int:
        return sum(w * cost for w, cost in zip(self.weights.values(), costs, strict=False))

    @abstractmethod
    def _prepare(self) -> None: ...

    @abstractmethod
    def _recount(self) -> None: ...

    @abstractmethod
    def _run(self, moves: int, temperature: float, bounds: Sequence[int]) -> None: ...


class WindowSearch(LocalSearch):
    """A walk over moves that cost nothing, for ratios under the `windows` and `excess` rules."""

    _nanoseconds = WALK_NANOSECONDS

    def _prepare(self) -> None:
        self._windows = make_windows(self.instance, self._line, self._needs, self.weights)
        self._faults = np.zeros(self.instance.cars, np.int64)

    def _recount(self) -> None:
        start_walk(self._windows, self._line)

    def _run(self, moves: int, temperature: float, bounds: Sequence[int]) -> None:
        walk(self._windows, self._line, self._faults, moves, self._weighted(bounds))


class Annealing(LocalSearch):
    """For any terms. It keeps each car within the positions that a `baseline` allows it."""

    def __init__(
        self,
        instance: Instance,
        sequence: np.ndarray,
        random: np.ndarray,
        depth: int | None = None,
        baseline: Baseline | None = None,
    ) -> None:
        self._baseline = baseline if baseline and baseline.binds else None
        self._portfolio = make_portfolio()
        super().__init__(instance, sequence, random, depth)

    @property
    def _takes_any_term(self) -> bool:
        """Each search of one day has the same kernel, whatever its depth."""
        return (
            self.instance.rule != "renault"
            or self.instance.has_rules
            or bool(self.instance.backlog)
        )

    @property
    def account_objectives(self) -> list[str]:
        """The objective of each account. The first is that of the colours, or "" for none."""
        return [account.objective for account in self._accounts]

    @property
    def account_terms(self) -> list[list[Term]]:
        return [account.terms for account in self._accounts]

    @property
    def account_weights(self) -> list[int]:
        return [account.weight for account in self._accounts]

    @property
    def account_units(self) -> np.ndarray:
        """Of the line at hand, which need not be the best."""
        return self._annealer.accounts[:, annealing.UNITS]

    def steer(self, penalties: np.ndarray | None = None) -> None:
        """Sets what each account's objective costs, in units of the last. None keeps the ranks."""
        if penalties is None:
            ranked = dict(zip(self.weights, self.instance.search_weights, strict=False))
            penalties = self._relative(ranked)
        self._annealer.accounts[:, annealing.PENALTY] = (
            PENALTY_UNIT * penalties * self.account_weights
        )

    def reweigh(self, weights: Mapping[str, int], order: np.ndarray) -> None:
        super().reweigh(weights, order)
        self.steer(self._relative(weights))

    def _relative(self, weights: Mapping[str, int]) -> np.ndarray:
        return np.array([weights.get(name, 0) for name in self.account_objectives]) / min(
            weights.values()
        )

    def favour_tours(self, share: float) -> None:
        """Sets the prior of the moves between Euler tours; the other moves have the rest of 1."""
        share = share if self._has_tours else 0
        favour(self._portfolio, 1 - share, share, (1 - share) * bool(self.instance.backlog))

    def blame_only(self, is_blamed: np.ndarray) -> None:
        """From now on, moves start only at the faults of these accounts."""
        self._annealer.accounts[:, annealing.BLAMELESS] = ~is_blamed

    def _toured_automata(self) -> list[StateTable]:
        """Those of the first objective, behind the musts, that has any but for its changes."""
        for objective in (self.ranking[name] for name in self.weights):
            terms = [term for term in objective.terms if not isinstance(term, Neighbours)]
            if not objective.is_must and len(terms) <= MOST_TOURED_TERMS:
                automata = [table for term in terms for table in term.automata() or ()]
                if automata:
                    return automata
        return []

    def _prepare(self) -> None:
        stages = Stages(
            self.instance, self.ranking, self.weights, self._classes, self._line, self._column
        )
        self._accounts = stages.accounts
        automata = self._toured_automata() if self._takes_any_term else []
        self._annealer = stages.annealer(
            self._baseline is not None, self._portfolio, self._takes_any_term, automata
        )
        self._has_tours = bool(automata)
        self.favour_tours(USUAL_TOUR_SHARE)
        later = later_spans(self.instance)
        for row, account in zip(self._annealer.accounts, self._accounts, strict=True):
            row[annealing.WORTH] = self.weights.get(account.objective, 0) * account.weight
            row[annealing.SAVING] = LATER_SAVING if account.objective in later else LEADING_SAVING
            for term in (term for term in account.terms if isinstance(term, Spread)):
                row[annealing.SAVING] = (term.tolerance + 1) ** SPREAD_SAVING_POWER
            row[annealing.FEW] = FEW_UNITS * self.instance.has_rules
        self.steer()

    def _recount(self) -> None:
        line, sequence = self._line, self.sequence
        self.account_units[:] = [sum(t.units(sequence) for t in a.terms) for a in self._accounts]
        if self._baseline:
            self._set_windows(self._baseline, sequence)
        self._annealer.proposer.position[line.car] = np.arange(len(line.car))
        annealing.start_annealing(self._annealer, line)

    def _set_windows(self, baseline: Baseline, sequence: np.ndarray) -> None:
        line, slots, own = self._line, slots_of(self._line), baseline.cars_for(sequence)
        reach, may_leave = baseline.windows_in(own[: len(sequence)])
        cars = line.car[slots]
        self._annealer.reach[:, cars] = line.first + reach[own].T
        line.may_wait[cars] = self.instance.may_wait[self._class_of[cars]] & may_leave[own]

    def _run(self, moves: int, temperature: float, bounds: Sequence[int]) -> None:
        objectives = self.account_objectives
        for name, bound in zip(self.weights, bounds, strict=False):
            if objectives.count(name) == 1:  # Otherwise its bound is no floor for any one account.
                k = objectives.index(name)
                self._annealer.accounts[k, annealing.FLOOR] = (
                    max(0, bound) // self._accounts[k].weight
                )
        temperature *= PENALTY_UNIT / min(self.weights.values())
        annealing.anneal(self._annealer, self._line, moves, temperature, self._weighted(bounds))


def later_spans(instance: Instance) -> list[str]:
    """The objectives with spans, but for the musts and the first. Many of their spans stay broken,
    so one move changes their cost by more."""
    return [o.name for o in instance.ranking.values() if o.has_spans and not o.is_must][1:]


def local_search(
    instance: Instance, order: np.ndarray, random: np.ndarray, depth: int | None = None
) -> LocalSearch:
    """Makes the local search that suits an instance.

    Args:
        instance: The day.
        order: Where to start: the index of each car's class, within the batch limit.
        random: Its own random state, an array of 16 unsigned 64-bit numbers.
        depth: How many of the objectives count. By default, all.

    Returns:
        A search that has made no move yet: call its `run`, and read its `best_sequence`.
    """
    is_classic = instance.rule != "renault" and not instance.has_rules
    return (WindowSearch if is_classic else Annealing)(instance, order, random, depth)
