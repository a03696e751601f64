"""Runs: cars of one value that follow one another should be neither too few nor too many."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from carseq.automata.tables import StateTable, offered
from carseq.terms.term import Fault, Term, shifted

UNLIMITED = 2**31  # the `most` of runs that may be of any length


class _RunState(NamedTuple):
    """An automaton's state: the run that the cars so far end with."""

    value: int
    length: int
    is_open_run: bool  # whether it is the earlier cars' run, to which no car has been added yet


_NO_RUN = _RunState(value=-1, length=0, is_open_run=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class Runs(Term):
    """A unit is a car that a run lacks or has too many. Runs are cut at the ends of `within`.

    Attributes:
        values: A number for each class. Runs of a negative value do not count.
        within: The positions that the term holds for.
        least: The shortest run that costs nothing.
        most: The longest run that costs nothing.
        open_value: The value of the *open run*, which the earlier cars end with, and which the
            first cars may go on with.
        open_length: The number of cars in the open run, or 0 if there is none.
        is_own: Whether the open run counts even if no car goes on with it. It does if it is
            today's own, and not yesterday's.
        value_names: What each value stands for, in words.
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
        """The start, the stop and the value of each run. The open run has a negative start."""
        car_values = self.values[sequence[self.within.start : self.within.stop]]
        # Putting another value in front makes the first car start a run.
        offsets = np.flatnonzero(np.diff(car_values, prepend=car_values[:1] - 1))
        borders = self.within.start + np.append(offsets, len(car_values))
        starts = borders[:-1].copy()
        stops = borders[1:]
        values = car_values[offsets]
        if self.open_length and len(values) and values[0] == self.open_value:
            starts[0] = -self.open_length
        elif self.open_length and self.is_own:
            starts = np.append(-self.open_length, starts)
            stops = np.append(0, stops)
            values = np.append(self.open_value, values)
        return starts, stops, values

    def units_of(self, length: Any) -> Any:
        """The units that a run of this length costs; also for an array of lengths."""
        return np.maximum(0, np.maximum(self.least - length, length - self.most))

    def units(self, sequence: np.ndarray) -> int:
        starts, stops, values = self._runs(sequence)
        return int(self.units_of(stops - starts)[values >= 0].sum())

    def faults(self, sequence: np.ndarray) -> Iterator[Fault]:
        starts, stops, values = self._runs(sequence)
        units = np.where(values >= 0, self.units_of(stops - starts), 0)
        broken_runs = np.column_stack([starts, stops, units])[units > 0]
        for start, stop, run_units in broken_runs.tolist():
            how = "run too short" if stop - start < self.least else "run too long"
            on_the_line = range(max(0, start), stop)
            # An open run that ends before the line is shown at the first position.
            yield Fault(on_the_line.start, max(1, stop), run_units, how, on_the_line)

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
        # The prefix's last run may still grow, so it becomes the open run and is not yet paid for.
        starts, stops, values = self._runs(prefix)
        value = int(values[-1])
        length = 0
        if value >= 0:
            length = int(stops[-1] - starts[-1])
            sunk -= int(self.units_of(length))
        return sunk, replace(rest, open_value=value, open_length=length, is_own=True)

    def _make_automata(self, is_kept: bool) -> list[StateTable] | None:
        """One automaton, in which a car too many pays at once, and a short run pays when it ends.

        So the line's last run may be too short for nothing.
        """
        if self.within != range(self.cars):
            return None
        # Beyond this length, all runs behave alike.
        longest_told = self.least if self.most == UNLIMITED else self.most

        def step(run: _RunState, value: int) -> tuple[_RunState, int]:
            if value >= 0 and value == run.value:
                longer = _RunState(value, min(run.length + 1, longest_told), is_open_run=False)
                return longer, self._units_of_going_on(run)
            begun = _RunState(value, 1, is_open_run=False) if value >= 0 else _NO_RUN
            return begun, self._units_of_ending(run)

        start = _NO_RUN
        if self.open_length > 0 and self.open_value >= 0:
            start = _RunState(self.open_value, self.open_length, is_open_run=True)
        return offered(self.values, start, step, memory=longest_told, is_exact=self.least <= 1)

    def _units_of_going_on(self, run: _RunState) -> int:
        """What one more car in the run costs. The open run has not paid for its own cars yet."""
        if run.is_open_run:
            return max(0, run.length + 1 - self.most)
        return 1 if run.length >= self.most else 0

    def _units_of_ending(self, run: _RunState) -> int:
        """What the run still has to pay when a car of another value follows it."""
        is_yesterdays = run.is_open_run and not self.is_own
        if run.value < 0 or is_yesterdays:
            return 0
        return max(0, self.least - run.length, run.length - self.most)

    def facts(self) -> list[Any]:
        opening = self.open_value, self.open_length, self.is_own
        ends = self.within.start, self.within.stop
        return ["runs", self.values.tolist(), self.least, self.most, *ends, *opening]
