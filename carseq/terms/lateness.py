"""Lateness: each car should be built by its due day."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from carseq.terms.term import CountLimits, Fault, Term, backlog_faults, left_after

NEVER_DUE = 2**30  # a day's number that is later than any date's


@dataclass(frozen=True, eq=False, kw_only=True)
class Lateness(Term):
    """A unit is a day by which a car is later than its class's `due` day.

    `days` has the day of each position, and then that on which the backlog is taken to be built.
    What the line does not take of each class's `demand` is in the backlog.
    """

    BY_CLASS = ("due", "demand")

    due: np.ndarray
    demand: np.ndarray
    days: np.ndarray

    @property
    def backlog_units(self) -> np.ndarray:
        return np.maximum(0, self.days[-1] - self.due)

    def days_late(self, sequence: np.ndarray) -> np.ndarray:
        """For each position, by how many days its car is late."""
        return np.maximum(0, self.days[: len(sequence)] - self.due[sequence])

    def units(self, sequence: np.ndarray) -> int:
        on_the_line = self.days_late(sequence).sum()
        in_the_backlog = self.backlog_units @ left_after(self.demand, sequence)
        return int(on_the_line + in_the_backlog)

    def faults(self, sequence: np.ndarray) -> Iterator[Fault]:
        late = self.days_late(sequence)
        for position in np.flatnonzero(late).tolist():
            yield Fault(position, position + 1, int(late[position]), "late", [position])
        yield from backlog_faults(self.backlog_units, self.demand, sequence)

    def most_units(self, cars: int) -> int:
        return int(self.backlog_units.max()) * (cars + int(self.demand.sum()))

    def after(self, prefix: np.ndarray) -> tuple[int, "Lateness"]:
        fixed = len(prefix)
        left = left_after(self.demand, prefix)
        rest = replace(self, cars=self.cars - fixed, demand=left, days=self.days[fixed:])
        return int(self.days_late(prefix).sum()), rest

    def traits(self) -> np.ndarray:
        return self.due[:, None]

    def can_bind(self, demand: np.ndarray) -> bool:
        return bool(self.backlog_units @ demand)

    def count_limits(self) -> CountLimits:
        def units_at(position: int) -> np.ndarray:
            return np.maximum(0, self.days[position] - self.due)

        starts_of_days = 1 + np.flatnonzero(np.diff(self.days))
        return CountLimits(starts_of_days, units_at)

    def facts(self) -> list[Any]:
        return ["lateness", self.due.tolist()]
