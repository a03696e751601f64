"""Which of a column's values a rule means by the one that it names."""

import operator
import re
from collections.abc import Collection, Sequence
from datetime import date
from fractions import Fraction
from typing import Any, NamedTuple

from carseq.errors import InputError, quoted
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
    """`assumed` says in words how a value was read, if it could have meant another."""

    values: set[str]
    assumed: str = ""


def matching(wanted: str, values: Collection[str], hints: Hints = NO_HINTS) -> Match:
    """Text is compared without case and spacing, numbers as numbers, and dates as dates."""
    same = {value for value in values if plain(value) == plain(wanted)}
    if dates.is_written_date(wanted) or any(map(dates.is_written_date, values)):
        days = _same_day(wanted, values, hints)
        return days._replace(values=same | days.values)
    if not numbers.readings(wanted):
        return Match(same)
    marks = read_numbers(values, hints).fitting_styles
    number = _number(wanted, marks)
    if number is not None and (number.denominator == 1 or not same):
        same |= {value for value in values if _number(value, marks) == number}
    return Match(same)


def canonical(value: str) -> object:
    """Equal for the ways of writing one text, number or date."""
    number = _number(value, DECIMAL_MARKS)
    if number is not None:
        # The versions 1.1 and 1.10 differ, so the count of decimals is kept.
        return number if number.denominator == 1 else (number, len(re.split("[.,]", value)[-1]))
    days = tuple(dates.written_date(value, order) for order in dates.USUAL_ORDERS)
    return days if any(days) else plain(value)


def _number(text: str, marks: Sequence[str]) -> Fraction | None:
    """The number without a unit that the text is, if these decimal marks leave just one."""
    readings = numbers.readings(text)
    amounts = {readings[mark] for mark in marks if mark in readings} or set(readings.values())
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
    """Whether a comparison is one of dates, and not of numbers."""
    filled = filled_cells(cells)
    if dates.period_number(wanted):
        return all(map(dates.period_number, filled)) or period_of([], header) is not None
    is_no_number = not numbers.readings(wanted)
    mostly_dates = 2 * sum(map(dates.is_written_date, filled)) > len(filled)
    return dates.is_written_date(wanted) or is_no_number or mostly_dates


def comparing(relation: str, wanted: str, values: Collection[str], header: str = "") -> Match:
    """The values that are below or above the wanted one, as numbers or as dates. A value may have
    two readings, provided that both pick the same."""
    holds, hints = _OPERATORS[relation], Hints(header=header)
    are_dates = compares_dates(wanted, values, header)
    column: Column[Any] = read_dates(values, hints) if are_dates else read_numbers(values, hints)
    if column.faults:
        raise InputError(column.faults[0].text)
    picks = []
    for reading in column.readings:
        if are_dates:
            for span in meant_dates(wanted, reading, hints):
                picks.append({v for v, own in reading.values.items() if holds(_side(own, span), 0)})
        else:
            for limit in meant_amounts(wanted, reading, hints):
                picks.append({v for v, own in reading.values.items() if holds(own[0], limit[0])})
    if any(pick != picks[0] for pick in picks):
        raise _either_way_round(wanted) if are_dates else _thousands_or_decimals(wanted, column)
    return Match(picks[0], column.doubts[0].text if column.doubts else "")


def meant_dates(wanted: str, column: Column[When], hints: Hints) -> set[When]:
    """What a rule's date means beside a column. It has the column's order, if it can."""
    period = period_of([wanted, *column.values], hints.header)
    for orders in (column.styles, dates.USUAL_ORDERS):
        found = {dates.expected_date(wanted, order, hints, period) for order in orders}
        meant = {when for when in found if when}
        if meant:
            return {when.in_zone(hints.time_zone) if hints.time_zone else when for when in meant}
    raise InputError(f"{quoted(wanted)} is not a date: write it as 2027-01-31")


def meant_amounts(wanted: str, column: Column[Amount], hints: Hints) -> set[Amount]:
    """What a rule's number means beside a column: with its decimal mark, and in its unit."""
    readings, unit = numbers.readings(wanted), unit_of(column)
    meant = {readings[mark] for mark in column.styles if mark in readings} or {*readings.values()}
    own_unit = next(iter(meant)).unit
    named_units = {numbers.unit_called(word) for word in words(hints.header)}
    if not unit and own_unit in numbers.TIME_UNITS:
        unit = next((name for name in numbers.TIME_UNITS if name in named_units), "")
    if {unit, own_unit} <= numbers.TIME_UNITS.keys():
        return {amount.converted(unit) for amount in meant}
    if own_unit in ("", unit) or (not unit and own_unit in named_units) or not column.values:
        return meant
    has = f"is in {quoted(unit)}" if unit else "names no unit"
    raise InputError(
        f"{quoted(wanted)} is not a number like those of {hints.place}, which {has}: write it so"
    )


def due_days(cells: Sequence[str], header: str) -> list[date | None]:
    """For each cell, the last day that it allows."""
    found = read_dates(cells, Hints(header=header)).required()
    return [found[cell].last_day if cell in found else None for cell in cells]


def _side(value: When, wanted: When) -> int:
    """It is -1 before the wanted date, 0 on it and 1 after it. A day, or a week, stands for all
    of its time, and a value counts by its start."""
    if value.start < wanted.start and not (wanted.is_end_of_day and value.day == wanted.day):
        return -1
    return 1 if value.start > wanted.end else 0


def _same_day(wanted: str, values: Collection[str], hints: Hints) -> Match:
    column = read_dates(values, hints)
    picks: dict[frozenset[str], When] = {}
    for reading in column.readings:
        try:
            spans = meant_dates(wanted, reading, hints)
        except InputError:  # It is compared as text.
            return Match(set())
        for span in spans:
            found = (value for value, own in reading.values.items() if not _side(own, span))
            picks.setdefault(frozenset(found), span)
    hits = [pick for pick in picks if pick]
    if len(hits) > 1:
        raise _either_way_round(wanted)
    if not hits or len(picks) == 1:
        return Match(set(*hits), column.doubts[0].text if column.doubts else "")
    return Match(
        set(hits[0]),
        f"{quoted(wanted)} is taken to pick the cars of {date_in_words(picks[hits[0]].day)}, since "
        "no car has the date with day and month the other way round",
    )


def _either_way_round(wanted: str) -> InputError:
    return InputError(
        f"in {quoted(wanted)} or in its column, day and month could be either way round: write "
        "both as year-month-day, such as 2027-01-31, or say --date-order dmy or --date-order mdy"
    )


def _thousands_or_decimals(wanted: str, column: Column[Amount]) -> InputError:
    ambiguity = column.ambiguity or read_numbers([wanted]).ambiguity
    assert ambiguity
    return InputError(ambiguity.text)
