"""Which of a column's values a rule means by the one that it names."""

import operator
import re
from collections.abc import Collection, Sequence
from datetime import date, datetime, time
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from carseq.errors import InputError, quoted
from carseq.rules import dates
from carseq.rules.conditions import plain

# A leading zero makes a code, and three decimals may be thousands.
_NUMBER = re.compile(r"[-+]?(0|[1-9]\d{0,14})([.,](\d{1,2}|\d{4,}))?")
_QUANTITY = re.compile(r"[-+]?(\d{1,15}([.,]\d{1,20})?|[.,]\d{1,20})([eE][-+][01]?\d)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_OPERATORS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Match(NamedTuple):
    """`assumed` says in words how a date was read, if it could have meant another day."""

    values: set[str]
    assumed: str = ""


def matching(wanted: str, values: Collection[str]) -> Match:
    """Text is compared without case and spacing, numbers as numbers, and dates as dates."""
    same = {value for value in values if plain(value) == plain(wanted)}
    if dates.readings(wanted) or any(map(dates.readings, values)):
        days = _same_day(wanted, values)
        return days._replace(values=same | days.values)
    if (number := _number(wanted)) is not None and (number.is_integer() or not same):
        same |= {value for value in values if _number(value) == number}
    return Match(same)


def quantity(text: str) -> Fraction:
    """The number in a cell that is added up or compared."""
    if _THOUSANDS.fullmatch(text := text.strip()):
        raise InputError(
            f"{quoted(text)} may have thousands or decimals: write thousands without a separator, "
            "or add a decimal"
        )
    if not _QUANTITY.fullmatch(text):
        raise InputError(f"{quoted(text)} is not a number")
    return Fraction(text.replace(",", "."))


def require_comparable(value: str, wanted: str) -> None:
    if not dates.readings(wanted):
        quantity(value)
    elif not dates.readings(value, as_number=True):
        raise InputError(f"{quoted(value)} is not a date")


def comparing(relation: str, wanted: str, values: Collection[str]) -> set[str]:
    """The values that are below or above the wanted one, as numbers or as dates."""
    holds = _OPERATORS[relation]
    for value in values:
        require_comparable(value, wanted)
    if not (meant := dates.readings(wanted)):
        return {value for value in values if holds(quantity(value), quantity(wanted))}
    cells = {value: dates.readings(value, as_number=True) for value in values}
    picks = set()
    for own, theirs in _orders(meant, cells.values()):
        limit, days = (
            meant[own],
            {v: day.get(theirs) or min(day.values()) for v, day in cells.items()},
        )
        if limit.time() == time():  # A date without a time stands for the whole day.
            days = {value: datetime.combine(day, time()) for value, day in days.items()}
        picks.add(frozenset(value for value, day in days.items() if holds(day, limit)))
    if len(picks) > 1:
        raise _either_way_round(wanted)
    return set(*picks)


def due_days(cells: Sequence[str]) -> list[date | None]:
    """A column's dates, in the one order of day and month that reads them all."""
    found = {cell: dates.readings(cell, as_number=True) for cell in set(cells) - {""}}
    orders = dates.orders_of(found.values())
    days = {
        cell: own[orders[0]].date() if own and len(orders) == 1 else dates.one_day(cell)
        for cell, own in found.items()
    }
    return list(map(days.get, cells))


def canonical(value: str) -> object:
    """Equal for the ways of writing one text, number or date."""
    if (number := _number(value)) is not None:
        return number if number.is_integer() else plain(value).replace(",", ".")
    return frozenset(dates.readings(value).items()) or plain(value)


def _number(text: str) -> float | None:
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text.strip()) else None


def _same_day(wanted: str, values: Collection[str]) -> Match:
    meant = dates.readings(wanted, as_number=True)
    cells = {value: dates.readings(value, as_number=True) for value in values}
    picks: dict[frozenset[str], datetime] = {}
    for own, theirs in _orders(meant, cells.values()):
        found = (v for v, day in cells.items() if theirs in day and _is_on(day[theirs], meant[own]))
        picks.setdefault(frozenset(found), meant[own])
    hits = [pick for pick in picks if pick]
    if len(hits) > 1:
        raise _either_way_round(wanted)
    if not hits or len(picks) == 1:
        return Match(set(*hits))
    day = picks[hits[0]]
    return Match(
        set(hits[0]),
        f"{quoted(wanted)} is taken to pick the cars of {dates.in_words(day)}, since no car has "
        "the date with day and month the other way round",
    )


def _orders(meant: dates.Readings, cells: Collection[dates.Readings]) -> list[tuple[str, str]]:
    """The rule's and the column's orders of day and month. They are the same, if they can be."""
    column_orders = dates.orders_of(cells)
    same = [(order, order) for order in column_orders if order in meant]
    return same or list(product(meant, column_orders))


def _either_way_round(wanted: str) -> InputError:
    return InputError(
        f"in {quoted(wanted)} or in its column, day and month could be either way round: "
        "write both as year-month-day, such as 2027-01-31"
    )


def _is_on(value: datetime, wanted: datetime) -> bool:
    """A date without a time stands for the whole day."""
    return value.date() == wanted.date() if wanted.time() == time() else value == wanted
