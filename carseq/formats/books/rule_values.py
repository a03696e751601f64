"""The dates and numbers that rules compare or add up, and the values that they compare them with.

What such a cell means may depend on the flags, the shifts or the workbook, which only a book's
reader knows. So the instance gets each cell spelt in a way that has one meaning: with
`--date-order`, `02/03/2027` may become `2027-03-02`. The values in its rules are respelt likewise.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from carseq.errors import Finding, Remedy, quoted
from carseq.formats.tables import value_columns
from carseq.formats.tables.reading import Reading
from carseq.formats.tables.table import Table
from carseq.names import key
from carseq.rules import matching
from carseq.rules.conditions import (
    BY,
    COMPARISONS,
    EACH,
    EQUALS,
    SUM,
    Feature,
    with_values_restated,
)
from carseq.rules.rule import Rule
from carseq.values import dates, numbers
from carseq.values.columns import Column, Remark
from carseq.values.date_columns import period_of, read_dates
from carseq.values.hints import Hints
from carseq.values.number_columns import read_numbers, unit_of
from carseq.values.when import When

# A function from a column's name, a relation and a value in a condition, to the value's new text.
_Restate = Callable[[str, str, str], str]


class _ReadColumn(NamedTuple):
    """A column's values, the hints that they were read with, and whether they are dates."""

    column: Column[Any]
    hints: Hints
    are_dates: bool


class RuleValues:
    """Reads each column of dates or numbers once, for all the rules that use it."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        # Today's columns, by the key of the name that the rules have for them.
        self._today: dict[str, _ReadColumn] = {}

    def cells(self, table: Table, column: int, uses: Sequence[Feature]) -> list[str]:
        """Each row's cell, spelt for the instance. A cell that is at fault is left empty.

        `uses` are the features by which rules compare the column, add it up, or take it for due
        dates. Today's table must be read before yesterday's.
        """
        cells = table.cells(column)
        compared_with = [str(use.value) for use in uses if use.relation in COMPARISONS]
        is_due = any(use.relation == BY for use in uses)
        is_summed = any(use.relation == SUM for use in uses)

        read = self._read_column(table, column, compared_with, is_due)
        today = self._today.setdefault(key(uses[0].name), read)
        found = _in_style_of(today.column, read.column)
        if is_summed and not read.are_dates:
            negative = [cell for cell, amount in found.values.items() if amount.number < 0]
            found.faults += [Remark(cell, f"{quoted(cell)} is below zero") for cell in negative]
        if found.rival and not (is_due or is_summed or found.faults):
            return cells  # The instance takes both readings, if they pick the same cars.

        if not is_due:
            asks = f"a rule asks for {quoted(str(uses[0]))}, and "
            found.faults = [Remark(cell, asks + cause) for cell, cause in found.faults]
        values = value_columns.reported(found, table, [column], self._reading)
        if is_due:
            self._doubt_due_dates(table, column, values)
        elif not read.are_dates:
            self._doubt_durations(table, column, found, compared_with)
            self._doubt_week_numbers(table, column, found, compared_with)

        is_only_due = all(use.relation == BY for use in uses)
        faulty = {fault.cell for fault in found.faults}
        spelling = {}
        for cell, value in values.items():
            if cell not in faulty:
                spelling[cell] = str(value.last_day if is_only_due else value)
        return [spelling.get(cell, "") for cell in cells]

    def _read_column(
        self, table: Table, column: int, compared_with: list[str], is_due: bool
    ) -> _ReadColumn:
        """Reads the column as dates if a rule takes it for dates, and else as numbers."""
        cells = table.cells(column)
        hints = value_columns.hints_for(table, column, self._reading)
        if is_due or any(matching.compares_dates(v, cells, hints.header) for v in compared_with):
            return _ReadColumn(read_dates(cells, hints), hints, are_dates=True)
        stored = value_columns.stored_numbers(table, column)
        return _ReadColumn(read_numbers(cells, hints, stored), hints, are_dates=False)

    def _doubt_due_dates(self, table: Table, column: int, due: dict[str, When]) -> None:
        """Warns of due dates that are far from the shifts, and of their times, which do not count.

        A time gets only a note if no car of its day is built after it.
        """
        reading = self._reading
        value_columns.doubt_far_dates(table, column, due, reading, may_be_never=True)
        calendar = reading.calendar
        timed = [cell for cell, when in due.items() if when.has_time]
        if not (timed and calendar):
            return
        may_be_missed = [cell for cell in timed if calendar.has_cars_after(due[cell].start)]
        cell = may_be_missed[0] if may_be_missed else timed[0]
        text = f"counts in whole days, so the time in {quoted(cell)} is not used"
        if may_be_missed:
            remedy = Remedy.naming("--latest-column", table.name(column))
            text = Finding(f"lateness {text}", ": {} holds each order to its time", remedy)
            reading.doubt(table.sheet, text, value_columns.first_rows(table, [column])[cell])
        else:
            reading.note(f"Lateness {text}.")

    def _doubt_durations(
        self, table: Table, column: int, found: Column[Any], compared_with: list[str]
    ) -> None:
        """Warns of a duration such as `1:30`, unless every rule writes its own value that way."""
        as_clock = next((cell for cell in found.values if ":" in cell), None)
        rules_use_clocks = compared_with and all(":" in value for value in compared_with)
        if as_clock and not rules_use_clocks:
            text = (
                f"{quoted(as_clock)} in column {quoted(table.name(column))} is taken for "
                f"{found.values[as_clock].in_brief} {unit_of(found)}, and a rule's plain number "
                "for minutes: write durations with their unit to be sure, such as 90 min or 90 s"
            )
            self._reading.doubt(table.sheet, text)

    def _doubt_week_numbers(
        self, table: Table, column: int, found: Column[Any], compared_with: list[str]
    ) -> None:
        """Warns if a rule compares numbers of weeks that run across the turn of the year."""
        is_named_for_weeks = period_of([], table.name(column))
        weeks = {amount.number for amount in found.values.values()}
        crosses_new_year = weeks & {51, 52, 53} and weeks & {1, 2} and 26 not in weeks
        if is_named_for_weeks and compared_with and crosses_new_year:
            text = (
                f"the weeks in column {quoted(table.name(column))} are compared as numbers, so "
                "week 1 comes before week 52: give each its year, as in 2027-W01"
            )
            self._reading.doubt(table.sheet, text)

    def restated(self, rule: Rule) -> Rule:
        """The rule, with each value that it compares spelt so that it has one meaning."""
        with rule.blamed():
            return _with_values(rule, self._plain_value)

    def _plain_value(self, name: str, relation: str, text: str) -> str:
        """A rule's value, respelt if only its column or the flags tell which meaning it has."""
        if relation == EQUALS or key(name) not in self._today:
            return text
        column, hints, are_dates = self._today[key(name)]
        if column.rival or column.faults:
            return text
        value = text.strip("\"'“”")
        meant: set[Any]
        meant_without_hints: set[Any]
        if are_dates:
            meant = matching.meant_dates(value, column, hints)
            meant_without_hints = {dates.written_date(value, style) for style in dates.USUAL_ORDERS}
        else:
            meant = matching.meant_amounts(value, column, hints)
            meant_without_hints = set(numbers.readings(value).values())
        if meant == meant_without_hints or len(meant) > 1:
            return text
        return str(meant.pop())


