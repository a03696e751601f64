"""Spans: the load of each of some stretches of the line should lie between two limits.

Ratios, windows, gaps, blocks, totals and sums are all of this kind.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from carseq.automata.tables import StateTable, offered
from carseq.automata.windows import Windows, window_automaton
from carseq.terms.term import CountLimits, Fault, Term

NO_CAP = 2**31
LONGEST_BLOCK_IN_A_GRAPH = 20  # A graph has its states once for each place in the block.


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

    @property
    def stop(self) -> int:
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
    """Every span by itself, cut to the line, and less the load that earlier cars have put in it."""

    start: np.ndarray
    stop: np.ndarray
    least: np.ndarray
    most: np.ndarray


@dataclass(frozen=True, eq=False, kw_only=True)
class Spans(Term):
    """A unit is a load of one too much or too little in a span, up to `cap` units a span.

    Each class adds its entry of `amounts` to a load, and `earlier` has those of the earlier cars.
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
        in_last = np.concatenate([[0], np.cumsum(self.earlier[::-1])])
        columns = [np.empty((4, 0), np.int64)]
        for start, number, size, step, least, most in self.series:
            starts = start + step * np.arange(number)
            held = in_last[np.clip(-starts, 0, len(self.earlier))]
            ends = np.maximum(starts, 0), np.minimum(starts + size, self.cars)
            columns.append(np.array([*ends, least - held, most - held]))
        return EachSpan(*np.hstack(columns))

    def excesses(self, sequence: np.ndarray) -> np.ndarray:
        """For each span, by how much its load is too high (above zero) or too low (below)."""
        before = max([0, *(-series.start for series in self.series)])
        beyond = max([0, *(series.stop - len(sequence) for series in self.series)])
        earlier = self.earlier[max(0, len(self.earlier) - before) :]
        blanks = np.zeros(1 + before - len(earlier), np.int64), np.zeros(beyond, np.int64)
        so_far = np.cumsum(np.concatenate([blanks[0], earlier, self.amounts[sequence], blanks[1]]))
        parts = [np.empty(0, np.int64)]
        for start, number, size, step, least, most in self.series:
            ends = so_far[before + start :]
            loads = ends[size::step][:number] - ends[::step][:number]
            parts.append(loads - np.minimum(np.maximum(loads, least), most))
        return np.concatenate(parts)

    def span_units(self, sequence: np.ndarray) -> np.ndarray:
        return np.minimum(np.abs(self.excesses(sequence)), self.cap)

    def units(self, sequence: np.ndarray) -> int:
        return int(self.span_units(sequence).sum())

    def faults(self, sequence: np.ndarray) -> Iterator[Fault]:
        """A span with too little blames no car, since none of its own is more to blame."""
        excesses = self.excesses(sequence)
        broken = np.flatnonzero(excesses)
        if not len(broken):
            return
        loaded = np.flatnonzero(self.marked[sequence])
        starts, stops = self.spans.start[broken], self.spans.stop[broken]
        columns = [starts, stops, excesses[broken], *np.searchsorted(loaded, [starts, stops])]
        positions = loaded.tolist()
        for start, stop, excess, first, last in np.column_stack(columns).tolist():
            how, blamed = ("too many", positions[first:last]) if excess > 0 else ("too few", [])
            yield Fault(start, stop, min(abs(excess), self.cap), how, blamed)

    @cached_property
    def largest_step(self) -> int:
        return max(1, int(self.amounts.max()), int(self.earlier.max(initial=0)))

    @property
    def counts_cars(self) -> bool:
        """Whether a load is a number of marked cars, as the bounds on rules assume."""
        return self.largest_step == 1

    def most_units(self, cars: int) -> int:
        size, least, _, slides, _ = self.limit
        overhang = size * (self.option is not None)  # A ratio's windows may pass the day's end.
        lacking = least * (1 if self.counts_cars else cars)
        return (cars + overhang) * (size if slides else 1) * self.largest_step + lacking

    def after(self, prefix: np.ndarray) -> tuple[int, "Spans"]:
        fixed, earlier = len(prefix), np.concatenate([self.earlier, self.amounts[prefix]])
        closed, left = [], []
        for series in self.series:
            count = np.clip(
                (fixed - series.start - series.size) // series.step + 1, 0, series.number
            )
            closed.append(series._replace(number=int(count)))
            start = series.start + int(count) * series.step - fixed
            left += _begun_apart(
                series._replace(start=start, number=series.number - int(count)), earlier
            )
        sunk = replace(self, series=tuple(closed)).units(prefix)
        series_left = tuple(series for series in left if series.number)
        return sunk, replace(self, cars=self.cars - fixed, earlier=earlier, series=series_left)

    def can_bind(self, demand: np.ndarray) -> bool:
        present = self.amounts[demand > 0]
        for series in self.series:
            earlier = int(self.earlier[series.start :].sum()) if series.start < 0 else 0
            fullest = min(series.size * int(present.max()), int(demand @ self.amounts)) + earlier
            is_on_the_line = series.start >= 0 and series.stop <= self.cars
            emptiest = series.size * int(present.min()) if is_on_the_line else 0
            if (
                min(fullest, series.size * self.largest_step) > series.most
                or emptiest < series.least
            ):
                return True
        return False

    def _make_automata(self, is_kept: bool) -> list[StateTable] | None:
        if len(self.series) != 1 or self.series[0].step != 1:
            return self._block_automata()
        start, _, size, _, least, most = windows = self.series[0]
        is_short = size > self.cars and self.option is None
        if start > 0 or windows.stop < self.cars or is_short:
            return None
        rule = "windows" if self.cap == 1 else "renault" if windows.stop > self.cars else "excess"
        sides = []
        if most < size * self.largest_step or not least:
            sides.append(Windows(self.amounts, self.earlier, most, size, start, rule))
        if least > 0:  # Too little load is too much of what each car lacks to be the heaviest.
            lacks = self.largest_step - self.amounts, self.largest_step - self.earlier
            sides.append(Windows(*lacks, size * self.largest_step - least, size, start, rule))
        tables = [window_automaton(side, at_once=is_kept) for side in sides]
        return [table for table in tables if table] if all(tables) else None

    def _block_automata(self) -> list[StateTable] | None:
        """For short blocks that follow one another along the whole line. The first may differ from
        the others, and a shorter one at the end is left out."""
        start, stop, least, most = self.spans
        if len(start) < 3 or start[0] or (start[1:] != stop[:-1]).any():
            return None
        first, usual, *others = np.column_stack([stop - start, least, most]).tolist()
        whole_blocks = (self.cars - first[0]) // usual[0]
        is_regular = others[: whole_blocks - 1] == [usual] * (whole_blocks - 1)
        if not is_regular or max(first[0], usual[0]) > LONGEST_BLOCK_IN_A_GRAPH:
            return None

        def step(block: tuple[int, int, int], amount: int) -> tuple[tuple[int, ...], int]:
            """The state is what is left of the block: its places, its least and its most load."""
            places, lacking, room = block[0] - 1, max(0, block[1] - amount), block[2] - amount
            if places:
                return (places, lacking, min(room, places * self.largest_step)), 0
            return tuple(usual), max(lacking, -room)

        return offered(self.amounts, tuple(first), step, is_exact=len(start) == 1 + whole_blocks)

    def count_limits(self) -> CountLimits | None:
        if any(series.number > 1 and series.step < series.size for series in self.series):
            return None
        start, stop, *_ = self.spans
        return CountLimits(np.union1d(start, stop), None, self.amounts, np.column_stack(self.spans))

    def facts(self) -> list[Any]:
        kind = bool if self.counts_cars else int
        amounts = (part.astype(kind).tolist() for part in (self.amounts, self.earlier))
        return [[*amounts, None], self.series, 0, 0]


