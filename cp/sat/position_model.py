"""The position model: a Boolean per free position and kind of car. The other cars stay put.

Cars that the model cannot tell apart form one *kind of car*. The files in `terms/` add the costs.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from carseq.day import day_terms
from carseq.model import Instance
from carseq.restrictions.baseline import Baseline
from carseq.run.scheduler import Steps
from carseq.sequences import backlog_of
from carseq.terms.tabulated import Tabulated
from cp.sat.sequential_counters import Counters, counter_size
from cp.sat.terms import placement
from cp.sat.terms.free_cars import FreeCars, Sum, Units
from cp.sat.terms.kinds import add_term

# So many times, `recoloured` tries each exchange. More passes save a few more changes, slowly.
RECOLOURING_PASSES = 2


class PositionModel:
    """Rearranges some of a sequence's cars. Nothing is in CP-SAT's `model` until it is built.

    The *pool* is the cars that it may place: first those at the free positions, then the waiting.

    Args:
        instance: The day.
        sequence: The class at each position now.
        free: The sorted positions whose cars may move.
        objectives: The objectives to model.
        baseline: If given, the cars keep to its positions and pins.
        limits_batches: If not, an answer may pass the batch limit.
        waiting: The classes of the backlog's cars that may take a free position. By default, all.
        own_cars: Which of the baseline's cars the line and then the backlog have, if that is known.

    Attributes:
        costs: An expression for each objective. It may leave out what the free cars cannot change.
        cars: The variables of the free positions.
        kind_at: The kind of each car in the pool.
    """

    def __init__(
        self,
        instance: Instance,
        sequence: np.ndarray,
        free: np.ndarray,
        objectives: Sequence[str],
        baseline: Baseline | None = None,
        limits_batches: bool = True,
        waiting: np.ndarray | None = None,
        own_cars: np.ndarray | None = None,
    ) -> None:
        self.model = cp_model.CpModel()
        self.costs: dict[str, Any] = {}
        self.objectives = objectives
        self._instance = instance
        self._sequence = sequence
        self._free = free
        self._baseline = baseline
        self._terms = [term for name in objectives for term in instance.ranking[name].terms]
        self._batch_limit = day_terms.batch_limit(instance) if limits_batches else None
        if waiting is None:
            waiting = backlog_of(instance, sequence)
        pool = np.append(sequence[free], waiting)
        self._pool = pool

        # Two cars of the pool are of one kind if they agree in all these traits, and in `may_wait`.
        traits = [term.traits()[pool] for term in self._terms]
        if self._batch_limit:
            traits.append(self._batch_limit.traits()[pool])
        may_wait = instance.may_wait[pool] if len(waiting) else np.zeros(len(pool), bool)
        self._baseline_cars = np.zeros(0, pool.dtype)
        reach = None
        if baseline and (baseline.binds or own_cars is not None):
            self._baseline_cars = self._pool_as_cars_of(baseline, waiting, own_cars)
            all_reaches, may_leave = baseline.windows
            reach = all_reaches[self._baseline_cars]
            may_wait &= may_leave[self._baseline_cars]
            traits += [reach, pool]
        _, one_of_each, self.kind_at, demand = np.unique(
            np.column_stack([*traits, may_wait]),
            axis=0,
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        self.cars = FreeCars(self.model, sequence, free, pool[one_of_each], demand)
        self._may_wait = may_wait[one_of_each]
        self._reach = None if reach is None else reach[one_of_each]

    def _pool_as_cars_of(
        self, baseline: Baseline, waiting: np.ndarray, own_cars: np.ndarray | None
    ) -> np.ndarray:
        """For each car of the pool, its index in the baseline."""
        if own_cars is None:
            own_cars = baseline.cars_for(self._sequence)
        backlog = own_cars[len(self._sequence) :]
        return np.append(own_cars[self._free], _of_classes(backlog, baseline.classes, waiting))

    def size(self, with_counters: bool = False) -> int:
        """Roughly how many variables the model takes."""
        length = len(self._free)
        demand = self.cars.demand
        arcs = sum(term.next.size for term in self._terms if isinstance(term, Tabulated))
        variables = length * (len(demand) + 2 * len(self._terms) + arcs)
        if with_counters:
            options = [term.option for term in self._terms if term.option is not None]
            cars_by_option = demand @ self._instance.needs[self.cars.classes][:, options]
            variables += sum(counter_size(length, total) for total in (*demand, *cars_by_option))
        return variables

    def build(
        self, with_counters: bool = False, no_conflicts_in: str | None = None, strict: bool = False
    ) -> Steps:
        """Adds the variables and constraints. It yields often, since a large model takes seconds.

        Args:
            with_counters: Whether to count by sequential counters. They make the model larger and
                much stronger, and need every position free and no backlog.
            no_conflicts_in: An objective that must cost nothing.
            strict: Whether no span may cost more than it does now.
        """
        yield from self._add_places(with_counters)
        for name in self.objectives:
            is_hard = name == no_conflicts_in
            costs = []
            for term in self._instance.ranking[name].terms:
                units = Units(self.model, is_hard, strict, with_counters)
                yield from add_term(term, self.cars, units)
                costs.append(term.weight * Sum.sum(units.parts))
            self.costs[name] = Sum.sum(costs)
        if self._reach is not None:
            first, stop = self._reach.T
            yield from placement.add_by_kind(first, stop, self.cars, Units(self.model, hard=True))
        if self._baseline and not self._baseline.has_ids:
            self._add_pins_of_classes(self._baseline)
        if self._batch_limit:
            yield from add_term(self._batch_limit, self.cars, Units(self.model, hard=True))

    def _add_places(self, with_counters: bool) -> Steps:
        """Each free position takes one car, and each kind has all its cars placed unless they may
        wait. These must be the model's first variables, since `chosen_in` reads them by index."""
        model = self.model
        cars = self.cars
        for _ in self._free:
            place = [model.new_bool_var("") for _ in cars.demand]
            cars.places.append(place)
            model.add_exactly_one(place)
            yield
        for kind, demand in enumerate(cars.demand.tolist()):
            column = [place[kind] for place in cars.places]
            if with_counters:
                yield from Counters(model, column, demand).build()
            else:
                fewest = 0 if self._may_wait[kind] else demand
                model.add_linear_constraint(Sum.sum(column), fewest, demand)

    def _add_pins_of_classes(self, baseline: Baseline) -> None:
        """Where cars have no ids, any car of a pinned car's class can meet its pin."""
        for car, positions in baseline.pins:
            is_its_class = np.arange(len(self._instance.classes)) == baseline.classes[car]
            is_there = self.cars.along_the_line(is_its_class)
            self.model.add_bool_or(is_there[positions.start : positions.stop])

    def hint(self, sequence: np.ndarray) -> None:
        """Hints the places of a sequence's cars; CP-SAT derives the other variables from them."""
        self.model.clear_hints()
        if self._reach is None:
            kind_of = self._kind_by_class()
            kinds = [kind_of.get(car) for car in sequence[self._free].tolist()]
        elif sequence is self._sequence:
            kinds = self.kind_at[: len(self._free)].tolist()
        else:  # Under a baseline, a car's class does not tell its kind.
            return
        for place, own_kind in zip(self.cars.places, kinds, strict=False):
            for kind, variable in enumerate(place):
                self.model.add_hint(variable, kind == own_kind)

    def _kind_by_class(self) -> dict[int, int]:
        return dict(zip(self._pool.tolist(), self.kind_at.tolist(), strict=True))

    def plan_from(self, values: np.ndarray) -> np.ndarray:
        """The baseline's cars in an answer, for a model of the whole line."""
        return self._baseline_cars[self.chosen_in(values)]

    def sequence_from(self, values: np.ndarray) -> np.ndarray:
        """The whole sequence of an answer, given the value of each variable."""
        sequence = self._sequence.copy()
        sequence[self._free] = self._pool[self.chosen_in(values)]
        return sequence

    def chosen_in(self, values: np.ndarray) -> np.ndarray:
        """For each free position, its car in an answer, as an index into the pool.

        A car stays where it is if the answer has its kind there.
        """
        positions = len(self._free)
        kinds = len(self.cars.demand)
        placed = values[: positions * kinds].reshape(positions, kinds).argmax(axis=1)
        left_over = self.cars.demand - np.bincount(placed, minlength=kinds)
        # Each slot of the pool wants a kind. The slots of the waiting cars take those left over.
        wanted = np.append(placed, np.repeat(np.arange(kinds), left_over))
        changed = np.flatnonzero(wanted != self.kind_at)
        cars_by_kind = changed[np.argsort(self.kind_at[changed], kind="stable")]
        slots_by_kind = changed[np.argsort(wanted[changed], kind="stable")]
        cars = np.arange(len(wanted))
        cars[slots_by_kind] = cars_by_kind
        return cars[:positions]

    def recoloured(self, sequence: np.ndarray) -> np.ndarray:
        """An answer in which free cars of one kind are exchanged, greedily, to save colour changes.

        That changes none of the model's costs.
        """
        kind_of = self._kind_by_class()
        colour_of = self._instance.colours.tolist()
        cars = sequence.tolist()
        # A slot is a position plus one, since the colours begin with yesterday's last.
        colours = [self._instance.previous_colour, *(colour_of[car] for car in cars), -1]
        slots_by_kind: dict[int, list[int]] = {}
        for position in self._free.tolist():
            slots_by_kind.setdefault(kind_of[cars[position]], []).append(position + 1)
        pairs = [pair for slots in slots_by_kind.values() for pair in combinations(slots, 2)]
        for _ in range(RECOLOURING_PASSES):
            for one, other in pairs:
                before = _changes_beside(colours, one) + _changes_beside(colours, other)
                colours[one], colours[other] = colours[other], colours[one]
                if _changes_beside(colours, one) + _changes_beside(colours, other) < before:
                    cars[one - 1], cars[other - 1] = cars[other - 1], cars[one - 1]
                else:
                    colours[one], colours[other] = colours[other], colours[one]
        return np.array(cars, sequence.dtype)


def _changes_beside(colours: list[int], slot: int) -> int:
    """How many of a slot's two neighbours have another colour."""
    changes = 0
    if colours[slot - 1] != colours[slot]:
        changes += 1
    if colours[slot + 1] != colours[slot]:
        changes += 1
    return changes


def _of_classes(cars: np.ndarray, class_of: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """For each of the `classes` in turn, the first of the `cars` of that class not yet taken."""
    stacks: dict[int, list[int]] = {}
    for car in reversed(cars.tolist()):
        stacks.setdefault(class_of[car], []).append(car)
    return np.array([stacks[own].pop() for own in classes.tolist()], np.int64)