def _in_style_of(today: Column[Any], found: Column[Any]) -> Column[Any]:
    """Settles a column that can be read in two styles by the style of today's column.

    Yesterday's few cars may not show the style that today's many have.
    """
    alike = [reading for reading in found.readings if reading.styles == today.styles]
    if not found.rival or today.rival or not alike:
        return found
    return replace(found, values=alike[0].values, rival=None, ambiguity=None)


def with_decimals_kept(rule: Rule, table: Table, reading: Reading) -> Rule:
    """The rule, with quotes around each number that has a decimal comma.

    A comma parts a list of values, so `engine = 1,5` would mean 1 or 5. It means 1.5 if a car has
    that.
    """

    def restate(name: str, relation: str, text: str) -> str:
        column = table.column([name])
        if relation != EQUALS or column is None or not re.search(r"\d,\d", text):
            return text
        cells = set(table.cells(column))
        items = re.split(r",\s+", text)
        return ", ".join(_quoted_if_decimal(item, cells, name, rule, reading) for item in items)

    with rule.blamed():
        return _with_values(rule, restate)


def _quoted_if_decimal(item: str, cells: set[str], name: str, rule: Rule, reading: Reading) -> str:
    """An item such as `1,5`, in quotes if a cell has that number. It warns if both readings fit."""
    if "," not in item or item.startswith(('"', "'", "“")):
        return item
    parts = item.split(",")
    as_list = ", ".join(parts)
    if numbers.readings(item) and matching.matching(item, cells, reading.hints).values:
        if all(matching.matching(part, cells).values for part in parts):
            text = f"takes {quoted(item)} for one number: for a list, write {as_list}"
            reading.warn(rule.remark(text))
        return f'"{item}"'
    if any(re.fullmatch(r"[-+]?\d+,\d+", cell) for cell in cells):
        text = (
            f"takes {quoted(item)} for the list {as_list}, though {quoted(name)} has decimal "
            f"commas: put one number in double quotes, and a space behind each comma of a list"
        )
        reading.warn(rule.remark(text))
    return item


def _with_values(rule: Rule, restate: _Restate) -> Rule:
    """The rule with each value restated, in its `when` and in any condition in its phrase."""
    when = rule.when
    if not (rule.column_for(EACH) or rule.column_for(SUM)):
        when = with_values_restated(when, restate)
    phrase = rule.rule
    for condition in rule.sides[1:]:
        restated = with_values_restated(condition, restate)
        phrase = " ".join(phrase.split()).replace(condition, restated)
    is_same = when == rule.when and phrase.split() == rule.rule.split()
    return rule if is_same else replace(rule, when=when, rule=phrase)
