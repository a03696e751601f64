"""Which of a column's values a rule means by the one that it names.

The value in the rule is called the *wanted* one. A column, or a wanted value, may have several
*readings*: 1,250 is a number of thousands or of decimals, and 3/4/2027 is in March or in April.
"""

import operator
import re
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from fractions import Fraction
from typing import Any, NamedTuple

from carseq.errors import Finding, InputError, Remedy, quoted
from carseq.names import words
from carseq.rules.conditions import plain
from carseq.values import dates, numbers
from carseq.values.calendar_words import date_in_words
from carseq.values.columns import Column, filled_cells
from carseq.values.date_columns import period_of, read_dates
from carseq.values.hints import DECIMAL_MARKS, NO_HINTS, Hints
from carseq.values.number_columns import read_numbers, unit_of
from carseq.values.numbers import Amount
from carseq.values.when import When

_OPERATORS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_CODE = re.compile(r"\s*[-+]?0\d|.*[eE]")  # A leading zero, or a letter, makes a number a code.


class Match(NamedTuple):
    """The column's `values` that a rule means.

    `assumed` says in words how a value was read, if it could have meant another.
    """

    values: set[str]
    assumed: str = ""


def matching(wanted: str, values: Collection[str], hints: Hints = NO_HINTS) -> Match:
    """The values that equal the wanted one.

    Text is compared without case and spacing, numbers as numbers, and dates as dates.
    """
    same = {value for value in values if plain(value) == plain(wanted)}
    if dates.is_written_date(wanted) or any(map(dates.is_written_date, values)):
        days = _same_day(wanted, values, hints)
        return days._replace(values=same | days.values)
    if not numbers.readings(wanted):
        return Match(same)
    marks = read_numbers(values, hints).fitting_styles
    number = _number(wanted, marks)
    # 1.1 may be a version, and no other way to write 1.10. So decimals go by their text first.
    if number is not None and (number.denominator == 1 or not same):
        same |= {value for value in values if _number(value, marks) == number}
    return Match(same)


def canonical(value: str) -> object:
    """A key that is the same for all the ways of writing one text, number or date."""
    number = _number(value, DECIMAL_MARKS)
    if number is not None:
        if number.denominator == 1:
            return number
        # The versions 1.1 and 1.10 differ, so the count of decimals is kept.
        decimals = re.split("[.,]", value)[-1]
        return number, len(decimals)
    days = tuple(dates.written_date(value, date_order) for date_order in dates.USUAL_ORDERS)
    return days if any(days) else plain(value)


def _amounts(text: str, marks: Collection[str]) -> set[Amount]:
    """What the text may mean with one of these decimal marks; or, if none fits it, with any."""
    readings = numbers.readings(text)
    fitting = {readings[mark] for mark in marks if mark in readings}
    return fitting or set(readings.values())


def _number(text: str, marks: Sequence[str]) -> Fraction | None:
    """The number without a unit that the text is, if these decimal marks leave just one."""
    amounts = _amounts(text, marks)
    if len(amounts) != 1 or _CODE.match(text):
        return None
    number, unit = amounts.pop()
    return None if unit else number


def require_comparable(wanted: str) -> None:
    """Refuses a value that nothing could be below or above."""
    somewhen = Hints(days=(date(2000, 1, 1),))  # Any year will do for a date that lacks its own.
    may_be_date = re.search(r"\d", wanted) and dates.meanings(wanted, somewhen)
    if not (numbers.readings(wanted) or may_be_date or dates.period_number(wanted)):
        raise InputError(f"{quoted(wanted)} is not a number")


def compares_dates(wanted: str, cells: Collection[str], header: str) -> bool:
    """Whether comparing the wanted value with a column's cells is one of dates, not of numbers."""
    filled = filled_cells(cells)
    if dates.period_number(wanted):
        return all(map(dates.period_number, filled)) or period_of([], header) is not None
    is_no_number = not numbers.readings(wanted)
    mostly_dates = 2 * sum(map(dates.is_written_date, filled)) > len(filled)
    return dates.is_written_date(wanted) or is_no_number or mostly_dates


def comparing(relation: str, wanted: str, values: Collection[str], header: str = "") -> Match:
    """The values that are below or above the wanted one, as numbers or as dates.

    A value may have two readings, provided that both pick the same values.
    """
    hints = Hints(header=header)
    are_dates = compares_dates(wanted, values, header)
    column: Column[Any] = read_dates(values, hints) if are_dates else read_numbers(values, hints)
    if column.faults:
        raise InputError(column.faults[0].text)
    pick = _dates_picked if are_dates else _numbers_picked
    picks: list[set[str]] = []
    for reading in column.readings:
        picks += pick(relation, wanted, reading, hints)
    if any(other != picks[0] for other in picks):
        raise _either_way_round(wanted) if are_dates else _thousands_or_decimals(wanted, column)
    return Match(picks[0], _first_doubt(column))


