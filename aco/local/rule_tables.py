"""Lays a day's ratios and rules out as the stages and terms of the annealing."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from aco.local import rule_annealing as annealing
from aco.local.gaps import Ratio, gaps_for
from aco.local.line import Line
from aco.local.portfolio import Portfolio
from aco.local.proposals import make_picker
from aco.local.spans import FIELDS, Counts
from carseq.jit.lanes import WIDTH, lane_table
from carseq.model import COLOUR, MUST, Instance
from carseq.rules.applied import AppliedRule, Series
from carseq.scoring import misplaced, objective_cost, window_costs

NO_CAP = 2**31


class Term(NamedTuple):
    """`parts` add up to its cost for an order."""

    objective: str
    parts: list[Callable[[np.ndarray], int]]


class RuleTables:
    """For a line that was made from `order`, with the `needs` of its cars."""

    def __init__(
        self,
        instance: Instance,
        objectives: Sequence[str],
        order: np.ndarray,
        line: Line,
        needs: np.ndarray,
    ) -> None:
        self._instance, self._order, self._line = instance, order, line
        self.terms = [Term(COLOUR, [partial(objective_cost, instance, objective=COLOUR)])]
        self._marks: dict[bytes, np.ndarray] = {}
        self._rows: list[list[int]] = []
        self._stages: list[tuple[int, int, int, int]] = []
        self._ratios: dict[int, list[Ratio]] = {}  # by term
        for objective in objectives:
            if objective != COLOUR:
                self._add_objective(objective, needs)

    def _add_objective(self, objective: str, needs: np.ndarray) -> None:
        instance, windows = self._instance, self._term(objective)
        for j in instance.options_of(objective):
            option, starts = instance.options[j], instance.window_starts(j)
            self.terms[windows].parts.append(
                lambda order, j=j: int(window_costs(instance, order, j).sum())  # type: ignore[misc]
            )
            series = Series(starts.start, len(starts), option.window, 1, 0, option.capacity)
            if instance.rule == "windows" and option.window - option.capacity > 1:
                self._add_series(series, needs[:, j], windows, cap=1)
            else:
                self._add_windows(series, needs[:, j], windows)
        for rule in instance.rules_of(objective):
            term = windows if rule.rule.reaches_back else self._term(objective)
            self.terms[term].parts.append(rule.units)
            self._add_rule(rule, term)
        if objective == MUST and instance.limits_positions:
            self._stages.append((annealing.LIMITS, 0, self._term(MUST), 1))
            self.terms[-1].parts.append(lambda order: len(misplaced(instance, order)))

    def _term(self, objective: str) -> int:
        self.terms.append(Term(objective, []))
        return len(self.terms) - 1

    def _add_rule(self, rule: AppliedRule, term: int) -> None:
        marked, first = self._on_line(rule.marked, rule.earlier), self._line.first
        if rule.later is not None and rule.within:
            later = self._mark(self._on_line(rule.later, rule.earlier[:0]))
            ends = first + rule.within.start, first + rule.within.stop
            self._add_row(
                annealing.PRECEDENCE, [self._mark(marked), *ends, later, 0, 0, 0, 0], term, 1
            )
        for series in rule.series:
            if not rule.rule.reaches_back:
                self._add_series(series, marked, term)
                continue
            self._add_windows(series._replace(least=0), marked, term)
            unmarked = self._on_line(~rule.marked, ~rule.earlier)
            self._add_windows(
                series._replace(least=0, most=series.size - series.least), unmarked, term
            )

    def _add_windows(self, series: Series, marked: np.ndarray, term: int) -> None:
        """Gaps price every window that touches the day, so the ends take off those too many."""
        if series.most < series.size and series.number:
            self._ratios.setdefault(term, []).append((series.most, series.size, marked))
            first, after = 1 - series.size, series.start + series.number
            for start, stop in ((first, series.start), (after, self._instance.cars)):
                self._add_series(
                    series._replace(start=start, number=stop - start), marked, term, -1
                )

    def _add_series(
        self, series: Series, marked: np.ndarray, term: int, sign: int = 1, cap: int = NO_CAP
    ) -> None:
        if series.number > 0:
            start = self._line.first + series.start
            stop = start + (series.number - 1) * series.step + series.size
            self._add_row(
                annealing.SERIES, [self._mark(marked), start, stop, *series[2:], cap], term, sign
            )

    def _add_row(self, kind: int, row: list[int], term: int, sign: int) -> None:
        self._stages.append((kind, len(self._rows), term, sign))
        self._rows.append(row)

    def _on_line(self, by_class: np.ndarray, earlier: np.ndarray) -> np.ndarray:
        line, marked = self._line, np.zeros(len(self._line.car), np.int16)
        earlier = earlier[-line.first :]
        marked[line.first - len(earlier) : line.last] = [*earlier, *by_class[self._order]]
        return marked

    def _mark(self, marked: np.ndarray) -> int:
        self._marks.setdefault(marked.tobytes(), marked)
        return list(self._marks).index(marked.tobytes())

    def ruled(self, is_tethered: bool, portfolio: Portfolio) -> annealing.Ruled:
        line, size = self._line, len(self._line.car)
        # Until here, the tables' weights name the term that they belong to.
        gaps, marks = gaps_for(list(self._ratios.items()), size)
        stages = [(annealing.GAPS, k, term, 1) for k, term in enumerate(gaps.weight)]
        stages += [(annealing.MARKS, k, term, 1) for k, term in enumerate(marks.weight)]
        stages += sorted(self._stages, key=self._lateness)
        limits = np.tile([0, size], (size, 1))
        limits[line.first : line.last] = line.first + self._instance.allowed_positions[self._order]
        ratios = [ratio for group in self._ratios.values() for ratio in group]
        leading = np.column_stack([line.car * 0, *(marked for *_, marked in ratios)])
        looks = np.column_stack([leading, limits, line.car * is_tethered, *self._marks.values()])
        return annealing.Ruled(
            gaps=gaps,
            marks=marks,
            counts=self._counts(size),
            limits=limits,
            tether=np.zeros((size * is_tethered, 2), np.int64),
            stages=np.array(stages, np.int64).reshape(-1, 4),
            terms=np.zeros((len(self.terms), 4), np.int64),
            change=np.zeros(len(stages), np.int64),
            hope=np.zeros(len(stages), np.int64),
            picker=make_picker(line, leading, looks, [window for _, window, _ in ratios]),
            portfolio=portfolio,
        )

    def _lateness(self, stage: tuple[int, int, int, int]) -> tuple[bool, bool, int]:
        """Short spans turn down the most moves, so they are priced first."""
        kind, index, _, sign = stage
        return sign < 0, kind != annealing.SERIES, self._rows[index][3] if self._rows else 0

    def _counts(self, size: int) -> Counts:
        blocks = -(-len(self._marks) // WIDTH)
        marked = lane_table((blocks, size), np.int32)
        for mark, cars in enumerate(self._marks.values()):
            marked[mark // WIDTH, :, mark % WIDTH] = cars
        rows = np.array(self._rows, np.int64).reshape(-1, len(FIELDS))
        return Counts(marked, lane_table((blocks, size + 1), np.int32), rows)