def _begun_apart(blocks: Series, earlier: np.ndarray) -> list[Series]:
    """A block that is begun becomes a shorter one, so that no engine has to look far back."""
    if blocks.start >= 0 or not blocks.number or blocks.step < blocks.size:
        return [blocks]
    held, size = int(earlier[blocks.start :].sum()), blocks.size + blocks.start
    rest = blocks._replace(start=blocks.start + blocks.step, number=blocks.number - 1)
    return [Series(0, 1, size, size, blocks.least - held, blocks.most - held), rest]


def joined(terms: Sequence[Spans]) -> Spans:
    """One term for those that differ only in their spans. Like spans at even steps, as those of
    the early shifts are, become one series, since each series takes time in every move."""
    series: list[Series] = []
    for one in sorted(
        (s for term in terms for s in term.series), key=lambda s: (s.size, *s[4:], s.start)
    ):
        last = series[-1] if series else one
        step = one.start - last.start if last.number == 1 else last.step
        is_alike = one.number == 1 and (one.size, *one[4:]) == (last.size, *last[4:])
        if is_alike and step >= one.size and one.start == last.start + last.number * step:
            series[-1] = last._replace(number=last.number + 1, step=step)
        else:
            series.append(one)
    limit = terms[0].limit
    limit = limit if limit.size else limit._replace(least=sum(term.limit.least for term in terms))
    return replace(terms[0], series=tuple(series), limit=limit)
