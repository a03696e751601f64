"""An even spread, or level scheduling: each beginning of a stretch holds its share of the load."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from carseq.terms.term import Fault, Term, shifted


@dataclass(frozen=True, eq=False, kw_only=True)
class Spread(Term):
    """With a load of d on n positions, the first k should hold from floor(kd/n) to ceil(kd/n).

    A unit is a load of one outside those limits, at each k. For example, with 2 sunroofs among 6
    cars, the first 3 cars should have just one. If they have both, k = 3 costs a unit.

    Attributes:
        amounts: What each class adds to the load.
        within: The positions of the stretch, without any of its cars that are built already.
        tolerance: By how much a load may pass its limits for nothing.
        total: The load d, where it is the same for every sequence. The built cars' units are then
            known, and left out.
        earlier: The amounts of the stretch's cars that are built already.
    """

    BY_CLASS = ("amounts",)

    amounts: np.ndarray
    within: range
    tolerance: int = 0
    total: int | None = None
    earlier: tuple[int, ...] = ()

    @property
    def length(self) -> int:
        """The number of positions n, with those of the built cars."""
        return len(self.earlier) + len(self.within)

    @property
    def first_counted(self) -> int:
        """The index of the first k whose units count, where k = 1 has the index 0."""
        return 0 if self.total is None else len(self.earlier)

    def limits(self, total: int) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most load, for each k."""
        length = max(1, self.length)
        total_times_k = total * np.arange(1, self.length + 1)
        rounded_down = total_times_k // length
        rounded_up = -(-total_times_k // length)
        return rounded_down - self.tolerance, rounded_up + self.tolerance

    def excesses(self, sequence: np.ndarray) -> np.ndarray:
        """For each k that counts, by how much its load is too high (above zero) or too low."""
        amounts = self.amounts[sequence[self.within.start : self.within.stop]]
        loads = np.cumsum(np.concatenate([np.array(self.earlier, np.int64), amounts]))
        total = self.total
        if total is None:
            total = int(loads[-1]) if len(loads) else 0
        least, most = self.limits(total)
        # The sequence may be only a prefix, with fewer loads than there are limits.
        allowed = np.clip(loads, least[: len(loads)], most[: len(loads)])
        return (loads - allowed)[self.first_counted :]

    def units(self, sequence: np.ndarray) -> int:
        return int(np.abs(self.excesses(sequence)).sum())

    def faults(self, sequence: np.ndarray) -> Iterator[Fault]:
        """One fault for each stretch in which the line is ahead of its share, or behind it."""
        excesses = self.excesses(sequence)
        first_position = self.within.start - len(self.earlier) + self.first_counted
        sign_changes = np.flatnonzero(np.diff(np.sign(excesses), prepend=0, append=0)).tolist()
        for start, stop in pairwise(sign_changes):
            excess = int(excesses[start:stop].sum())
            place = range(max(0, first_position + start), max(1, first_position + stop))
            if excess > 0:
                blamed = [position for position in place if self.amounts[sequence[position]]]
                yield Fault(place.start, place.stop, excess, "too many so far", blamed)
            elif excess < 0:
                yield Fault(place.start, place.stop, -excess, "too few so far", [])

    @property
    def largest_step(self) -> int:
        return max([1, int(self.amounts.max()), *self.earlier])

    def most_units(self, cars: int) -> int:
        length = max(cars, self.length)
        return length * length * self.largest_step // 4 + length

    def after(self, prefix: np.ndarray) -> tuple[int, "Spread"]:
        fixed = len(prefix)
        left = shifted(self.within, fixed)
        rest = replace(self, cars=self.cars - fixed, within=left)
        if not left:
            return self.units(prefix), replace(rest, earlier=())
        built = self.amounts[prefix[self.within.start :]].tolist()
        sunk = 0 if self.total is None else self.units(prefix)
        return sunk, replace(rest, earlier=(*self.earlier, *built))

    def facts(self) -> list[Any]:
        ends = self.within.start, self.within.stop
        return ["spread", self.amounts.tolist(), self.tolerance, self.total, self.earlier, *ends]
