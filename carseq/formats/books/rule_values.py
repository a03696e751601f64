"""The dates and numbers that rules compare or add up, and the values that they compare them with.

An instance reads such cells without the flags, the shifts or the workbook, which only a book's
reader knows. So it gets them spelt in a way that has one meaning, and its rules likewise.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from carseq.errors import quoted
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


class RuleValues:
    """Reads each column once, for all the rules that use it."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        # Today's columns, by the key of the name that the rules have for them.
        self._columns: dict[str, tuple[Column[Any], Hints, bool]] = {}

    def cells(self, table: Table, column: int, uses: Sequence[Feature]) -> list[str]:
        """Each row's, as the instance is to have it. One that is at fault is left empty."""
        cells, name = table.cells(column), key(uses[0].name)
        hints = value_columns.hints_for(table, column, self._reading)
        wanted = [str(use.value) for use in uses if use.relation in COMPARISONS]
        is_due = any(use.relation == BY for use in uses)
        are_dates = is_due or any(matching.compares_dates(w, cells, hints.header) for w in wanted)
        found: Column[Any]
        if are_dates:
            found = read_dates(cells, hints)
        else:
            found = read_numbers(cells, hints, value_columns.stored_numbers(table, column))
        self._columns.setdefault(name, (found, hints, are_dates))
        found = self._in_todays_style(found, name)
        is_summed = any(use.relation == SUM for use in uses)
        if is_summed and not are_dates:
            below = [cell for cell, amount in found.values.items() if amount.number < 0]
            found.faults += [Remark(cell, f"{quoted(cell)} is below zero") for cell in below]
        if found.rival and not (is_due or is_summed or found.faults):
            return cells  # The instance takes both readings, if they pick the same cars.
        if not is_due:
            asks = f"a rule asks for {quoted(str(uses[0]))}, and "
            found.faults = [Remark(cell, asks + cause) for cell, cause in found.faults]
        values = value_columns.reported(found, table, [column], self._reading)
        if is_due:
            self._test_due_dates(table, column, values)
        elif not are_dates:
            self._doubt_numbers(table, column, found, wanted)
        is_only_due = all(use.relation == BY for use in uses)
        faulty = dict(found.faults)
        texts = {
            c: str(v.last_day if is_only_due else v) for c, v in values.items() if c not in faulty
        }
        return [texts.get(cell, "") for cell in cells]

    def _in_todays_style(self, found: Column[Any], name: str) -> Column[Any]:
        """Yesterday's few cars may not show the style that today's many have."""
        today = self._columns[name][0]
        alike = [own for own in found.readings if own.styles == today.styles]
        if not found.rival or today.rival or not alike:
            return found
        return replace(found, values=alike[0].values, rival=None, ambiguity=None)

    def _test_due_dates(self, table: Table, column: int, due: dict[str, When]) -> None:
        reading, calendar = self._reading, self._reading.calendar
        value_columns.doubt_far_dates(table, column, due, reading, may_be_never=True)
        timed = [cell for cell, when in due.items() if when.has_time]
        if not (timed and calendar):
            return
        missed = [cell for cell in timed if calendar.has_cars_after(due[cell].start)]
        name, cell = quoted(table.name(column)), (missed or timed)[0]
        text = f"counts in whole days, so the time in {quoted(cell)} is not used"
        if missed:
            text = f"lateness {text}: --latest-column {name} holds each order to its time"
            reading.doubt(table.sheet, text, value_columns.first_rows(table, [column])[cell])
        else:
            reading.note(f"Lateness {text}.")

    def _doubt_numbers(
        self, table: Table, column: int, found: Column[Any], wanted: list[str]
    ) -> None:
        name = quoted(table.name(column))
        as_clock = next((cell for cell in found.values if ":" in cell), None)
        if as_clock and not (wanted and all(":" in text for text in wanted)):
            text = (
                f"{quoted(as_clock)} in column {name} is taken for "
                f"{found.values[as_clock].in_brief} {unit_of(found)}, and a rule's plain number "
                "for minutes: write durations with their unit to be sure, such as 90 min or 90 s"
            )
            self._reading.doubt(table.sheet, text)
        weeks = {amount.number for amount in found.values.values()}
        is_weeks = period_of([], table.name(column))
        if is_weeks and wanted and weeks & {51, 52, 53} and weeks & {1, 2} and 26 not in weeks:
            text = (
                f"the weeks in column {name} are compared as numbers, so week 1 comes before week "
                "52: give each its year, as in 2027-W01"
            )
            self._reading.doubt(table.sheet, text)

    def restated(self, rule: Rule) -> Rule:
        """The rule with each value that it compares with spelt so that it has one meaning."""
        with rule.blamed():
            return _with_values(rule, self._plain_value)

    def _plain_value(self, name: str, relation: str, text: str) -> str:
        if relation == EQUALS or key(name) not in self._columns:
            return text
        column, hints, are_dates = self._columns[key(name)]
        wanted = text.strip("\"'“”")
        if column.rival or column.faults:
            return text
        if are_dates:
            meant: set[Any] = matching.meant_dates(wanted, column, hints)
            is_plain = meant == {dates.written_date(wanted, order) for order in dates.USUAL_ORDERS}
        else:
            meant = matching.meant_amounts(wanted, column, hints)
            is_plain = meant == set(numbers.readings(wanted).values())
        return text if is_plain or len(meant) > 1 else str(meant.pop())


def with_decimals_kept(rule: Rule, table: Table, reading: Reading) -> Rule:
    """A comma parts a list of values, so `engine = 1,5` would mean 1 or 5. It means 1.5 if a car
    has that."""

    def restate(name: str, relation: str, text: str) -> str:
        column = table.column([name])
        if relation != EQUALS or column is None or not re.search(r"\d,\d", text):
            return text
        cells = set(table.cells(column))
        items = (_decimal(item, cells, name, rule, reading) for item in re.split(r",\s+", text))
        return ", ".join(items)

    with rule.blamed():
        return _with_values(rule, restate)


def _decimal(item: str, cells: set[str], name: str, rule: Rule, reading: Reading) -> str:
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


def _with_values(rule: Rule, restate: Callable[[str, str, str], str]) -> Rule:
    when, phrase = rule.when, rule.rule
    if not (rule.column_for(EACH) or rule.column_for(SUM)):
        when = with_values_restated(when, restate)
    for other in rule.sides[1:]:
        phrase = " ".join(phrase.split()).replace(other, with_values_restated(other, restate))
    is_same = when == rule.when and phrase.split() == rule.rule.split()
    return rule if is_same else replace(rule, when=when, rule=phrase)
