"""A local search in progress, and the choice between its two engines.

`WindowSearch` drives the kernel of `walk.py`, for the classic problem. `Annealing` drives that of
`annealing.py`, for any terms. Both keep a `Line`, and translate between it and sequences.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple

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
from aco.local.stages import Account, Stages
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

# These three give the units that one move may well save in an account. If they are raised, fewer
# good moves are given up early, and each move takes longer. A spread saves its tolerance plus one,
# to the given power: the wider its tolerance, the longer the stretch that one move mends.
USUAL_SAVING = 1
LATER_SAVING = 4  # This is for the objectives that `later_spans` names.
SPREAD_SAVING_POWER = 2
# In units. Under a plant's rules, most moves count on no saving in an account with no more than
# this. If it is raised, moves are given up sooner.
FEW_UNITS = 10
# The prior of a move between Euler tours, where the other moves have the rest of 1. If it is
# raised, those moves get more time.
USUAL_TOUR_SHARE = 0.2
# An objective with more terms gets no moves between Euler tours, since its line hardly ever comes
# to the same state twice.
MOST_TOURED_TERMS = 12
# The penalty of a unit of the last objective. It is above 1 so that a penalty, which is a whole
# number, can be a fraction of that unit.
PENALTY_UNIT = 1000


class Pace(NamedTuple):
    """The nanoseconds that a repeatable run counts for one of each of a line's tallies of work."""

    move_tried: float
    delta_work: float
    car_moved: float


# The rest are fitted to measured times.
WALK_PACE = Pace(move_tried=36, delta_work=1, car_moved=22)
ANNEALING_PACE = Pace(move_tried=62, delta_work=1, car_moved=21)
CARS_IN_CACHE = 12_000  # Each move takes longer on a line of many more cars.
SETUP_NANOSECONDS = 2000  # for each car
RESTART_NANOSECONDS = 300  # for each car


class LocalSearch(ABC):
    """Minimises the packed cost of an instance's leading objectives. `local_search` makes one.

    Args:
        instance: The day.
        order: The sequence to start from: the index of each car's class, within the batch limit.
        random: Its own random state, an array of 16 unsigned 64-bit numbers.
        depth: How many of the objectives count. By default, all.
    """

    _pace = ANNEALING_PACE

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
        """The objectives by name, from the most important to the least."""
        return self.instance.ranking

    def _first_weights(self, depth: int | None) -> dict[str, int]:
        """The instance's own weights, or smaller ones if a cost could overflow 64 bits."""
        instance = self.instance
        weights = instance.search_weights if instance.cost_type is object else instance.weights
        return dict(zip(instance.objectives[:depth], weights, strict=False))

    def _weigh(self, weights: dict[str, int], sequence: np.ndarray) -> None:
        """Makes the engine's tables for these weights, and starts from the sequence."""
        self.weights = weights
        colour_weight = sum(
            weight * self.ranking[name].colour_weight for name, weight in weights.items()
        )
        self._line = self._line._replace(colour_weight=colour_weight)
        count_work(SETUP_NANOSECONDS * self.instance.orders)
        self._prepare()
        self.restart(sequence)

    def reweigh(self, weights: Mapping[str, int], order: np.ndarray) -> None:
        """Goes on from the sequence `order`, with these weights in place of the ranks."""
        self._weigh(dict(weights), order)

    def run(self, moves: int, temperature: float = 0.0, bounds: Sequence[int] = (0, 0, 0)) -> None:
        """Tries some moves. It anneals only under a plant's rules or the `renault` counting rule.

        Args:
            moves: About how many.
            temperature: In units of the last objective.
            bounds: The objectives' lower bounds. It stops early if it meets them.
        """
        if self.instance.orders > 1:
            with self._tallied("moves", moves):
                self._run(moves, float(temperature * min(self.weights.values())), bounds)

    def _tallied(self, label: str, size: int) -> AbstractContextManager:
        """A context for a kernel's call, which counts its work from the line's tallies.

        The call is expected to take as long for its `size` as earlier calls with that `label`.
        """
        tallies = self._line.costs[MOVES : CARS_MOVED + 1]  # a view, which the kernel updates
        before = tallies.copy()
        slowdown = (1 + self.instance.orders / CARS_IN_CACHE) ** 0.5
        nanoseconds_each = np.multiply(self._pace, slowdown)

        def nanoseconds_taken() -> float:
            return float((tallies - before) @ nanoseconds_each)

        first_guess = size * nanoseconds_each[0]
        return unforeseen_work(label, size, nanoseconds_taken, first_guess)

    def restart(self, order: np.ndarray) -> None:
        """Goes on from the sequence `order`, keeping the tables and what was learnt about moves."""
        line = self._line
        slots = slots_of(line)
        # The kth car of each class goes to the kth position that the sequence has for that class.
        positions_by_class = slots[np.argsort(self._with_backlog(order), kind="stable")]
        cars_by_class = slots[np.argsort(self._classes, kind="stable")]
        line.car[positions_by_class] = cars_by_class
        line.colour[slots] = line.colour_of[line.car[slots]]
        line.best[:] = line.car
        line.costs[[CURRENT, SAVED]] = self._weighted(self._costs_of(order))
        count_work(RESTART_NANOSECONDS * len(slots))
        self._recount()

    @property
    def best_cost(self) -> int:
        """The cost of the best sequence since the last restart, in the search's own weights."""
        return int(self._line.costs[[CURRENT, SAVED]].min())

    def is_at(self, bounds: Sequence[int]) -> bool:
        """Whether its best sequence meets the objectives' lower bounds."""
        return self.best_cost <= self._weighted(bounds)

    @property
    def best_score(self) -> int:
        """The best cost in the instance's own weights, for a search of all its objectives."""
        if tuple(self.weights.values()) == self.instance.weights:
            return self.best_cost
        return self.instance.weighted(sequence_costs(self.instance, self.best_sequence))

    @property
    def best_sequence(self) -> np.ndarray:
        """The best sequence since the last restart."""
        return self._sequence_of(self._best_cars)

    @property
    def sequence(self) -> np.ndarray:
        """The sequence at hand, which need not be the best."""
        return self._sequence_of(self._line.car)

    # These are the names under which the two were released.
    order = sequence
    best_order = best_sequence

    @property
    def moves(self) -> int:
        """How many moves it has tried."""
        return int(self._line.costs[MOVES])

    @property
    def _best_cars(self) -> np.ndarray:
        """The car at each position of the best line."""
        line = self._line
        return line.car if line.costs[CURRENT] <= line.costs[SAVED] else line.best

    def _sequence_of(self, cars: np.ndarray) -> np.ndarray:
        return self._class_of[cars[self._line.first : self._line.last]]

    def _with_backlog(self, sequence: np.ndarray) -> np.ndarray:
        return np.append(sequence, backlog_of(self.instance, sequence)).astype(np.int32)

    def _costs_of(self, sequence: np.ndarray) -> list[int]:
        return [self.ranking[name].cost(sequence) for name in self.weights]

    def _weighted(self, costs: Sequence[int]) -> int:
        pairs = zip(self.weights.values(), costs, strict=False)
        return sum(weight * cost for weight, cost in pairs)

    @abstractmethod
    def _prepare(self) -> None:
        """Makes the engine's tables for the present weights."""

    @abstractmethod
    def _recount(self) -> None:
        """Fills the engine's tables from scratch, for the line at hand."""

    @abstractmethod
    def _run(self, moves: int, temperature: float, bounds: Sequence[int]) -> None:
        """Calls the engine's kernel. The temperature is in the units of the weighted cost."""


