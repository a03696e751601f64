"""A column of times of day, which a spreadsheet may keep as numbers, durations or dates."""

from collections.abc import Iterable
from datetime import date, time, timedelta
from typing import NamedTuple

from carseq.errors import quoted
from carseq.values import clocks, dates, numbers
from carseq.values.columns import Column, Remark
from carseq.values.date_columns import read_dates
from carseq.values.hints import DAY_FIRST, NO_HINTS, Hints
from carseq.values.when import When

QUARTER_HOUR = timedelta(minutes=15)  # A time is *round* if it is a multiple of this.
HALF_A_MINUTE = timedelta(seconds=30)
# Programs put their own first day before a plain time, and none has a later one than Unix.
LAST_PLACEHOLDER_YEAR = 1970


class Hour(NamedTuple):
    """A time of day, and the day that was written with it, if any."""

    clock: time
    day: date | None = None


def read_hours(cells: Iterable[str], hints: Hints = NO_HINTS) -> Column[Hour]:
    """Reads the starts and ends of shifts, which are all written in one style."""
    filled = list(dict.fromkeys(filter(None, cells)))
    decimals = {}  # What each number with decimals means in each style.
    elapsed = {}  # The time since midnight of each other cell, or None if it is no plain time.
    for cell in filled:
        by_style = clocks.decimal_readings(cell)
        if by_style:
            decimals[cell] = by_style
        else:
            elapsed[cell] = clocks.since_midnight(cell)

    dated = read_dates([cell for cell, since in elapsed.items() if since is None], hints)
    column = Column[Hour](doubts=dated.doubts)
    whole_numbers = list(map(numbers.whole_number, filter(numbers.is_whole_number, elapsed)))
    style = _style_of_decimals(decimals, max(whole_numbers, default=0), column)

    for cell in filled:
        if cell in decimals:
            since = decimals[cell].get(style)
        elif style == clocks.PART_OF_A_DAY and cell == "1":
            since = clocks.ONE_DAY
        else:
            since = elapsed[cell]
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
    """The hour of a cell that has a date too. `dated` has such cells, read as dates.

    A spreadsheet puts its own first day before a plain time, and that day means nothing.
    """
    meanings = [reading.values[cell] for reading in dated.readings if cell in reading.values]
    if hints.days:
        meanings.sort(key=lambda when: hints.days_from_shifts(when.day))
    when = meanings[0] if meanings else dates.written_date(cell, DAY_FIRST)
    if not when or when.days > 1:
        return None
    midnight = When(when.day).start
    clock = clocks.on_the_clock(when.start - midnight)
    if when.day.year <= LAST_PLACEHOLDER_YEAR or when.day == date.max:
        return Hour(clock)
    # The clock is rounded to the minute, so 23:59:59 belongs to the next day.
    return Hour(clock, (when.start + HALF_A_MINUTE).date())


def _style_of_decimals(
    decimals: dict[str, dict[str, timedelta]], largest_whole: int, column: Column[Hour]
) -> str:
    """The style in which to read the numbers with decimals. A guess adds a doubt to the column.

    6.30 is half past six, unless another cell cannot be read so. Shifts start on round times, which
    tells 6.30 from 6.5. `largest_whole` is the largest whole number in the column.
    """

    def fits(style: str) -> bool:
        return all(style in by_style for by_style in decimals.values())

    def odd_cells(style: str) -> list[str]:
        return [cell for cell, by_style in decimals.items() if by_style[style] % QUARTER_HOUR]

    def is_round(style: str) -> bool:
        return fits(style) and not odd_cells(style)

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
    cell = odd_cells(clocks.HOURS_AND_MINUTES)[0]
    clock = clocks.on_the_clock(decimals[cell][style])
    text = f"{quoted(cell)} is taken for {clock:%H:%M}: write times with a colon to be sure"
    column.doubts.append(Remark(cell, text))
    return style


def time_of_day(value: object) -> time:
    """The time that a lone value means. Anything that is no time of day is refused.

    The value is a time, a duration since midnight, or a text such as 06:00, 6.30, 6h30 or 2 pm.
    """
    if isinstance(value, time):
        return value
    if isinstance(value, timedelta):
        return clocks.on_the_clock(value)
    text = str(value).strip() or "0"
    hour = read_hours([text]).values.get(text)
    if not hour:
        raise clocks.not_a_time(value)
    return hour.clock
