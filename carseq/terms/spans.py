"""Spans: the load of each of some stretches of the line should lie between two limits.

A span's *load* is the number of marked cars in it, or the sum of their amounts. *Windows* are spans
that overlap, with one starting at each position; *blocks* follow one another. Ratios, gaps, totals
and sums are all of this kind of term.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from carseq.automata.tables import StateTable, offered
from carseq.automata.windows import Windows, window_automaton
from carseq.terms.term import CountLimits, Fault, Term

NO_CAP = 2**31  # the `cap` of a term whose spans may cost any number of units
# In cars. A graph has its states once for each place in the block, so it grows if this is raised.
LONGEST_BLOCK_IN_A_GRAPH = 20
FEWEST_BLOCKS_IN_A_GRAPH = 3  # With fewer, there is no usual block that repeats.


class Series(NamedTuple):
    """`number` spans of `size` positions, `step` apart, each for a load from `least` to `most`.

    A span may begin among the earlier cars, which have negative positions, or pass the line's end.
    """

    start: int
    number: int
    size: int
    step: int
    least: int
    most: int

    @classmethod
    def of_one_span(cls, start: int, size: int, least: int, most: int) -> "Series":
        """A series that has just this span."""
        return cls(start, number=1, size=size, step=size, least=least, most=most)

    @property
    def stop(self) -> int:
        """One past the last position of the last span."""
        return self.start + (self.number - 1) * self.step + self.size


class Limit(NamedTuple):
    """The limit as it was stated: a load from `least` to `most` in `size` positions.

    It holds for windows if it `slides`, and otherwise for blocks; a total has the size 0. If it
    holds `all_day`, the spans repeat from end to end, which some engines make use of.
    """

    size: int = 0
    least: int = 0
    most: int = 0
    slides: bool = False
    all_day: bool = False


class EachSpan(NamedTuple):
    """Arrays with an entry for every span of a term.

    Each span is cut to the line, and its limits are lowered by the load of the earlier cars in it.
    """

    start: np.ndarray
    stop: np.ndarray
    least: np.ndarray
    most: np.ndarray


class _Block(NamedTuple):
    """What is left of a block: its places, and the least and the most load that they may take."""

    places: int
    least: int
    most: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Spans(Term):
    """A unit is a load of one too much or too little in a span, up to `cap` units a span.

    Each class adds its entry of `amounts` to a load, and `earlier` has those of the earlier cars.
    The `series` say where the spans lie, and `limit` is how the user stated them.
    """

    BY_CLASS = ("amounts",)

    amounts: np.ndarray
    earlier: np.ndarray
    series: tuple[Series, ...]
    limit: Limit = Limit()  # noqa: RUF009
    cap: int = NO_CAP

    @cached_property
    def marked(self) -> np.ndarray:
        """For each class, whether its cars add to a load."""
        return self.amounts > 0

    @cached_property
    def spans(self) -> EachSpan:
        """Every span of every series, by itself."""
        # Entry k is the load of the last k earlier cars.
        load_of_last = np.concatenate([[0], np.cumsum(self.earlier[::-1])])
        columns = [np.empty((4, 0), np.int64)]
        for series in self.series:
            starts = series.start + series.step * np.arange(series.number)
            held = load_of_last[np.clip(-starts, 0, len(self.earlier))]
            each = EachSpan(
                start=np.maximum(starts, 0),
                stop=np.minimum(starts + series.size, self.cars),
                least=series.least - held,
                most=series.most - held,
            )
            columns.append(np.array(each))
        return EachSpan(*np.hstack(columns))

    def excesses(self, sequence: np.ndarray) -> np.ndarray:
        """For each span, by how much its load is too high (above zero) or too low (below)."""
        before = max([0, *(-series.start for series in self.series)])
        beyond = max([0, *(series.stop - len(sequence) for series in self.series)])
        running_load = self._running_load(sequence, before, beyond)
        parts = [np.empty(0, np.int64)]
        for start, number, size, step, least, most in self.series:
            from_start = running_load[before + start :]
            at_starts = from_start[::step][:number]
            at_stops = from_start[size::step][:number]
            loads = at_stops - at_starts
            parts.append(loads - np.minimum(np.maximum(loads, least), most))
        return np.concatenate(parts)

    def _running_load(self, sequence: np.ndarray, before: int, beyond: int) -> np.ndarray:
        """The load up to each position, from so many `before` the line to so many `beyond` it.

        The first entry is 0. A position without a known car adds nothing.
        """
        earlier = self.earlier[max(0, len(self.earlier) - before) :]
        front = np.zeros(1 + before - len(earlier), np.int64)
        back = np.zeros(beyond, np.int64)
        return np.cumsum(np.concatenate([front, earlier, self.amounts[sequence], back]))

    def span_units(self, sequence: np.ndarray) -> np.ndarray:
        """The units that each span costs."""
        return np.minimum(np.abs(self.excesses(sequence)), self.cap)

    def units(self, sequence: np.ndarray) -> int:
        return int(self.span_units(sequence).sum())

    def faults(self, sequence: np.ndarray) -> Iterator[Fault]:
        """A fault for each broken span. One with too much blames its marked cars.

        A span with too little blames no car, since none of its own is more to blame than another.
        """
        excesses = self.excesses(sequence)
        broken = np.flatnonzero(excesses)
        if not len(broken):
            return
        starts = self.spans.start[broken]
        stops = self.spans.stop[broken]
        marked_positions = np.flatnonzero(self.marked[sequence])
        # Each span's marked cars are a slice of those positions.
        slice_starts, slice_stops = np.searchsorted(marked_positions, [starts, stops])
        rows = np.column_stack([starts, stops, excesses[broken], slice_starts, slice_stops])
        positions = marked_positions.tolist()
        for start, stop, excess, slice_start, slice_stop in rows.tolist():
            units = min(abs(excess), self.cap)
            if excess > 0:
                yield Fault(start, stop, units, "too many", positions[slice_start:slice_stop])
            else:
                yield Fault(start, stop, units, "too few", [])

    @cached_property
    def largest_step(self) -> int:
        return max(1, int(self.amounts.max()), int(self.earlier.max(initial=0)))

    @property
    def counts_cars(self) -> bool:
        """Whether a load is a number of marked cars, as the bounds on rules assume."""
        return self.largest_step == 1

    def most_units(self, cars: int) -> int:
        limit = self.limit
        positions = cars
        if self.option is not None:
            positions += limit.size  # A ratio's windows may pass the day's end.
        spans_per_position = limit.size if limit.slides else 1
        too_much = positions * spans_per_position * self.largest_step
        too_little = limit.least if self.counts_cars else limit.least * cars
        return too_much + too_little

    def after(self, prefix: np.ndarray) -> tuple[int, "Spans"]:
        fixed = len(prefix)
        earlier = np.concatenate([self.earlier, self.amounts[prefix]])
        closed: list[Series] = []  # the spans that end within the prefix
        left: list[Series] = []
        for series in self.series:
            last_closed = (fixed - series.start - series.size) // series.step
            count = int(np.clip(last_closed + 1, 0, series.number))
            closed.append(series._replace(number=count))
            if count < series.number:
                start = series.start + count * series.step - fixed
                others = series._replace(start=start, number=series.number - count)
                left += _with_begun_block_cut(others, earlier)
        sunk = replace(self, series=tuple(closed)).units(prefix)
        return sunk, replace(self, cars=self.cars - fixed, earlier=earlier, series=tuple(left))

    def without_past_excess(self) -> "Spans":
        return replace(
            self, series=tuple(one._replace(most=max(0, one.most)) for one in self.series)
        )

    def can_bind(self, demand: np.ndarray) -> bool:
        return any(self._can_break(series, demand) for series in self.series)

    def _can_break(self, series: Series, demand: np.ndarray) -> bool:
        """Whether these cars could give a span of the series too much load, or too little."""
        present = self.amounts[demand > 0]
        fullest = min(series.size * int(present.max()), int(demand @ self.amounts))
        if series.start < 0:
            fullest += int(self.earlier[series.start :].sum())
        fullest = min(fullest, series.size * self.largest_step)
        is_on_the_line = series.start >= 0 and series.stop <= self.cars
        emptiest = series.size * int(present.min()) if is_on_the_line else 0
        return fullest > series.most or emptiest < series.least

    def _make_automata(self, is_kept: bool) -> list[StateTable] | None:
        if len(self.series) == 1 and self.series[0].step == 1:
            return self._window_automata(self.series[0], is_kept)
        return self._block_automata()

    def _window_automata(self, windows: Series, is_kept: bool) -> list[StateTable] | None:
        """For windows along the whole line: an automaton for their maximum, and one for any
        minimum."""
        covers_the_line = windows.start <= 0 and windows.stop >= self.cars
        line_is_too_short = windows.size > self.cars and self.option is None
        if not covers_the_line or line_is_too_short:
            return None
        if self.cap == 1:
            counting_rule = "windows"
        elif windows.stop > self.cars:
            counting_rule = "renault"
        else:
            counting_rule = "excess"

        heaviest = self.largest_step
        fullest = windows.size * heaviest
        maximum = Windows(
            self.amounts, self.earlier, windows.most, windows.size, windows.start, counting_rule
        )
        sides = []
        if windows.most < fullest or not windows.least:
            sides.append(maximum)
        if windows.least > 0:
            # Too little load is too much of what each car lacks to be the heaviest.
            minimum = maximum._replace(
                amounts=heaviest - self.amounts,
                earlier=heaviest - self.earlier,
                capacity=fullest - windows.least,
            )
            sides.append(minimum)
        tables = [window_automaton(side, at_once=is_kept) for side in sides]
        if not all(tables):
            return None
        return [table for table in tables if table]

    def _block_automata(self) -> list[StateTable] | None:
        """An automaton for short blocks that follow one another along the whole line.

        The first block may differ from the others, and a shorter one at the end is left out.
        """
        starts, stops, least, most = self.spans
        if len(starts) < FEWEST_BLOCKS_IN_A_GRAPH:
            return None
        has_gaps = starts[0] != 0 or (starts[1:] != stops[:-1]).any()
        if has_gaps:
            return None
        blocks = [_Block(*row) for row in np.column_stack([stops - starts, least, most]).tolist()]
        first, usual, *others = blocks
        usual_blocks = (self.cars - first.places) // usual.places  # so many fit behind the first
        is_regular = others[: usual_blocks - 1] == [usual] * (usual_blocks - 1)
        if not is_regular or max(first.places, usual.places) > LONGEST_BLOCK_IN_A_GRAPH:
            return None

        def step(block: _Block, amount: int) -> tuple[_Block, int]:
            """The state is what is left of the current block, which pays when it is full."""
            places = block.places - 1
            lacking = max(0, block.least - amount)
            room = block.most - amount
            if places:
                return _Block(places, lacking, min(room, places * self.largest_step)), 0
            return usual, max(lacking, -room)

        return offered(self.amounts, first, step, is_exact=len(blocks) == 1 + usual_blocks)

    def count_limits(self) -> CountLimits | None:
        has_overlaps = any(one.number > 1 and one.step < one.size for one in self.series)
        if has_overlaps:
            return None
        borders = np.union1d(self.spans.start, self.spans.stop)
        return CountLimits(borders, amounts=self.amounts, quotas=np.column_stack(self.spans))

    def facts(self) -> list[Any]:
        # Saved hashes rest on this layout, which `Precedence` shares. So the blanks must stay.
        entry_type = bool if self.counts_cars else int
        amounts = self.amounts.astype(entry_type).tolist()
        earlier = self.earlier.astype(entry_type).tolist()
        return [[amounts, earlier, None], self.series, 0, 0]


def _with_begun_block_cut(series: Series, earlier: np.ndarray) -> list[Series]:
    """The same spans, where a block that began among the earlier cars is cut to the line.

    That block becomes a shorter one with lower limits, so that no engine has to look far back.
    """
    are_blocks = series.step >= series.size
    if series.start >= 0 or not are_blocks:
        return [series]
    held = int(earlier[series.start :].sum())
    begun = Series.of_one_span(
        start=0, size=series.start + series.size, least=series.least - held, most=series.most - held
    )
    if series.number == 1:
        return [begun]
    return [begun, series._replace(start=series.start + series.step, number=series.number - 1)]


def joined(terms: Sequence[Spans]) -> Spans:
    """One term in place of several that differ only in their spans.

    Like spans at even steps, as those of the early shifts are, become one series, since each series
    takes time in every move.
    """
    all_series = [series for term in terms for series in term.series]
    all_series.sort(key=lambda series: (_shape(series), series.start))
    merged: list[Series] = []
    for series in all_series:
        extended = _extended(merged[-1], series) if merged else None
        if extended:
            merged[-1] = extended
        else:
            merged.append(series)
    limit = terms[0].limit
    if not limit.size:  # The minimums of totals add up.
        limit = limit._replace(least=sum(term.limit.least for term in terms))
    return replace(terms[0], series=tuple(merged), limit=limit)


def _shape(series: Series) -> tuple[int, int, int]:
    """What two spans must have in common to be in one series."""
    return series.size, series.least, series.most


def _extended(series: Series, other: Series) -> Series | None:
    """The series with one span more, if `other` is a single span that would be its next."""
    if other.number != 1 or _shape(other) != _shape(series):
        return None
    step = other.start - series.start if series.number == 1 else series.step
    if step < other.size or other.start != series.start + series.number * step:
        return None
    return series._replace(number=series.number + 1, step=step)