class WindowSearch(LocalSearch):
    """A walk over moves that are no worse, for the `windows` and `excess` counting rules."""

    _pace = WALK_PACE

    def _prepare(self) -> None:
        self._windows = make_windows(self.instance, self._line, self._needs, self.weights)
        self._faults = np.zeros(self.instance.cars, np.int64)

    def _recount(self) -> None:
        start_walk(self._windows, self._line)

    def _run(self, moves: int, temperature: float, bounds: Sequence[int]) -> None:
        walk(self._windows, self._line, self._faults, moves, self._weighted(bounds))


class Annealing(LocalSearch):
    """Simulated annealing on any terms. It keeps each car where a `baseline` allows it to stand.

    It counts its costs in *accounts*: running totals of units that all have the same price. The
    first account is that of the colour changes. `annealing.py` says more.
    """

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
        """Whether it uses the full kernel, and not the smaller one for ratios and colours alone.

        The answer does not depend on the depth, so that one day needs only one kernel compiled.
        """
        instance = self.instance
        return instance.rule != "renault" or instance.has_rules or bool(instance.backlog)

    @property
    def account_objectives(self) -> list[str]:
        """The objective of each account. The first is that of the colours, or "" for none."""
        return [account.objective for account in self._accounts]

    @property
    def account_terms(self) -> list[list[Term]]:
        """The terms of each account."""
        return [account.terms for account in self._accounts]

    @property
    def account_weights(self) -> list[int]:
        """What a unit of each account adds to its objective."""
        return [account.weight for account in self._accounts]

    @property
    def account_units(self) -> np.ndarray:
        """The units of each account on the line at hand, which need not be the best."""
        return self._annealer.accounts[:, annealing.UNITS]

    def steer(self, penalties: np.ndarray | None = None) -> None:
        """Sets the penalties by which moves are accepted.

        Args:
            penalties: For each account, what one of its objective costs, in units of the last
                objective. None sets penalties that keep the ranks.
        """
        if penalties is None:
            ranked = dict(zip(self.weights, self.instance.search_weights, strict=False))
            penalties = self._penalties_for(ranked)
        per_unit = PENALTY_UNIT * penalties * self.account_weights
        self._annealer.accounts[:, annealing.PENALTY] = per_unit

    def reweigh(self, weights: Mapping[str, int], order: np.ndarray) -> None:
        super().reweigh(weights, order)
        self.steer(self._penalties_for(weights))

    def _penalties_for(self, weights: Mapping[str, int]) -> np.ndarray:
        """For each account, its objective's weight as a multiple of the least weight."""
        by_account = np.array([weights.get(name, 0) for name in self.account_objectives])
        return by_account / min(weights.values())

    def favour_tours(self, share: float) -> None:
        """Sets the prior of the moves between Euler tours; the other moves have the rest of 1."""
        if not self._has_tours:
            share = 0
        rest = 1 - share
        backlog = rest if self.instance.backlog else 0
        favour(self._portfolio, on_the_line=rest, euler=share, backlog=backlog)

    def blame_only(self, is_blamed: np.ndarray) -> None:
        """From now on, moves start only at the faults of these accounts."""
        self._annealer.accounts[:, annealing.BLAMELESS] = ~is_blamed

    def _toured_automata(self) -> list[StateTable]:
        """The automata whose costs the moves between Euler tours keep.

        They are those of the first objective behind the musts that has any. Terms of neighbours,
        such as colour changes, are left out.
        """
        for name in self.weights:
            objective = self.ranking[name]
            terms = [term for term in objective.terms if not isinstance(term, Neighbours)]
            if objective.is_must or len(terms) > MOST_TOURED_TERMS:
                continue
            automata: list[StateTable] = []
            for term in terms:
                automata += term.automata() or []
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
            has_reach=self._baseline is not None,
            portfolio=self._portfolio,
            takes_any_term=self._takes_any_term,
            automata=automata,
        )
        self._has_tours = bool(automata)
        self.favour_tours(USUAL_TOUR_SHARE)
        later_objectives = later_spans(self.instance)
        for row, account in zip(self._annealer.accounts, self._accounts, strict=True):
            row[annealing.WORTH] = self.weights.get(account.objective, 0) * account.weight
            row[annealing.SAVING] = _likely_saving(account, later_objectives)
            row[annealing.FEW] = FEW_UNITS if self.instance.has_rules else 0
        self.steer()

    def _recount(self) -> None:
        line = self._line
        sequence = self.sequence
        for row, account in zip(self._annealer.accounts, self._accounts, strict=True):
            row[annealing.UNITS] = sum(term.units(sequence) for term in account.terms)
        if self._baseline:
            self._set_reach(self._baseline, sequence)
        self._annealer.proposer.position[line.car] = np.arange(len(line.car))
        annealing.start_annealing(self._annealer, line)

    def _set_reach(self, baseline: Baseline, sequence: np.ndarray) -> None:
        """Gives each car of the line the limits of the baseline's car that it now stands for."""
        line = self._line
        cars = line.car[slots_of(line)]
        baseline_cars = baseline.cars_for(sequence)
        reach, may_leave = baseline.windows_in(baseline_cars[: len(sequence)])
        self._annealer.reach[:, cars] = line.first + reach[baseline_cars].T
        may_wait = self.instance.may_wait[self._class_of[cars]]
        line.may_wait[cars] = may_wait & may_leave[baseline_cars]

    def _run(self, moves: int, temperature: float, bounds: Sequence[int]) -> None:
        self._set_floors(bounds)
        temperature *= PENALTY_UNIT / min(self.weights.values())
        annealing.anneal(self._annealer, self._line, moves, temperature, self._weighted(bounds))

    def _set_floors(self, bounds: Sequence[int]) -> None:
        """An objective's lower bound is a floor for its account, if it has only one."""
        objectives = self.account_objectives
        for name, bound in zip(self.weights, bounds, strict=False):
            if objectives.count(name) == 1:
                account = objectives.index(name)
                least_units = max(0, bound) // self._accounts[account].weight
                self._annealer.accounts[account, annealing.FLOOR] = least_units


