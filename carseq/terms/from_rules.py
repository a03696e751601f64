"""From a planner's rule to the terms that cost it, on a given day."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from carseq.automata.overload import overload_step
from carseq.automata.tables import tabulate
from carseq.errors import InputError, quoted
from carseq.machine.limits import within_limit
from carseq.rules import changeovers, phrases
from carseq.rules.conditions import EACH, SUM
from carseq.rules.matching import canonical, due_days
from carseq.rules.picking import CarPicker
from carseq.rules.rule import Rule
from carseq.rules.shifts import Calendar
from carseq.rules.tabulation import Tabulation, most_states
from carseq.terms.lateness import NEVER_DUE, Lateness
from carseq.terms.neighbours import Neighbours
from carseq.terms.objectives import MUST
from carseq.terms.precedence import Precedence
from carseq.terms.runs import UNLIMITED, Runs
from carseq.terms.spans import Limit, Series, Spans, joined
from carseq.terms.spread import Spread
from carseq.terms.tabulated import Tabulated
from carseq.terms.term import Term
from carseq.values.hints import Hints
from carseq.values.number_columns import read_numbers, unit_of
from carseq.values.numbers import MINUTES, TIME_UNITS

SCALES = {1: "", 10: "tenths", 100: "hundredths"}  # in which a sum is counted
SWAPPED_BELOW = 0.9  # of the cycle. A station that is shorter still is probably a slip.
VALUES_LISTED = 8
LARGEST_LOAD = 2**31 - 1  # The local search keeps its running sums in 32 bits.


class _Group(NamedTuple):
    """Cars that a rule counts together, as marks and as ones, and how the rule `picks` them."""

    marked: np.ndarray
    amounts: np.ndarray
    picks: str

    @classmethod
    def of(cls, marked: np.ndarray, picks: str) -> "_Group":
        return cls(marked, marked.astype(np.int64), picks)


class LaidRule:
    """A rule over a whole line of `cars`. The picker knows today's classes, which have the
    `demand`, and then yesterday's cars.

    `picked` has, for each of the rule's sides, the classes that it picks. `doubts` has what was
    assumed, and `idle` says why the rule has no bearing on the day, if it has none.
    """

    def __init__(
        self,
        rule: Rule,
        picker: CarPicker,
        demand: np.ndarray,
        cars: int,
        calendar: Calendar | None,
    ) -> None:
        self.rule, self._picker, self._demand = rule, picker, demand
        self._cars, self._today = cars, len(demand)
        self._calendar, self.stretches = calendar, rule.stretches(cars, calendar)
        self._marks = picker.marks(rule)
        self.picked = [marks[: self._today] for marks in self._marks]
        if rule.automaton:  # It reads every car, whatever its cells hold.
            self._marks = [np.ones_like(self._marks[0])]
            self.picked = [self._marks[0][: self._today]]
        self.cars_picked = int(demand @ self.picked[0])
        self.doubts = [f"has a value in doubt: {text}" for text in picker.assumed]
        repeated = calendar.repeated_weekday(str(rule.positions or "")) if calendar else None
        if repeated:
            self.doubts.append(
                f"holds on each {repeated}, and the shifts have several: write 'each {repeated}' "
                "if that is right, or give a date"
            )
        picker.assumed = []
        with rule.blamed():
            self.terms = tuple(self._terms_of_all_stretches())
        self.idle = self._why_idle()

    def _terms_of_all_stretches(self) -> Iterator[Term]:
        """Spans on the same cars make one term, and any other kind has one for each stretch."""
        spans: dict[tuple[str, ...], list[Spans]] = {}
        on_the_line = [s for s in self.stretches if s and s.start < self._cars]
        for asked in on_the_line or self.stretches[:1] or [range(0)]:
            self._within = range(asked.start, max(asked.start, min(asked.stop, self._cars)))
            # Like a last and shorter block, a shift in which the line ends has no minimum.
            self._is_cut_short = bool(self.rule.phrase.per) and asked.stop > self._cars
            for term in self._terms():
                if isinstance(term, Spans) and len(on_the_line) > 1:
                    spans.setdefault(term.picks, []).append(term)
                else:
                    yield term
        yield from map(joined, spans.values())

    def _terms(self) -> Iterator[Term]:
        rule, kind = self.rule, self.rule.phrase.kind
        if kind == phrases.DUE:
            yield self._lateness()
            return
        if kind in (phrases.OVERLOAD, phrases.AUTOMATON):
            yield self._tabulated()
            return
        if rule.column_for(SUM):
            yield self._of_amounts(*self._amounts, rule.when)
            return
        values, names = self._values
        if kind == phrases.CHANGES:
            yield self._neighbours(values, None, "a change")
        elif kind == phrases.CHANGEOVERS:
            yield from self._changeovers(values, names)
        elif kind == phrases.RUNS or (rule.column_for(EACH) and rule.phrase.limits_runs):
            yield self._runs(np.where(self._marks[0], values, -1), names)
        else:
            yield from map(self._of_cars, self._groups)

    @cached_property
    def _groups(self) -> list[_Group]:
        """One for each of today's values, if the rule is on each. All stretches share them."""
        column = self.rule.column_for(EACH)
        if not column:
            return [_Group.of(self._marks[0], self.rule.when)]
        values, names = self._values
        today = np.unique(values[: self._today][self.picked[0]]).tolist()
        within_limit("terms of rules", len(today))
        return [_Group.of(values == value, f"{column} = {names[value]}") for value in today]

    def _common(self, picks: str) -> dict[str, Any]:
        rule = self.rule
        fields = {"name": rule.name, "objective": rule.objective, "weight": rule.weight}
        return fields | {"cars": self._cars, "rule": rule, "picks": (picks, *rule.sides[1:])}

    @cached_property
    def _values(self) -> tuple[np.ndarray, list[str]]:
        """A number for each car, and what each number stands for. Today's come first."""
        column = self.rule.column_for(EACH)
        if not column:
            return self._marks[0].astype(np.int64), ["", self.rule.when]
        cells, numbers = self._picker.cells(column), dict[object, int]()
        values = [numbers.setdefault(canonical(cell), len(numbers)) for cell in cells]
        names = dict(zip(reversed(values), reversed(cells), strict=True))
        blanks = self._demand @ ~self.picked[0]
        if blanks and blanks < self._demand.sum():
            is_value = self.rule.phrase.kind in (phrases.CHANGES, phrases.CHANGEOVERS)
            what = "takes that for a value of its own" if is_value else "leaves them out"
            self.doubts.append(f"finds {quoted(column)} empty for {blanks} cars, and {what}")
        if self.rule.reaches_back and cells[self._today :][-1:] == [""]:
            self.doubts.append(f"finds {quoted(column)} empty for yesterday's last car")
        return np.array(values), [names[number] for number in range(len(numbers))]

    @cached_property
    def _amounts(self) -> tuple[np.ndarray, int]:
        """Each car's part of a sum, as a whole number of 1 / scale; and that scale."""
        column = str(self.rule.column_for(SUM))
        numbers = self._numbers_in(column)
        if min(numbers) < 0:
            raise InputError(f"a sum needs numbers of 0 or more, and {quoted(column)} has less")
        exact = {*numbers, self.rule.phrase.least, self.rule.phrase.most or 0}
        scale = next((s for s in SCALES if all(n * s % 1 == 0 for n in exact)), max(SCALES))
        amounts = [round(number * scale) for number in numbers]
        if max(amounts) * (int(self._demand.sum()) + len(amounts)) > LARGEST_LOAD:
            raise InputError(f"the numbers in {quoted(column)} are too large: use a larger unit")
        if scale > 1:
            self.doubts.append(f"has decimals, so its broken units are {SCALES[scale]}")
        if any(number * scale % 1 for number in numbers):
            self.doubts.append(f"rounds {quoted(column)} to {SCALES[scale]}")
        blanks = self._demand @ ~self.picked[0]
        if blanks:
            self.doubts.append(
                f"finds {quoted(column)} empty for {blanks} cars, and takes that as 0"
            )
        return np.array(amounts), scale

    def _numbers_in(self, name: str) -> list[Fraction]:
        """Each car's, in the column's unit, unless the rule states a unit of time."""
        cells = self._picker.cells(name)
        column = read_numbers(cells, Hints(header=name))
        amounts = column.required()
        if self.rule.phrase.kind == phrases.OVERLOAD:
            unit = self.rule.phrase.other
        else:
            unit = MINUTES if "minute" in self.rule.rule.lower() or ":" in self.rule.rule else ""
        if unit and unit_of(column) in TIME_UNITS:
            amounts = {cell: amount.converted(unit) for cell, amount in amounts.items()}
        return [amounts[cell].number if cell else Fraction(0) for cell in cells]

    def _tabulated(self) -> Tabulated:
        """Yesterday's cars set its start, and cost nothing."""
        values, following, cost = self._tables
        term = Tabulated(
            values=values[: self._today],
            next=following,
            cost=cost,
            within=self._within,
            how="overload" if self.rule.phrase.kind == phrases.OVERLOAD else "a cost",
            **self._common(self.rule.when),
        )
        if not self.rule.reaches_back:
            return term
        return replace(term, start=term.states_along(values[self._today :])[-1])

    @cached_property
    def _tables(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each car's value; and by state and value, the next state and the cost."""
        own = self.rule.automaton
        if isinstance(own, Tabulation):
            cars = self._picker.rows(own.columns)
            values = own.numbers_of(cars if self.rule.reaches_back else cars[: self._today])
            return values, np.array(own.next), np.array(own.cost)
        amounts, scale = self._amounts
        cycle, length = (round((time or 0) * scale) for time in self.rule.phrase[1:3])
        if length < SWAPPED_BELOW * cycle:
            self.doubts.append("has a length well below its cycle: are the numbers swapped?")
        works, values = np.unique(amounts, return_inverse=True)
        tables = tabulate(0, works.tolist(), overload_step(cycle, length), most_states(len(works)))
        if not tables:
            raise InputError(
                "the station has too many states: round its times, or give them in a larger unit"
            )
        return values, *tables

    def _lateness(self) -> Lateness:
        assert self._calendar
        column = self.rule.phrase.other
        days = due_days(self._picker.cells(column)[: self._today], column)
        due = np.array([day.toordinal() if day else NEVER_DUE for day in days])
        blanks = self._demand @ (self.picked[0] & (due == NEVER_DUE))
        if blanks:
            self.doubts.append(
                f"finds {quoted(column)} empty for {blanks} cars, which are never late"
            )
        return Lateness(
            due=np.where(self.picked[0], due, NEVER_DUE),
            demand=self._demand,
            days=np.append(self._calendar.day_numbers(self._cars), self._calendar.backlog_day),
            **self._common(self.rule.when),
        )

    def _of_cars(self, group: _Group) -> Term:
        marked, amounts, picks = group
        kind, today = self.rule.phrase.kind, slice(self._today)
        if kind in phrases.PAIRS:
            return self._pairs(marked, self._marks[1])
        if kind not in (phrases.BEFORE, phrases.AFTER):
            return self._of_amounts(amounts, 1, picks)
        step, common = 1 if kind == phrases.BEFORE else -1, self._common(picks)
        first, later = (marked, self._marks[1])[::step]
        return Precedence(
            marked=first[today],
            later=later[today],
            within=self._within,
            earlier=first[self._today :],
            **common | {"picks": common["picks"][::step]},
        )

    def _of_amounts(self, amounts: np.ndarray, scale: int, picks: str) -> Term:
        phrase, within = self.rule.phrase, self._within
        today, earlier = amounts[: self._today], amounts[self._today :]
        if phrase.kind == phrases.SPREAD:
            total = int(self._demand @ today) if len(within) == self._demand.sum() else None
            tolerance = phrase.limits(0, scale)[1] or 0
            return Spread(
                amounts=today,
                within=within,
                tolerance=tolerance,
                total=total,
                **self._common(picks),
            )
        size, heaviest = phrase.size or max(1, len(within)), max(1, int(amounts.max()))

        def limits(cars: int) -> tuple[int, int]:
            least, most = phrase.limits(cars, scale)
            least *= not (self._is_cut_short and phrase.kind == phrases.TOTAL)
            return least, size * heaviest + least if most is None else most

        def shorter(stretch: range) -> Series:
            """It has no minimum, but too much in it still breaks the rule."""
            most = limits(len(stretch) if phrase.kind == phrases.BLOCKS else size)[1]
            binds = int(most < len(stretch) * heaviest)
            return Series(stretch.start, binds, len(stretch), step_of(len(stretch)), 0, most)

        def step_of(length: int) -> int:
            return 1 if phrase.kind == phrases.SLIDING else length

        if phrase.kind == phrases.SLIDING and self.rule.reaches_back:
            within = range(max(-len(earlier), 1 - size), within.stop)
        starts = within[: max(0, len(within) - size + 1) : step_of(size)]
        series = [Series(within.start, len(starts), size, step_of(size), *limits(size))]
        if phrase.kind != phrases.SLIDING or not starts:
            series.append(shorter(within[len(starts) * size :]))
        return Spans(
            amounts=today,
            earlier=earlier,
            series=tuple(one for one in series if one.number > 0),
            limit=Limit(
                phrase.size, *limits(size), phrase.kind == phrases.SLIDING, self.rule.is_everywhere
            ),
            **self._common(picks),
        )

    def _runs(self, values: np.ndarray, names: list[str]) -> Runs:
        column = self.rule.column_for(EACH)
        earlier = values[self._today :].tolist() if self.rule.reaches_back else []
        length = len(list(takewhile(lambda value: value == earlier[-1] >= 0, reversed(earlier))))
        least, most = self.rule.phrase.limits(0)
        if self.rule.phrase.limits_runs:  # As in a window, only today's cars can be too many.
            length = min(length, most or 0)
        return Runs(
            values=values[: self._today],
            within=self._within,
            least=max(1, least),
            most=UNLIMITED if most is None else most,
            open_value=earlier[-1] if length else -1,
            open_length=length,
            value_names=tuple(f"{column} = {name}" if column else name for name in names),
            **self._common(self.rule.when),
        )

    def _pairs(self, own: np.ndarray, other: np.ndarray) -> Neighbours:
        """A car's value has a bit for each side of the rule."""
        kind, (is_other, is_own) = self.rule.phrase.kind, np.divmod(np.arange(4), 2)
        is_barred = is_other if kind in (phrases.NOT_AFTER, phrases.NOT_BEFORE) else 1 - is_other
        table = np.outer(is_own, is_barred)
        is_after = kind in (phrases.NOT_AFTER, phrases.ONLY_AFTER)
        return self._neighbours(own + 2 * other, table.T if is_after else table, "bad neighbours")

    def _changeovers(self, values: np.ndarray, names: list[str]) -> Iterator[Neighbours]:
        """The pairs that may never be are a must, whatever the rule's priority."""
        if not self.rule.changeovers:
            raise InputError("it has no changeover table")
        within_limit("values in a changeover table", len(names))
        needed = int(values[: self._today].max()) + 1
        costs, never = changeovers.tables_for(self.rule.changeovers, names, needed)
        yield self._neighbours(values, costs, "a changeover")
        if never.any():
            yield self._neighbours(values, never, "barred changeover", objective=MUST, weight=1)

    def _neighbours(
        self, values: np.ndarray, table: np.ndarray | None, how: str, **fields: Any
    ) -> Neighbours:
        has_yesterday = self.rule.reaches_back and len(values) > self._today
        return Neighbours(
            values=values[: self._today].astype(np.int64),
            within=self._within,
            table=table,
            previous=int(values[-1]) if has_yesterday else -1,
            how=how,
            **self._common(self.rule.when) | fields,
        )

    def _some_values(self) -> Sequence[tuple[str, ...]]:
        own = self.rule.automaton
        return own.values[:VALUES_LISTED] if isinstance(own, Tabulation) else ()

    def _why_idle(self) -> str | None:
        rule, cars = self.rule, self._cars
        is_only = rule.phrase.kind in (phrases.ONLY_AFTER, phrases.ONLY_BEFORE)
        for side, marks in zip(rule.sides[: 1 if is_only else 2], self._marks, strict=False):
            follows_yesterday = (
                rule.phrase.kind in phrases.PAIRS and marks[self._today :][-1:].any()
            )
            if not self._demand @ marks[: self._today] and not follows_yesterday:
                return f"picks no car, since none has {quoted(side)}"
        if not self._within:
            where = f"its positions are {rule.positions}"
            return f"does not apply, since the day has {cars} cars and {where}"
        if rule.automaton and not any(term.can_bind(self._demand) for term in self.terms):
            values = ", ".join(quoted(", ".join(cells)) for cells in self._some_values())
            return f"costs nothing, whatever the order: its function was given {values}"
        if all(isinstance(term, Spans) and not term.series for term in self.terms):
            return (
                f"does not apply, since it has fewer positions than its span of {rule.phrase.size}"
            )
        return None
