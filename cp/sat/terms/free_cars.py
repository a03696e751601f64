"""What the position model offers a term: literals for its cars, and a place to put its costs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from cp.sat.sequential_counters import Literal, negated

Sum = cp_model.LinearExpr


class FreeCars:
    """The cars of `sequence` at the sorted positions `free`, which CP-SAT may put in any order.

    Cars that no term can tell apart form a *kind*, for which `classes` has one class and `demand`
    the number of cars. That is more than there are
    positions if some cars may be left in the backlog. `places` has a Boolean for each free position
    and kind.
    """

    def __init__(
        self,
        model: cp_model.CpModel,
        sequence: np.ndarray,
        free: np.ndarray,
        classes: np.ndarray,
        demand: np.ndarray,
    ) -> None:
        self.model, self.sequence, self.free = model, sequence, free
        self.classes, self.demand = classes, demand
        self.places: list[list[cp_model.IntVar]] = []
        self._literals: dict[bytes, list[Literal]] = {}

    def is_one_of(self, marked: np.ndarray) -> list[Literal]:
        """For each free position, whether its car is of one of the marked classes."""
        kinds = marked[self.classes]
        if kinds.all() or not kinds.any():
            return [bool(kinds.any())] * len(self.free)
        key = kinds.tobytes()
        if key not in self._literals:
            chosen = np.flatnonzero(kinds).tolist()
            self._literals[key] = [self.model.new_bool_var("") for _ in self.places]
            for literal, place in zip(self._literals[key], self.places, strict=True):
                self.model.add_exactly_one([~literal, *(place[kind] for kind in chosen)])
        return self._literals[key]

    def along_the_line(self, marked: np.ndarray) -> list[Literal]:
        """The same for every position. That of a fixed car is plain True or False."""
        literals = marked[self.sequence].tolist()
        for position, literal in zip(self.free.tolist(), self.is_one_of(marked), strict=True):
            literals[position] = literal
        return literals

    def amounts(self, by_class: np.ndarray) -> Sequence[Any]:
        """For each free position, its car's entry."""
        if by_class.max() <= 1:
            return self.is_one_of(by_class > 0)
        return [Sum.weighted_sum(place, by_class[self.classes].tolist()) for place in self.places]

    def left_in_backlog(self, by_class: np.ndarray) -> Any:
        """The sum of the entries of the cars that get no position."""
        if self.demand.sum() == len(self.free):
            return 0
        entries = by_class[self.classes]
        placed = (Sum.weighted_sum(place, entries.tolist()) for place in self.places)
        return int(entries @ self.demand) - Sum.sum(list(placed))


class Units:
    """Collects one term's units. A model may count more of them than an order has, but never fewer.

    If it is `hard`, there may be none. If it is `strict`, no place need be allowed to cost more
    than it does now. Counters make a ratio's model larger, and much stronger.
    """

    def __init__(
        self, model: cp_model.CpModel, hard: bool, strict: bool = False, counters: bool = False
    ) -> None:
        self._model, self.parts = model, list[Any]()
        self.hard, self.strict, self.counters = hard, strict, counters

    def up_to(self, most: int, repeats: int = 1) -> Any:
        """A new variable for a number of units, which counts `repeats` times."""
        if self.hard or most <= 0:
            return 0
        units = self._model.new_int_var(0, most, "")
        self.parts.append(repeats * units)
        return units

    def add(self, units: Any) -> None:
        """For an expression that is never negative."""
        if self.hard:
            self._model.add(Sum.sum([units]) == 0)
        else:
            self.parts.append(units)

    def add_if(self, *conditions: Literal) -> None:
        """One unit if all of them hold."""
        if any(condition is False for condition in conditions):
            return
        unknown = [condition for condition in conditions if condition is not True]
        if self.hard:
            self._model.add_bool_or([negated(condition) for condition in unknown])
        elif len(unknown) > 1:
            unit = self._model.new_bool_var("")
            self.parts.append(unit)
            self._model.add_bool_or([*map(negated, unknown), unit])
        else:
            self.parts.append(unknown[0] if unknown else 1)
