"""The position model: a Boolean per free position and kind of car. The other cars stay put."""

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


class PositionModel:
    """Reorders the cars that `sequence` has at the sorted positions `free`.

    They may also give way to the cars that are `waiting`: by default, the whole backlog. They keep
    the positions and pins of any `baseline`. `own_cars` may say which of its cars the line and the
    backlog have.
    `costs` holds an expression for each objective. It may leave out what the free cars cannot
    change. Unless it `limits_batches`, an answer may pass the batch limit. Building yields often,
    since a large model takes seconds.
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
        self._instance, self._sequence, self._free = instance, sequence, free
        self.objectives = objectives
        self._terms = [term for name in objectives for term in instance.ranking[name].terms]
        self._batch_limit = day_terms.batch_limit(instance) if limits_batches else None
        waiting = backlog_of(instance, sequence) if waiting is None else waiting
        self._pool = cars = np.append(sequence[free], waiting)
        traits = [term.traits()[cars] for term in (*self._terms, self._batch_limit) if term]
        may_wait = instance.may_wait[cars] & bool(len(waiting))
        self._baseline, self._baseline_cars, reach = baseline, cars[:0], None
        if baseline and (baseline.binds or own_cars is not None):
            own_cars = baseline.cars_for(sequence) if own_cars is None else own_cars
            waiting_cars = _of_classes(own_cars[len(sequence) :], baseline.classes, waiting)
            self._baseline_cars = np.append(own_cars[free], waiting_cars)
            reach, may_leave = (table[self._baseline_cars] for table in baseline.windows)
            may_wait &= may_leave
            traits += [reach, cars]
        _, first, self.kind_at, demand = np.unique(
            np.column_stack([*traits, may_wait]),
            axis=0,
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        self.cars = FreeCars(self.model, sequence, free, cars[first], demand)
        self._may_wait = may_wait[first]
        self._reach = None if reach is None else reach[first]

    def size(self, with_counters: bool = False) -> int:
        """Roughly how many variables the model takes."""
        length, demand = len(self._free), self.cars.demand
        options = [term.option for term in self._terms if term.option is not None]
        totals = [*demand, *demand @ self._instance.needs[self.cars.classes][:, options]]
        counters = sum(counter_size(length, total) for total in totals) if with_counters else 0
        arcs = sum(term.next.size for term in self._terms if isinstance(term, Tabulated))
        return length * (len(demand) + 2 * len(self._terms) + arcs) + counters

    def build(
        self, with_counters: bool = False, no_conflicts_in: str | None = None, strict: bool = False
    ) -> Steps:
        """Counters make the model larger and much stronger; they need every position free, and
        no backlog.

        If `strict`, no span may cost more than it does now.
        """
        model, cars = self.model, self.cars
        for _ in self._free:
            cars.places.append([model.new_bool_var("") for _ in cars.demand])
            model.add_exactly_one(cars.places[-1])
            yield
        for kind, demand in enumerate(cars.demand.tolist()):
            column = [place[kind] for place in cars.places]
            if with_counters:
                yield from Counters(model, column, demand).build()
            else:
                model.add_linear_constraint(
                    Sum.sum(column), 0 if self._may_wait[kind] else demand, demand
                )
        for name in self.objectives:
            costs = []
            for term in self._instance.ranking[name].terms:
                units = Units(model, name == no_conflicts_in, strict, with_counters)
                yield from add_term(term, cars, units)
                costs.append(term.weight * Sum.sum(units.parts))
            self.costs[name] = Sum.sum(costs)
        if self._reach is not None:
            first, stop = self._reach.T
            yield from placement.add_by_kind(first, stop, cars, Units(model, hard=True))
        if self._baseline and not self._baseline.has_ids:
            self._add_pins_of_classes(self._baseline)
        if self._batch_limit:
            yield from add_term(self._batch_limit, cars, Units(model, hard=True))

    def _add_pins_of_classes(self, baseline: Baseline) -> None:
        for car, positions in baseline.pins:
            is_alike = np.arange(len(self._instance.classes)) == baseline.classes[car]
            self.model.add_bool_or(
                self.cars.along_the_line(is_alike)[positions.start : positions.stop]
            )

    def plan_from(self, values: np.ndarray) -> np.ndarray:
        """The baseline's cars in an answer, for a model of the whole line."""
        return self._baseline_cars[self.chosen_in(values)]

    def hint(self, sequence: np.ndarray) -> None:
        """Hints the places; CP-SAT derives the other variables from them."""
        self.model.clear_hints()
        if (
            self._reach is not None and sequence is not self._sequence
        ):  # there, a class does not tell the kind
            return
        kind_of = dict(zip(self._pool.tolist(), self.kind_at.tolist(), strict=True))
        kinds = (
            self.kind_at
            if self._reach is not None
            else map(kind_of.get, sequence[self._free].tolist())
        )
        for place, own in zip(self.cars.places, kinds, strict=False):
            for kind, variable in enumerate(place):
                self.model.add_hint(variable, bool(kind == own))

    def sequence_from(self, values: np.ndarray) -> np.ndarray:
        sequence = self._sequence.copy()
        sequence[self._free] = self._pool[self.chosen_in(values)]
        return sequence

    def chosen_in(self, values: np.ndarray) -> np.ndarray:
        """For each free position, its car, as an index into the free and then the waiting ones."""
        shape = (len(self._free), len(self.cars.demand))  # the places are the first variables
        kinds = values[: shape[0] * shape[1]].reshape(shape).argmax(axis=1)
        left = self.cars.demand - np.bincount(kinds, minlength=shape[1])
        kinds = np.append(kinds, np.repeat(np.arange(shape[1]), left))
        cars, moved = np.arange(len(kinds)), np.flatnonzero(kinds != self.kind_at)
        by_kind = moved[np.argsort(self.kind_at[moved], kind="stable")]
        cars[moved[np.argsort(kinds[moved], kind="stable")]] = by_kind
        return cars[: shape[0]]

    def recoloured(self, sequence: np.ndarray) -> np.ndarray:
        """An answer with its free cars exchanged among their kinds, greedily, to save colour
        changes.

        That changes none of the model's costs.
        """
        kind_of = dict(zip(self._pool.tolist(), self.kind_at.tolist(), strict=True))
        colour_of, cars = self._instance.colours.tolist(), sequence.tolist()
        line = [self._instance.previous_colour, *(colour_of[car] for car in cars), -1]
        slots: dict[int, list[int]] = {}
        for position in self._free.tolist():
            slots.setdefault(kind_of[cars[position]], []).append(position + 1)

        def changes(*places: int) -> int:
            return sum((line[p - 1] != line[p]) + (line[p] != line[p + 1]) for p in places)

        for one, other in 2 * [pair for own in slots.values() for pair in combinations(own, 2)]:
            before = changes(one, other)
            line[one], line[other] = line[other], line[one]
            if changes(one, other) < before:
                cars[one - 1], cars[other - 1] = cars[other - 1], cars[one - 1]
            else:
                line[one], line[other] = line[other], line[one]
        return np.array(cars, sequence.dtype)


def _of_classes(cars: np.ndarray, class_of: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """For each of the classes in turn, another of the cars that is of it."""
    queues: dict[int, list[int]] = {}
    for car in reversed(cars.tolist()):
        queues.setdefault(class_of[car], []).append(car)
    return np.array([queues[own].pop() for own in classes.tolist()], np.int64)
