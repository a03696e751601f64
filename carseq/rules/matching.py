"""Which of a column's values a rule means by the one that it names."""

import re
from collections.abc import Collection
from datetime import datetime, time
from itertools import product
from typing import NamedTuple

from carseq.errors import InputError, quoted
from carseq.rules import dates
from carseq.rules.conditions import plain

# A leading zero makes a code, and three decimals may be thousands.
_NUMBER = re.compile(r"[-+]?(0|[1-9]\d{0,14})([.,](\d{1,2}|\d{4,}))?")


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


def _number(text: str) -> float | None:
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text.strip()) else None


def _same_day(wanted: str, values: Collection[str]) -> Match:
    """The rule and the column are taken to put day and month in the same order, if they can."""
    meant = dates.readings(wanted, as_number=True)
    cells = {value: dates.readings(value, as_number=True) for value in values}
    column_orders = dates.orders_of(cells.values())
    pairs = [(order, order) for order in column_orders if order in meant]
    picks: dict[frozenset[str], datetime] = {}
    for own, theirs in pairs or product(meant, column_orders):
        found = (v for v, day in cells.items() if theirs in day and _is_on(day[theirs], meant[own]))
        picks.setdefault(frozenset(found), meant[own])
    hits = [pick for pick in picks if pick]
    if len(hits) > 1:
        raise InputError(
            f"in {quoted(wanted)} or in its column, day and month could be either way round: "
            "write both as year-month-day, such as 2027-01-31"
        )
    if not hits or len(picks) == 1:
        return Match(set(*hits))
    day = picks[hits[0]]
    return Match(
        set(hits[0]),
        f"{quoted(wanted)} is taken to pick the cars of {dates.in_words(day)}, since no car has "
        "the date with day and month the other way round",
    )


def _is_on(value: datetime, wanted: datetime) -> bool:
    """A date without a time stands for the whole day."""
    return value.date() == wanted.date() if wanted.time() == time() else value == wanted
