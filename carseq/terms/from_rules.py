"""From a planner's rule to the terms that cost it, on a given day.

To *lay* a rule over a day is to find the cars that it picks and the positions that it holds for,
and to make its terms from those. `LaidRule._terms_within` says which phrase makes which kind of
term.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import compress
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
from carseq.terms.empty_places import across_empty_places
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

# A sum is counted in whole numbers of 1 / scale. These are the scales, with their names.
SCALES = {1: "", 10: "tenths", 100: "hundredths"}
# A station that is shorter than this share of its cycle is probably a slip, and gets a warning.
SWAPPED_BELOW = 0.9
VALUES_LISTED = 8  # A warning about an automaton names so many of the values that it was given.
LARGEST_LOAD = 2**31 - 1  # The local search keeps its running sums in 32 bits.


class _Stretch(NamedTuple):
    """Some positions in a row that a rule holds for, cut to the line."""

    positions: range
    is_cut_short: bool  # whether it is a shift or a day in which the line ends


class _Group(NamedTuple):
    """Cars that a rule counts together.

    Attributes:
        marked: For each car, whether it is in the group.
        amounts: The same as 1 or 0.
        picks: The group in words, such as "colour = red".
    """

    marked: np.ndarray
    amounts: np.ndarray
    picks: str

    @classmethod
    def of(cls, marked: np.ndarray, picks: str) -> "_Group":
        return cls(marked, marked.astype(np.int64), picks)


class LaidRule:
    """A rule laid over a whole line of `cars`.

    The picker knows today's classes, which have the `demand`, and then yesterday's cars. So does
    each array here that has an entry "for each car".

    Attributes:
        rule: The rule as it was stated.
        stretches: The positions that it holds for. They may pass the line's end.
        picked: For each of the rule's sides, whether it picks each of today's classes.
        cars_picked: How many of today's cars its `when` picks.
        terms: The terms that cost it.
        is_past: Whether all its positions are past.
        doubts: What had to be assumed, each as the end of a sentence about the rule.
        idle: Why the rule has no bearing on the day, or None if it has some.
    """

    def __init__(
        self,
        rule: Rule,
        picker: CarPicker,
        demand: np.ndarray,
        cars: int,
        calendar: Calendar | None,
    ) -> None:
        self.rule = rule
        self._picker = picker
        self._demand = demand
        self._cars = cars
        self._calendar = calendar
        self._today = slice(None, len(demand))  # of an array with an entry for each car
        self._yesterday = slice(len(demand), None)
        self.stretches = rule.stretches(cars, calendar)
        now = calendar.now if calendar else 0
        self._on_the_line = [
            one for one in self.stretches if one and now < one.stop and one.start < cars
        ]
        has_ended = [one.stop <= now for one in self.stretches]
        is_begun = calendar is not None and calendar.has_begun
        self.is_past = (
            not self._on_the_line and bool(has_ended) and (any if is_begun else all)(has_ended)
        )

        self._marks = picker.marks(rule)
        if rule.automaton:  # It reads every car, whatever its cells hold.
            self._marks = [~picker.is_empty]
        self.picked = [marks[self._today] for marks in self._marks]
        self.cars_picked = int(demand @ self.picked[0])

        self.doubts = [f"has a value in doubt: {text}" for text in picker.assumed]
        picker.assumed = []  # Other rules share the picker.
        self._note_repeated_weekday()
        with rule.blamed("rule"):
            self.terms = tuple(self._terms_of_all_stretches())
        self.idle = self._why_idle()

    def _note_repeated_weekday(self) -> None:
        if not self._calendar:
            return
        weekday = self._calendar.repeated_weekday(str(self.rule.positions or ""))
        if weekday:
            self.doubts.append(
                f"holds on each {weekday}, and the shifts have several: write 'each {weekday}' "
                "if that is right, or give a date"
            )

    def _terms_of_all_stretches(self) -> Iterator[Term]:
        """Spans on the same cars make one term. Any other kind of term has one for each stretch."""
        stretches = self._stretches_cut_to_the_line()
        spans_by_cars: dict[tuple[str, ...], list[Spans]] = {}
        for stretch in stretches:
            for term in self._terms_within(stretch):
                if isinstance(term, Spans) and len(stretches) > 1:
                    spans_by_cars.setdefault(term.picks, []).append(term)
                else:
                    yield term
        yield from map(joined, spans_by_cars.values())

    def _stretches_cut_to_the_line(self) -> list[_Stretch]:
        """The stretches on the line. A rule without any gets an empty one, to still have terms."""
        asked = self._on_the_line
        if not asked:
            asked = [self.stretches[0] if self.stretches else range(0)]
        stretches = []
        for positions in asked:
            stop = max(positions.start, min(positions.stop, self._cars))
            is_cut_short = bool(self.rule.phrase.per) and positions.stop > self._cars
            stretches.append(_Stretch(range(positions.start, stop), is_cut_short))
        return stretches

    def _terms_within(self, stretch: _Stretch) -> list[Term]:
        """The rule's terms for one stretch, by its kind of phrase."""
        rule = self.rule
        kind = rule.phrase.kind
        within = stretch.positions
        if kind == phrases.DUE:
            return [self._lateness()]
        if kind in (phrases.OVERLOAD, phrases.AUTOMATON):
            return [self._tabulated(within)]
        if rule.column_for(SUM):
            amounts, scale = self._amounts
            return [self._term_on_loads(amounts, scale, rule.when, stretch)]
        if kind == phrases.CHANGES:
            values, _ = self._values
            return self._across_empty_places([self._neighbours(values, None, "a change", within)])
        if kind == phrases.CHANGEOVERS:
            return self._across_empty_places(self._changeovers(within))
        if kind == phrases.RUNS or (rule.column_for(EACH) and rule.phrase.limits_runs):
            return [self._runs(within)]
        if kind in phrases.PAIRS:
            return [self._pairs(group, within) for group in self._groups]
        if kind in (phrases.BEFORE, phrases.AFTER):
            return [self._precedence(group, within) for group in self._groups]
        if kind not in (*phrases.COUNTS, phrases.SPREAD):
            raise NotImplementedError(f"no term is made for the kind of phrase {kind!r}")
        return [
            self._term_on_loads(group.amounts, 1, group.picks, stretch) for group in self._groups
        ]

    def _across_empty_places(self, terms: list[Neighbours]) -> list[Term]:
        """Terms on changes, which must not see any empty place on the line."""
        is_empty = self._picker.is_empty[self._today]
        if not is_empty.any():
            return list(terms)
        return [part for term in terms for part in across_empty_places(term, is_empty)]

    def _with_empty_places_filled(self, values: list[Any]) -> list[Any]:
        """Each empty place takes the value of the car before it. That is all that yesterday's need,
        and so no empty place has a value of its own."""
        if not self._picker.is_empty.any():
            return values
        filled = list(values)
        last = values[int(self._picker.is_empty.argmin())]
        for car, is_empty in enumerate(self._picker.is_empty.tolist()):
            last = filled[car] = last if is_empty else values[car]
        return filled

    def _common_fields(self, picks: str) -> dict[str, Any]:
        """The fields that every kind of term has, for a term on the cars that `picks` names."""
        return {
            "name": self.rule.name,
            "objective": self.rule.objective,
            "weight": self.rule.weight,
            "cars": self._cars,
            "rule": self.rule,
            "picks": (picks, *self.rule.sides[1:]),
        }

    # What the rule reads of each car. All stretches share it, and its doubts are noted only once.

    @cached_property
    def _groups(self) -> list[_Group]:
        """The cars that the rule picks; for `each COLUMN`, a group for each of today's values."""
        column = self.rule.column_for(EACH)
        if not column:
            return [_Group.of(self._marks[0], self.rule.when)]
        values, names = self._values
        todays_values = np.unique(values[self._today][self.picked[0]]).tolist()
        within_limit("terms of rules", len(todays_values))
        return [_Group.of(values == value, f"{column} = {names[value]}") for value in todays_values]

    @cached_property
    def _values(self) -> tuple[np.ndarray, list[str]]:
        """A number for each car, and what each number stands for.

        For `each COLUMN`, the column's values are numbered as they appear, so today's come first.
        Otherwise the cars that the rule picks have 1, and the others 0.
        """
        column = self.rule.column_for(EACH)
        if not column:
            marks = self._with_empty_places_filled(self._marks[0].tolist())
            return np.array(marks, np.int64), ["", self.rule.when]
        cells = self._with_empty_places_filled(self._picker.cells(column))
        number_of: dict[object, int] = {}
        values = []
        names: list[str] = []
        for cell in cells:
            number = number_of.setdefault(canonical(cell), len(names))
            if number == len(names):
                names.append(cell)
            values.append(number)
        self._note_empty_values(column, cells)
        return np.array(values), names

    def _note_empty_values(self, column: str, cells: list[str]) -> None:
        blanks = self._cars_not_picked
        if 0 < blanks < self._demand.sum():
            is_value = self.rule.phrase.kind in (phrases.CHANGES, phrases.CHANGEOVERS)
            what = "takes that for a value of its own" if is_value else "leaves them out"
            self.doubts.append(f"finds {quoted(column)} empty for {blanks} cars, and {what}")
        yesterdays_cells = cells[self._yesterday]
        if self.rule.reaches_back and yesterdays_cells and not yesterdays_cells[-1]:
            self.doubts.append(f"finds {quoted(column)} empty for yesterday's last car")

    @property
    def _cars_not_picked(self) -> int:
        """How many of today's cars the rule does not pick. An empty place is no car."""
        return int(self._demand @ ~(self.picked[0] | self._picker.is_empty[self._today]))

    @cached_property
    def _amounts(self) -> tuple[np.ndarray, int]:
        """Each car's part of a sum, as a whole number of 1 / scale; and that scale."""
        column = str(self.rule.column_for(SUM))
        numbers = self._numbers_in(column)
        if min(numbers) < 0:
            raise InputError(f"a sum needs numbers of 0 or more, and {quoted(column)} has less")
        limits = (self.rule.phrase.least, self.rule.phrase.most or Fraction(0))
        scale = _smallest_scale({*numbers, *limits})
        amounts = [round(number * scale) for number in numbers]
        if max(amounts) * (int(self._demand.sum()) + len(amounts)) > LARGEST_LOAD:
            raise InputError(f"the numbers in {quoted(column)} are too large: use a larger unit")
        if scale > 1:
            self.doubts.append(f"has decimals, so its broken units are {SCALES[scale]}")
        if not _are_whole(numbers, scale):
            self.doubts.append(f"rounds {quoted(column)} to {SCALES[scale]}")
        blanks = self._cars_not_picked
        if blanks:
            self.doubts.append(
                f"finds {quoted(column)} empty for {blanks} cars, and takes that as 0"
            )
        return np.array(amounts), scale

    def _numbers_in(self, name: str) -> list[Fraction]:
        """Each car's number in a column: in the column's unit, or in the rule's unit of time."""
        cells = self._picker.cells(name)
        column = read_numbers(cells, Hints(header=name))
        amounts = column.required()
        unit = self._stated_time_unit()
        if unit and unit_of(column) in TIME_UNITS:
            amounts = {cell: amount.converted(unit) for cell, amount in amounts.items()}
        return [amounts[cell].number if cell else Fraction(0) for cell in cells]

    def _stated_time_unit(self) -> str:
        """The unit of time that the rule's own numbers have, or "". A limit of 4:30 is minutes."""
        if self.rule.phrase.kind == phrases.OVERLOAD:
            return self.rule.phrase.other
        text = self.rule.rule
        return MINUTES if "minute" in text.lower() or ":" in text else ""

    @cached_property
    def _tables(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """An automaton: each car's value; and by state and value, the next state and the cost."""
        automaton = self.rule.automaton
        if not isinstance(automaton, Tabulation):
            return self._overload_tables()
        cars = self._picker.rows(automaton.columns)
        if not self.rule.reaches_back:
            cars = cars[self._today]
        following, cost = np.array(automaton.next), np.array(automaton.cost)
        is_empty = self._picker.is_empty[: len(cars)]
        if not is_empty.any():
            return automaton.numbers_of(cars), following, cost
        # The user's function knows no empty place, so one leaves the state as it is, for nothing.
        values = np.full(len(cars), following.shape[1])
        values[~is_empty] = automaton.numbers_of(list(compress(cars, ~is_empty)))
        return (
            values,
            np.column_stack([following, np.arange(len(following))]),
            np.pad(cost, [(0, 0), (0, 1)]),
        )

    def _overload_tables(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        amounts, scale = self._amounts
        cycle = round(self.rule.phrase.least * scale)
        length = round((self.rule.phrase.most or 0) * scale)
        if length < SWAPPED_BELOW * cycle:
            self.doubts.append("has a length well below its cycle: are the numbers swapped?")
        works, values = np.unique(amounts, return_inverse=True)
        tables = tabulate(0, works.tolist(), overload_step(cycle, length), most_states(len(works)))
        if not tables:
            raise InputError(
                "the station has too many states: round its times, or give them in a larger unit"
            )
        return values, *tables

    # Each kind of term.

    def _tabulated(self, within: range) -> Tabulated:
        """The term of an automaton. Yesterday's cars set its start, and cost nothing."""
        values, following, cost = self._tables
        term = Tabulated(
            values=values[self._today],
            next=following,
            cost=cost,
            within=within,
            how="overload" if self.rule.phrase.kind == phrases.OVERLOAD else "a cost",
            **self._common_fields(self.rule.when),
        )
        if not self.rule.reaches_back:
            return term
        return replace(term, start=term.states_along(values[self._yesterday])[-1])

    def _lateness(self) -> Lateness:
        assert self._calendar
        column = self.rule.phrase.other
        days = due_days(self._picker.cells(column)[self._today], column)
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
            **self._common_fields(self.rule.when),
        )

    def _precedence(self, group: _Group, within: range) -> Precedence:
        """The term of "A before B". "A after B" is the same as "B before A"."""
        fields = self._common_fields(group.picks)
        first, later = group.marked, self._marks[1]
        if self.rule.phrase.kind == phrases.AFTER:
            first, later = later, first
            fields["picks"] = tuple(reversed(fields["picks"]))
        return Precedence(
            marked=first[self._today],
            later=later[self._today],
            within=within,
            earlier=first[self._yesterday],
            **fields,
        )

    def _term_on_loads(
        self, amounts: np.ndarray, scale: int, picks: str, stretch: _Stretch
    ) -> Spread | Spans:
        """The term that limits the load of these amounts, which are whole numbers of 1 / scale."""
        if self.rule.phrase.kind == phrases.SPREAD:
            return self._spread(amounts[self._today], scale, picks, stretch.positions)
        return self._spans(amounts, scale, picks, stretch)

    def _spread(self, amounts: np.ndarray, scale: int, picks: str, within: range) -> Spread:
        holds_every_car = len(within) == self._demand.sum()
        _, tolerance = self.rule.phrase.limits(0, scale)
        return Spread(
            amounts=amounts,
            within=within,
            tolerance=tolerance or 0,
            total=int(self._demand @ amounts) if holds_every_car else None,
            **self._common_fields(picks),
        )

    def _spans(self, amounts: np.ndarray, scale: int, picks: str, stretch: _Stretch) -> Spans:
        """The term of windows, blocks or a total. A total is one block of the whole stretch."""
        phrase = self.rule.phrase
        slides = phrase.kind == phrases.SLIDING
        earlier = amounts[self._yesterday]
        within = stretch.positions
        size = phrase.size or max(1, len(within))
        heaviest = max(1, int(amounts.max()))

        least, most = phrase.limits(size, scale)
        if stretch.is_cut_short and phrase.kind == phrases.TOTAL:
            # Like a last and shorter block, a shift in which the line ends has no minimum.
            least = 0
        if most is None:
            most = size * heaviest + least  # No span can have more.

        if slides and self.rule.reaches_back:
            within = range(max(-len(earlier), 1 - size), within.stop)
        step = 1 if slides else size
        whole_spans = len(range(within.start, within.stop - size + 1, step))
        series = []
        if whole_spans:
            series.append(Series(within.start, whole_spans, size, step, least, most))

        # What the whole spans do not cover is a shorter one. It has no minimum, but too much in it
        # still breaks the rule.
        rest = range(0) if slides and whole_spans else within[whole_spans * size :]
        most_in_rest = most
        if phrase.kind == phrases.BLOCKS and phrase.most is not None:
            most_in_rest = phrase.limits(len(rest), scale)[1] or 0  # A share is of its own cars.
        if rest and most_in_rest < len(rest) * heaviest:
            rest_step = 1 if slides else len(rest)
            series.append(Series(rest.start, 1, len(rest), rest_step, 0, most_in_rest))

        return Spans(
            amounts=amounts[self._today],
            earlier=earlier,
            series=tuple(series),
            limit=Limit(phrase.size, least, most, slides, all_day=self.rule.is_everywhere),
            **self._common_fields(picks),
        )

    def _runs(self, within: range) -> Runs:
        values, names = self._values
        values = np.where(self._marks[0], values, -1)  # Runs of cars that are not picked are free.
        least, most = self.rule.phrase.limits(0)
        earlier = values[self._yesterday].tolist() if self.rule.reaches_back else []
        open_length = _length_of_last_run(earlier)
        if self.rule.phrase.limits_runs:  # As in a window, only today's cars can be too many.
            open_length = min(open_length, most or 0)
        column = self.rule.column_for(EACH)
        if column:
            names = [f"{column} = {name}" for name in names]
        return Runs(
            values=values[self._today],
            within=within,
            least=max(1, least),
            most=UNLIMITED if most is None else most,
            open_value=earlier[-1] if open_length else -1,
            open_length=open_length,
            value_names=tuple(names),
            **self._common_fields(self.rule.when),
        )

    def _pairs(self, group: _Group, within: range) -> Neighbours:
        """The term of "not directly after" and the like.

        A car's value is 1 if it is of the rule's own cars, 2 if it is of the other side's, 3 if it
        is of both, and 0 if it is of neither.
        """
        kind = self.rule.phrase.kind
        values = group.marked + 2 * self._marks[1]
        is_own = np.array([0, 1, 0, 1])  # by value
        is_other = np.array([0, 0, 1, 1])
        is_barred = is_other if kind in (phrases.NOT_AFTER, phrases.NOT_BEFORE) else 1 - is_other
        # The table goes by the earlier car's value, and then by the later car's.
        if kind in (phrases.NOT_AFTER, phrases.ONLY_AFTER):
            table = np.outer(is_barred, is_own)
        else:
            table = np.outer(is_own, is_barred)
        return self._neighbours(values, table, "bad neighbours", within)

    def _changeovers(self, within: range) -> list[Neighbours]:
        """A term for the table's costs, and one for any pairs that may never be.

        The second is a must, whatever the rule's priority.
        """
        values, names = self._values
        if not self.rule.changeovers:
            raise InputError("it has no changeover table")
        within_limit("values in a changeover table", len(names))
        todays_values = int(values[self._today].max()) + 1
        costs, never = changeovers.tables_for(self.rule.changeovers, names, todays_values)
        terms = [self._neighbours(values, costs, "a changeover", within)]
        if never.any():
            barred = self._neighbours(values, never, "barred changeover", within)
            terms.append(replace(barred, objective=MUST, weight=1))
        return terms

    def _neighbours(
        self, values: np.ndarray, table: np.ndarray | None, how: str, within: range
    ) -> Neighbours:
        has_yesterday = self.rule.reaches_back and len(values[self._yesterday]) > 0
        return Neighbours(
            values=values[self._today].astype(np.int64),
            within=within,
            table=table,
            previous=int(values[-1]) if has_yesterday else -1,
            how=how,
            **self._common_fields(self.rule.when),
        )

    # Whether the rule does anything on this day.

    def _why_idle(self) -> str | None:
        rule = self.rule
        if self.is_past:
            return "is wholly past"
        side = self._side_without_cars()
        if side is not None:
            return f"picks no car, since none has {quoted(side)}"
        if not self._on_the_line:
            where = f"its positions are {rule.positions}"
            return f"does not apply, since the day has {self._cars} cars and {where}"
        if rule.automaton and not any(term.can_bind(self._demand) for term in self.terms):
            values = self._values_in_words()
            return f"costs nothing, whatever the sequence: its function was given {values}"
        if all(isinstance(term, Spans) and not term.series for term in self.terms):
            return (
                f"does not apply, since it has fewer positions than its span of {rule.phrase.size}"
            )
        return None

    def _side_without_cars(self) -> str | None:
        """The text of a side that picks no car, if the rule can then never be broken."""
        kind = self.rule.phrase.kind
        sides = self.rule.sides
        if kind in (phrases.ONLY_AFTER, phrases.ONLY_BEFORE):
            sides = sides[:1]  # Without the other side's cars, every neighbour is a bad one.
        for side, marks in zip(sides, self._marks, strict=False):
            picks_today = self._demand @ marks[self._today] > 0
            picks_yesterdays_last = marks[self._yesterday][-1:].any()
            if not picks_today and not (kind in phrases.PAIRS and picks_yesterdays_last):
                return side
        return None

    def _values_in_words(self) -> str:
        """The first few of the values that the user's automaton was given, for a warning."""
        automaton = self.rule.automaton
        values = automaton.values[:VALUES_LISTED] if isinstance(automaton, Tabulation) else ()
        return ", ".join(quoted(", ".join(cells)) for cells in values)


def _smallest_scale(numbers: Collection[Fraction]) -> int:
    """The first of the `SCALES` that makes all the numbers whole, or else the finest."""
    for scale in SCALES:
        if _are_whole(numbers, scale):
            return scale
    return max(SCALES)


def _are_whole(numbers: Collection[Fraction], scale: int) -> bool:
    return all((number * scale).denominator == 1 for number in numbers)


def _length_of_last_run(values: list[int]) -> int:
    """How many equal values the list ends with. Negative values make no run."""
    length = 0
    for value in reversed(values):
        if value < 0 or value != values[-1]:
            break
        length += 1
    return length
