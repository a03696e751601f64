"""An even spread, or level scheduling: each beginning of a stretch holds its share of the load."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from carseq.terms.term import Fault, Term, shifted


@dataclass(frozen=True, eq=False, kw_only=True)
class Spread(Term):
    """With a load of d on n positions, the first k should hold from floor(kd/n) to ceil(kd/n), give
    or take the `tolerance`. A unit is a load of one outside that, at each k.

    Each class adds its entry of `amounts`. The stretch is `within`, behind any cars of it that are
    built, whose amounts are `earlier`. Where d is the same for every order, it is the `total`. The
    built cars' units are then known, and left out.
    """

    BY_CLASS = ("amounts",)

    amounts: np.ndarray
    within: range
    tolerance: int = 0
    total: int | None = None
    earlier: tuple[int, ...] = ()

    @property
    def length(self) -> int:
        return len(self.earlier) + len(self.within)

    @property
    def first_counted(self) -> int:
        """The lowest k, less one."""
        return 0 if self.total is None else len(self.earlier)

    def limits(self, total: int) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most load, for each k."""
        shares, length = total * np.arange(1, self.length + 1), max(1, self.length)
        return shares // length - self.tolerance, -(-shares // length) + self.tolerance

    def excesses(self, sequence: np.ndarray) -> np.ndarray:
        """For each k that counts, by how much its load is too high (above zero) or too low."""
        amounts = self.amounts[sequence[self.within.start : self.within.stop]]
        loads = np.cumsum(np.concatenate([np.array(self.earlier, np.int64), amounts]))
        total = sum(loads[-1:].tolist()) if self.total is None else self.total
        least, most = (limit[: len(loads)] for limit in self.limits(total))
        return (loads - np.clip(loads, least, most))[self.first_counted :]

    def units(self, sequence: np.ndarray) -> int:
        return int(np.abs(self.excesses(sequence)).sum())

    def faults(self, sequence: np.ndarray) -> Iterator[Fault]:
        """One for each stretch in which the line is ahead of its share, or behind."""
        excesses, offset = self.excesses(sequence), self.within.start - len(self.earlier)
        borders = np.flatnonzero(np.diff(np.sign(excesses), prepend=0, append=0)).tolist()
        for first, last in pairwise(borders):
            units = int(excesses[first:last].sum())
            if units:
                start, stop = (offset + self.first_counted + k for k in (first, last))
                place = range(max(0, start), max(1, stop))
                blamed = [k for k in place if self.amounts[sequence[k]]] if units > 0 else []
                how = "too many so far" if units > 0 else "too few so far"
                yield Fault(place.start, place.stop, abs(units), how, blamed)

    @property
    def largest_step(self) -> int:
        return max([1, int(self.amounts.max()), *self.earlier])

    def most_units(self, cars: int) -> int:
        length = max(cars, self.length)
        return length * length * self.largest_step // 4 + length

    def after(self, prefix: np.ndarray) -> tuple[int, "Spread"]:
        fixed, left = len(prefix), shifted(self.within, len(prefix))
        rest = replace(self, cars=self.cars - fixed, within=left)
        if not left:
            return self.units(prefix), replace(rest, earlier=())
        built = self.amounts[prefix[self.within.start :]].tolist()
        sunk = 0 if self.total is None else self.units(prefix)
        return sunk, replace(rest, earlier=(*self.earlier, *built))

    def facts(self) -> list[Any]:
        ends = self.within.start, self.within.stop
        return ["spread", self.amounts.tolist(), self.tolerance, self.total, self.earlier, *ends]