def _dates_picked(
    relation: str, wanted: str, column: Column[When], hints: Hints
) -> Iterator[set[str]]:
    """For each date that the wanted text may mean, the values that have the relation to it."""
    holds = _OPERATORS[relation]
    for limit in meant_dates(wanted, column, hints):
        yield {text for text, when in column.values.items() if holds(_side(when, limit), 0)}


def _numbers_picked(
    relation: str, wanted: str, column: Column[Amount], hints: Hints
) -> Iterator[set[str]]:
    """For each number that the wanted text may mean, the values that have the relation to it."""
    holds = _OPERATORS[relation]
    for limit in meant_amounts(wanted, column, hints):
        yield {text for text, amount in column.values.items() if holds(amount.number, limit.number)}


def _first_doubt(column: Column[Any]) -> str:
    return column.doubts[0].text if column.doubts else ""


def meant_dates(wanted: str, column: Column[When], hints: Hints) -> set[When]:
    """What a rule's date may mean beside a column.

    It has its day and month the same way round as the column does, if it can.
    """
    period = period_of([wanted, *column.values], hints.header)
    for date_orders in (column.styles, dates.USUAL_ORDERS):
        found = {dates.expected_date(wanted, way, hints, period) for way in date_orders}
        meant = {when for when in found if when}
        if not meant:
            continue
        if hints.time_zone:
            return {when.in_zone(hints.time_zone) for when in meant}
        return meant
    raise InputError(f"{quoted(wanted)} is not a date: write it as 2027-01-31")


def meant_amounts(wanted: str, column: Column[Amount], hints: Hints) -> set[Amount]:
    """What a rule's number may mean beside a column: with its decimal mark, and in its unit."""
    meant = _amounts(wanted, column.styles)
    wanted_unit = next(iter(meant)).unit
    column_unit = unit_of(column)
    header_units = {numbers.unit_called(word) for word in words(hints.header)}
    if wanted_unit in numbers.TIME_UNITS:
        if not column_unit:
            column_unit = next((unit for unit in numbers.TIME_UNITS if unit in header_units), "")
        if column_unit in numbers.TIME_UNITS:
            return {amount.converted(column_unit) for amount in meant}
    is_named_by_the_header = not column_unit and wanted_unit in header_units
    if wanted_unit in ("", column_unit) or is_named_by_the_header or not column.values:
        return meant
    has = f"is in {quoted(column_unit)}" if column_unit else "names no unit"
    raise InputError(
        f"{quoted(wanted)} is not a number like those of {hints.place}, which {has}: write it so"
    )


def due_days(cells: Sequence[str], header: str) -> list[date | None]:
    """For each cell of a column of due dates, the last day that it allows; None if it is empty."""
    found = read_dates(cells, Hints(header=header)).required()
    return [found[cell].last_day if cell in found else None for cell in cells]


def _side(value: When, wanted: When) -> int:
    """On which side of the wanted date a value lies: -1 before it, 0 on it and 1 after it.

    A day, or a week, stands for all of its time, and a value counts by its start.
    """
    if value.start < wanted.start and not (wanted.is_end_of_day and value.day == wanted.day):
        return -1
    return 1 if value.start > wanted.end else 0


def _same_day(wanted: str, values: Collection[str], hints: Hints) -> Match:
    """The values that lie on the wanted date. Of its readings, only one may pick any values."""
    column = read_dates(values, hints)
    date_of_pick: dict[frozenset[str], When] = {}
    for reading in column.readings:
        try:
            meanings = meant_dates(wanted, reading, hints)
        except InputError:  # The wanted value is no date, so it is compared as text.
            return Match(set())
        for meant in meanings:
            on_it = (text for text, when in reading.values.items() if _side(when, meant) == 0)
            date_of_pick.setdefault(frozenset(on_it), meant)
    hits = [pick for pick in date_of_pick if pick]
    if not hits:
        return Match(set(), _first_doubt(column))
    if len(hits) > 1:
        raise _either_way_round(wanted)
    hit = hits[0]
    if len(date_of_pick) == 1:  # All readings agree.
        return Match(set(hit), _first_doubt(column))
    return Match(
        set(hit),
        f"{quoted(wanted)} is taken to pick the cars of {date_in_words(date_of_pick[hit].day)}, "
        "since no car has the date with day and month the other way round",
    )


def _either_way_round(wanted: str) -> InputError:
    what = (
        f"in {quoted(wanted)} or in its column, day and month could be either way round: write "
        "both as year-month-day, such as 2027-01-31"
    )
    orders = Remedy("--date-order", "dmy"), Remedy("--date-order", "mdy")
    return InputError(Finding(what, ", or say {} or {}", *orders))


def _thousands_or_decimals(wanted: str, column: Column[Amount]) -> InputError:
    ambiguity = column.ambiguity or read_numbers([wanted]).ambiguity
    assert ambiguity
    return InputError(ambiguity.text)