def _likely_saving(account: Account, later_objectives: list[str]) -> int:
    """The units that one move may well save in the account."""
    for term in account.terms:
        if isinstance(term, Spread):  # A spread has an account to itself.
            return (term.tolerance + 1) ** SPREAD_SAVING_POWER
    return LATER_SAVING if account.objective in later_objectives else USUAL_SAVING


def later_spans(instance: Instance) -> list[str]:
    """The names of the objectives with spans, but for the musts and the first such objective.

    Many of their spans stay broken, so one move changes their cost by more.
    """
    with_spans = [
        objective.name
        for objective in instance.ranking.values()
        if objective.has_spans and not objective.is_must
    ]
    return with_spans[1:]


def local_search(
    instance: Instance, order: np.ndarray, random: np.ndarray, depth: int | None = None
) -> LocalSearch:
    """Makes the local search that suits an instance.

    Args:
        instance: The day.
        order: The sequence to start from: the index of each car's class, within the batch limit.
        random: Its own random state, an array of 16 unsigned 64-bit numbers.
        depth: How many of the objectives count. By default, all.

    Returns:
        A search that has made no move yet: call its `run`, and read its `best_sequence`.
    """
    if instance.rule == "renault" or instance.has_rules:
        return Annealing(instance, order, random, depth)
    return WindowSearch(instance, order, random, depth)
