"""A column of times of day, which a spreadsheet may keep as numbers, durations or dates."""

from collections.abc import Iterable
from datetime import date, time, timedelta
from typing import NamedTuple

from carseq.errors import quoted
from carseq.values import clocks, dates, numbers
from carseq.values.columns import Column, Remark
from carseq.values.date_columns import read_dates
from carseq.values.hints import (
    DAY_FIRST,
    NO_HINTS,
    Hints,
)
from carseq.values.when import When

QUARTER_HOUR = timedelta(minutes=15)


class Hour(NamedTuple):
    """A time of day, and the day that was written with it, if any."""

    clock: time
    day: date | None = None


def read_hours(cells: Iterable[str], hints: Hints = NO_HINTS) -> Column[Hour]:
    """For the starts and ends of shifts, which are written in one style."""
    filled = list(dict.fromkeys(filter(None, cells)))
    decimals = {cell: own for cell in filled if (own := clocks.decimal_readings(cell))}
    elapsed = {cell: clocks.since_midnight(cell) for cell in filled if cell not in decimals}
    dated = read_dates([cell for cell, own in elapsed.items() if own is None], hints)
    column = Column[Hour](doubts=dated.doubts)
    whole_numbers = [int(cell) for cell in elapsed if numbers.is_whole_number(cell)]
    style = _style_of_decimals(decimals, max(whole_numbers, default=0), column)
    for cell in filled:
        since = elapsed.get(cell)
        if cell in decimals:
            since = decimals[cell].get(style)
        elif style == clocks.PART_OF_A_DAY and cell == "1":
            since = clocks.ONE_DAY
        if since is None:
            hour = _dated_hour(cell, dated, hints)
        else:
            hour = Hour(clocks.on_the_clock(since))
        if hour:
            column.values[cell] = hour
        else:
            column.faults.append(Remark(cell, clocks.not_a_time(cell).cause))
    return column


def _dated_hour(cell: str, dated: Column[When], hints: Hints) -> Hour | None:
    """A spreadsheet puts its own first day before a plain time, and that day means nothing."""
    meant = [own.values[cell] for own in dated.readings if cell in own.values]
    if hints.days:
        meant.sort(key=lambda when: hints.days_from_shifts(when.day))
    when = meant[0] if meant else dates.written_date(cell, DAY_FIRST)
    if not when or when.days > 1:
        return None
    since = when.start - When(when.day).start
    has_day = when.day.year > 1970 and when.day < date.max
    day = (when.start + timedelta(seconds=30)).date() if has_day else None
    return Hour(clocks.on_the_clock(since), day)


def _style_of_decimals(
    decimals: dict[str, dict[str, timedelta]], largest_whole: int, column: Column[Hour]
) -> str:
    """6.30 is half past six, unless another cell cannot be read so. Shifts start on round times,
    which tells it from 6.5."""

    def fits(style: str) -> bool:
        return all(style in own for own in decimals.values())

    def is_round(style: str) -> bool:
        return fits(style) and not any(own[style] % QUARTER_HOUR for own in decimals.values())

    if is_round(clocks.HOURS_AND_MINUTES):
        return clocks.HOURS_AND_MINUTES
    if fits(clocks.PART_OF_A_DAY) and largest_whole <= 1:
        return clocks.PART_OF_A_DAY
    if not fits(clocks.HOURS_AND_MINUTES):
        return clocks.DECIMAL_HOURS
    has_two_decimals = all(cell[-3:-2] in (".", ",") for cell in decimals)
    if has_two_decimals and not is_round(clocks.DECIMAL_HOURS):
        return clocks.HOURS_AND_MINUTES
    is_decimal = is_round(clocks.DECIMAL_HOURS) and not has_two_decimals
    style = clocks.DECIMAL_HOURS if is_decimal else clocks.HOURS_AND_MINUTES
    cell = next(c for c, own in decimals.items() if own[clocks.HOURS_AND_MINUTES] % QUARTER_HOUR)
    clock = f"{clocks.on_the_clock(decimals[cell][style]):%H:%M}"
    text = f"{quoted(cell)} is taken for {clock}: write times with a colon to be sure"
    column.doubts.append(Remark(cell, text))
    return style


def time_of_day(value: object) -> time:
    """From a time, a duration since midnight, or a text such as 06:00, 6.30, 6h30 or 2 pm."""
    if isinstance(value, time):
        return value
    if isinstance(value, timedelta):
        return clocks.on_the_clock(value)
    text = str(value).strip() or "0"
    hour = read_hours([text]).values.get(text)
    if not hour:
        raise clocks.not_a_time(value)
    return hour.clock
