"""Runs: cars of one value that follow one another should be neither too few nor too many."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from carseq.automata.tables import StateTable, offered
from carseq.terms.term import Fault, Term, shifted

UNLIMITED = 2**31


@dataclass(frozen=True, eq=False, kw_only=True)
class Runs(Term):
    """A unit is a car that a run lacks or has too many. Runs are cut at the ends of `within`.

    `values` has a number for each class; runs of a negative one do not count. The earlier cars end
    with `open_length` cars of `open_value`, a run that the first cars may go on with. If they do
    not, it counts only if it `is_own`: begun today, and not yesterday.
    """

    BY_CLASS = ("values",)

    values: np.ndarray
    within: range
    least: int = 1
    most: int = UNLIMITED
    open_value: int = -1
    open_length: int = 0
    is_own: bool = False
    value_names: tuple[str, ...] = ()

    def _runs(self, sequence: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each one's start, stop and value. The open run has a negative start."""
        values = self.values[sequence[self.within.start : self.within.stop]]
        starts = np.flatnonzero(np.diff(values, prepend=values[:1] - 1))
        ends = self.within.start + np.append(starts, len(values))
        starts, stops, values = ends[:-1].copy(), ends[1:], values[starts]
        if self.open_length and len(values) and values[0] == self.open_value:
            starts[0] = -self.open_length
        elif self.open_length and self.is_own:
            parts = (-self.open_length, starts), (0, stops), (self.open_value, values)
            starts, stops, values = (np.append(first, rest) for first, rest in parts)
        return starts, stops, values

    def units_of(self, length: Any) -> Any:
        """For a run's length, or an array of them."""
        return np.maximum(0, np.maximum(self.least - length, length - self.most))

    def units(self, sequence: np.ndarray) -> int:
        starts, stops, values = self._runs(sequence)
        return int(self.units_of(stops - starts) @ (values >= 0))

    def faults(self, sequence: np.ndarray) -> Iterator[Fault]:
        starts, stops, values = self._runs(sequence)
        units = self.units_of(stops - starts) * (values >= 0)
        for start, stop, count in np.column_stack([starts, stops, units])[units > 0].tolist():
            how = "run too short" if stop - start < self.least else "run too long"
            yield Fault(max(0, start), max(1, stop), count, how, range(max(0, start), stop))

    def most_units(self, cars: int) -> int:
        return (cars + 1) * self.least + self.open_length

    def after(self, prefix: np.ndarray) -> tuple[int, "Runs"]:
        fixed = len(prefix)
        if not fixed:
            return 0, self
        rest = replace(self, cars=self.cars - fixed, within=shifted(self.within, fixed))
        sunk = self.units(prefix)
        if not self.within.start < fixed < self.within.stop:
            return sunk, replace(rest, open_length=0)
        start, stop, value = (int(column[-1]) for column in self._runs(prefix))
        length = (stop - start) * (value >= 0)
        sunk -= int(self.units_of(length)) if length else 0
        return sunk, replace(rest, open_value=value, open_length=length, is_own=True)

    def _make_automata(self, is_kept: bool) -> list[StateTable] | None:
        """A car too many pays at once, and a run that is too short pays when it ends. So the line's
        last run may be too short for nothing."""
        if self.within != range(self.cars):
            return None
        longest_told = self.least if self.most == UNLIMITED else self.most

        def step(run: tuple[int, int, bool], value: int) -> tuple[tuple[int, int, bool], int]:
            last, length, is_earlier = run
            if value == last >= 0:
                too_many = length + 1 - self.most if is_earlier else int(length >= self.most)
                return (value, min(length + 1, longest_told), False), max(0, too_many)
            counts = last >= 0 and (self.is_own or not is_earlier)
            ended = max(0, self.least - length, length - self.most) if counts else 0
            return ((value, 1, False) if value >= 0 else (-1, 0, False)), ended

        is_open = self.open_length > 0 and self.open_value >= 0
        start = (self.open_value, self.open_length, True) if is_open else (-1, 0, False)
        return offered(self.values, start, step, longest_told, is_exact=self.least <= 1)

    def facts(self) -> list[Any]:
        opening = self.open_value, self.open_length, self.is_own
        ends = self.within.start, self.within.stop
        return ["runs", self.values.tolist(), self.least, self.most, *ends, *opening]
