"""What the position model offers a term: literals for its cars, and a place to put its costs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from cp.sat.sequential_counters import Literal, negated

Sum = cp_model.LinearExpr


class FreeCars:
    """The cars that CP-SAT may rearrange. Those that no term can tell apart form a *kind of car*.

    Attributes:
        model: CP-SAT's model.
        sequence: The class at each position now.
        free: The sorted positions whose cars may move.
        classes: One class of each kind of car.
        demand: The number of cars of each kind. They are more than the free positions if some may
            be left in the backlog.
        places: For each free position and kind of car, whether such a car stands there.
    """

    def __init__(
        self,
        model: cp_model.CpModel,
        sequence: np.ndarray,
        free: np.ndarray,
        classes: np.ndarray,
        demand: np.ndarray,
    ) -> None:
        self.model = model
        self.sequence = sequence
        self.free = free
        self.classes = classes
        self.demand = demand
        self.places: list[list[cp_model.IntVar]] = []
        self._literals: dict[bytes, list[Literal]] = {}

    def is_one_of(self, marked: np.ndarray) -> list[Literal]:
        """For each free position, whether its car is of one of the marked classes."""
        by_kind = marked[self.classes]
        if not by_kind.any():
            return [False] * len(self.free)
        if by_kind.all():
            return [True] * len(self.free)
        key = by_kind.tobytes()
        if key not in self._literals:
            marked_kinds = np.flatnonzero(by_kind).tolist()
            self._literals[key] = [self.model.new_bool_var("") for _ in self.places]
            for literal, place in zip(self._literals[key], self.places, strict=True):
                self.model.add_exactly_one([~literal, *(place[kind] for kind in marked_kinds)])
        return self._literals[key]

    def along_the_line(self, marked: np.ndarray) -> list[Literal]:
        """For every position of the line, whether its car is of one of the marked classes.

        For a car that is not free, that is a plain True or False.
        """
        literals = marked[self.sequence].tolist()
        for position, literal in zip(self.free.tolist(), self.is_one_of(marked), strict=True):
            literals[position] = literal
        return literals

    def amounts(self, by_class: np.ndarray) -> Sequence[Any]:
        """For each free position, what `by_class` has for its car. No entry may be negative."""
        if by_class.max() <= 1:
            return self.is_one_of(by_class > 0)
        by_kind = by_class[self.classes].tolist()
        return [Sum.weighted_sum(place, by_kind) for place in self.places]

    def left_in_backlog(self, by_class: np.ndarray) -> Any:
        """The sum of what `by_class` has for the cars that get no position."""
        if self.demand.sum() == len(self.free):
            return 0
        by_kind = by_class[self.classes]
        placed = [Sum.weighted_sum(place, by_kind.tolist()) for place in self.places]
        return int(by_kind @ self.demand) - Sum.sum(placed)


class Units:
    """Collects one term's units. A model may count more than a sequence has, but never fewer.

    Attributes:
        parts: The expressions that add up to the units.
        hard: Whether the term may have no units at all.
        strict: Whether the term may forbid any of its places to cost more than it does now.
        counters: Whether a ratio should use sequential counters.
    """

    def __init__(
        self, model: cp_model.CpModel, hard: bool, strict: bool = False, counters: bool = False
    ) -> None:
        self._model = model
        self.parts: list[Any] = []
        self.hard = hard
        self.strict = strict
        self.counters = counters

    def up_to(self, most: int, repeats: int = 1) -> Any:
        """A new variable for a number of units, which counts `repeats` times.

        It is a plain 0 where no unit is allowed.
        """
        if self.hard or most <= 0:
            return 0
        units = self._model.new_int_var(0, most, "")
        self.parts.append(repeats * units)
        return units

    def add(self, units: Any) -> None:
        """Adds an expression for some units. It must never be negative."""
        if self.hard:
            self._model.add(Sum.sum([units]) == 0)
        else:
            self.parts.append(units)

    def add_if(self, *conditions: Literal) -> None:
        """Adds one unit if all the conditions hold."""
        if any(condition is False for condition in conditions):
            return
        unknown = [condition for condition in conditions if condition is not True]
        if self.hard:
            self._model.add_bool_or([negated(condition) for condition in unknown])
        elif not unknown:
            self.parts.append(1)
        elif len(unknown) == 1:
            self.parts.append(unknown[0])
        else:
            unit = self._model.new_bool_var("")
            self.parts.append(unit)
            self._model.add_bool_or([*map(negated, unknown), unit])
