"""Shifts. They only give names to the positions of one long line."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from itertools import accumulate, chain, groupby, pairwise
from numbers import Integral
from typing import NamedTuple

import numpy as np

from carseq.errors import Finding, InputError, Remedy, quoted
from carseq.machine.foreign import settle_plainly
from carseq.names import key
from carseq.rules import shift_names
from carseq.values import dates
from carseq.values.calendar_words import date_in_words
from carseq.values.clocks import ONE_DAY
from carseq.values.hour_columns import time_of_day

# The periods that a rule may hold for, each by itself.
SHIFT = "shift"
DAY = "day"

BACKLOG = "backlog"  # what a plan has for the shift of an order without a place
# A night shift that is longer than this is taken to have a mistyped end. If it is raised, such a
# slip is more often blamed on the start of the next shift.
LONGEST_USUAL_SHIFT = timedelta(hours=12)


@dataclass(frozen=True)
class Shift:
    """A shift with places for some cars. One that passes midnight belongs to the day that it has.

    Args:
        day: Its date, or a text such as "2027-01-11".
        name: What rules and plans call it, such as "early".
        cars: How many it builds.
        start: When it begins, or a text such as "06:00". With `end`, it gives each car a time.
        end: When it ends.
        breaks: The start and end of each pause, in which no car is started.
        starts_on: The date of its start, where that is the evening before its day, or the morning
            after.

    Raises:
        InputError: If a value is of the wrong type.
    """

    day: date
    name: str
    cars: int
    start: time | None = None
    end: time | None = None
    breaks: tuple[tuple[time, time], ...] = ()
    starts_on: date | None = None

    def __post_init__(self) -> None:
        settle_plainly(self)
        if not isinstance(self.name, str) or key(self.name) in ("", BACKLOG):
            raise InputError(f"a shift cannot be called {quoted(self.name)}")
        if isinstance(self.cars, bool) or not isinstance(self.cars, Integral) or self.cars < 0:
            raise InputError(f"a shift's cars are a whole number, not {quoted(self.cars)}")
        settled: dict[str, object] = {"day": dates.one_day(self.day), "cars": int(self.cars)}
        for name in ("start", "end"):
            value = getattr(self, name)
            settled[name] = None if value in (None, "") else time_of_day(value)
        settled["breaks"] = _settled_breaks(self.breaks)
        settled["starts_on"] = self.starts_on and dates.one_day(self.starts_on)
        for name, value in settled.items():
            object.__setattr__(self, name, value)
        if self.starts_on and abs(self.starts_on - self.day) > ONE_DAY:
            raise InputError(f"{self} cannot start on {date_in_words(self.starts_on)}")
        self._check_breaks()

    def _check_breaks(self) -> None:
        if not self.breaks:
            return
        if self.start is None or self.end is None:
            raise InputError(f"{self} has a break, so it needs a start and an end")
        hours = Hours.of(self, datetime.combine(self.day, self.start))
        moments = [hours.start, *chain.from_iterable(hours.breaks), hours.end]
        if moments != sorted(moments) or not hours.working_time:
            raise InputError(f"{self} has a break that is outside its hours, or overlaps another")

    def __str__(self) -> str:
        return f"the shift {quoted(self.name)} of {date_in_words(self.day)}"


def _settled_breaks(breaks: object) -> tuple[tuple[time, time], ...]:
    if not (isinstance(breaks, list | tuple) and all(map(_is_pair, breaks))):
        raise InputError("a shift's breaks are pairs of times, such as [('12:00', '12:30')]")
    return tuple((time_of_day(start), time_of_day(end)) for start, end in breaks)


def _is_pair(value: object) -> bool:
    return isinstance(value, list | tuple) and len(value) == 2


def _next_at(clock: time, after: datetime) -> datetime:
    """The first moment, from `after` on, at which the clock shows that time."""
    return after + (datetime.combine(after, clock) - after) % ONE_DAY


class Hours(NamedTuple):
    """When a shift starts, ends and pauses."""

    start: datetime
    end: datetime
    breaks: list[tuple[datetime, datetime]]

    @classmethod
    def of(cls, shift: Shift, start: datetime) -> "Hours":
        """The hours of a shift that begins at this moment. The shift must have an end."""
        assert shift.end is not None
        end = _next_at(shift.end, start)
        if end == start:  # The shift goes round the clock.
            end += ONE_DAY
        breaks = []
        for pause_time, resume_time in shift.breaks:
            pause = _next_at(pause_time, start)
            breaks.append((pause, _next_at(resume_time, pause)))
        return cls(start, end, sorted(breaks))

    def moment_at(self, clock: time) -> datetime:
        """The moment of the shift that has this time of day, or the nearest one outside it."""
        moment = _next_at(clock, self.start)
        is_before = moment - self.end > self.start + ONE_DAY - moment
        return moment - ONE_DAY if is_before else moment

    @property
    def working_time(self) -> timedelta:
        """The shift's length without its breaks."""
        paused = sum((resume - pause for pause, resume in self.breaks), timedelta())
        return self.end - self.start - paused

    def start_of(self, car: int, cars: int) -> datetime:
        """When the car with this index starts, in a shift of so many cars.

        The cars follow one another at even intervals of the working time.
        """
        moment = self.start + self.working_time * car / cars
        for pause, resume in self.breaks:
            if moment >= pause:
                moment += resume - pause
        return moment


def hours_of(shifts: Sequence[Shift]) -> Iterator[Hours | None]:
    """Each shift's hours, or None where it lacks a start or an end.

    A start that is earlier than the previous one of the same day lies past midnight.
    """
    for day, shifts_of_the_day in groupby(shifts, lambda shift: shift.day):
        last_start = datetime.min
        for shift in shifts_of_the_day:
            if shift.start is None or shift.end is None:
                yield None
                continue
            start = datetime.combine(shift.starts_on or day, shift.start)
            if start < last_start and not shift.starts_on:
                start += ONE_DAY
            last_start = start
            yield Hours.of(shift, start)


def needs_shifts(subject: str) -> InputError:
    """The error for something that has no meaning without shifts."""
    what = f"{subject} needs a table of shifts"
    return InputError(Finding(what, ": give one with {}", Remedy("--shifts")))


class ShiftFault(NamedTuple):
    """Why two shifts do not fit together. It names the shift to mend by its `number` from 0, and
    the role of the column that is most likely wrong."""

    number: int
    role: str
    cause: str


def faults_in(shifts: Sequence[Shift]) -> Iterator[ShiftFault]:
    """A fault for each shift that does not fit with those before it."""
    hours = list(hours_of(shifts))
    seen = set()
    for index, shift in enumerate(shifts):
        name = (shift.day, key(shift.name))
        if name in seen:
            yield ShiftFault(index, "shift", f"{shift} is named twice")
        elif index > 0 and shift.day < shifts[index - 1].day:
            yield ShiftFault(index, "day", f"{shift} comes after a later day")
        elif index > 0:
            yield from _overlap(shifts, hours, index)
        seen.add(name)


def _overlap(
    shifts: Sequence[Shift], hours: Sequence[Hours | None], index: int
) -> Iterator[ShiftFault]:
    """The fault, if the shift with this index starts before the previous one has ended."""
    previous, shift = shifts[index - 1 : index + 1]
    previous_hours, own_hours = hours[index - 1 : index + 1]
    if not (own_hours and previous_hours and own_hours.start < previous_hours.end):
        return
    cause = (
        f"{shift} starts at {own_hours.start:%H:%M}, and overlaps {previous}, "
        f"which ends at {previous_hours.end:%H:%M}"
    )
    # An end that was typed too early is read as one on the next day, which makes a long shift.
    passes_midnight = previous_hours.end.date() > previous_hours.start.date()
    if passes_midnight and previous_hours.end - previous_hours.start > LONGEST_USUAL_SHIFT:
        yield ShiftFault(index - 1, "end", f"{cause} on the next day")
    else:
        yield ShiftFault(index, "start", cause)


class Begun(NamedTuple):
    """How far a line has come.

    Attributes:
        built: The number of cars that stand in each shift's past, up to the shift that is under
            way. They take the place of the shift's own number.
        gone: How many of that last shift's places are past.
        now_in_the_table: The first open position, as the table of shifts numbers it.
    """

    built: tuple[int, ...]
    gone: int = 0
    now_in_the_table: int = 0


class Calendar:
    """The shifts laid along the line: which day, shift and time each position has.

    Positions count from 0. A *day number* is a date as `date.toordinal` gives it.

    Attributes:
        shifts: The shifts, from the first to the last.
        cuts: The first position of each shift, and then the line's end.
        places: The number of positions in all shifts.
        last_day: The day of the last shift.
        now: The first position that is not past.
        origin: The position that rules and books call 1. Only a past can make it other than 0.
    """

    def __init__(self, shifts: Sequence[Shift], begun: Begun | None = None) -> None:
        if not all(isinstance(shift, Shift) for shift in shifts):
            raise InputError("each of the shifts must be a carseq.Shift")
        first_fault = next(faults_in(shifts), None)
        if first_fault:
            raise InputError(first_fault.cause)
        self.shifts = shifts
        self.has_begun = begun is not None
        self._begun = built, gone, now_in_the_table = begun or Begun((0,))
        if not 0 < len(built) <= len(shifts) or not 0 <= gone <= shifts[len(built) - 1].cars:
            raise InputError("the past does not fit the shifts")
        self._current = len(built) - 1  # the index of the shift that is under way
        sizes = [*built, *(shift.cars for shift in shifts[len(built) :])]
        sizes[self._current] += shifts[self._current].cars - gone
        self.now = sum(built)
        self.origin = self.now - now_in_the_table
        self.cuts = [0, *accumulate(sizes)]
        self.places = self.cuts[-1]
        self.last_day = shifts[-1].day
        self._numbers = np.array([shift.day.toordinal() for shift in shifts])  # of each one's day
        if not self.places:
            raise InputError("the shifts have no place for a car")

    @cached_property
    def from_now(self) -> "Calendar":
        """The calendar without its past positions."""
        if not self.has_begun:
            return self
        return Calendar(self.shifts, Begun((0,) * len(self._begun.built), self._begun.gone))

    @property
    def backlog_day(self) -> int:
        """The number of the day on which the backlog is taken to be built."""
        return self.last_day.toordinal() + 1

    def day_numbers(self, cars: int) -> np.ndarray:
        """The day number of each of the first so many positions."""
        return np.repeat(self._numbers, np.diff(self.cuts))[:cars]

    def places_before(self, day_number: int) -> int:
        """How many positions the shifts of all earlier days have."""
        return self.cuts[np.searchsorted(self._numbers, day_number)]

    def shift_at(self, position: int) -> Shift:
        """The shift that builds the car at this position."""
        return self.shifts[bisect_right(self.cuts, position) - 1]

    @cached_property
    def days(self) -> tuple[date, ...]:
        """The days that have a shift, from the first to the last."""
        return tuple(dict.fromkeys(shift.day for shift in self.shifts))

    @cached_property
    def hours(self) -> list[Hours | None]:
        """Each shift's hours, or None where it lacks a start or an end."""
        return list(hours_of(self.shifts))

    @cached_property
    def _ends(self) -> list[datetime]:
        """For each shift, when it and all earlier shifts are over.

        A shift without hours is taken to last until midnight.
        """
        ends = [
            hours.end if hours else datetime.combine(shift.day, time.max)
            for shift, hours in zip(self.shifts, self.hours, strict=True)
        ]
        for index in range(self._current):  # A past one is over, whatever its day.
            if not self.hours[index]:
                ends[index] = datetime.combine(self.shifts[index].day, time.min)
        return list(accumulate(ends, max))

    def times(self) -> Iterator[time | None]:
        """For each position, when its car starts. That is not known of the past."""
        yield from [None] * self.now
        for index in range(self._current, len(self.shifts)):
            cars, hours = self.shifts[index].cars, self.hours[index]
            for car in range(self._begun.gone if index == self._current else 0, cars):
                yield hours.start_of(car, cars).time() if hours else None

    def shift_index_at(self, moment: datetime) -> int:
        """The index of the last shift that has begun by then, or -1. A shift without hours begins
        with its day, and only a day's first such shift is ever given."""
        found = -1
        for index, (shift, hours) in enumerate(zip(self.shifts, self.hours, strict=True)):
            if hours:
                has_begun = hours.start <= moment
            else:
                is_first_of_day = index == 0 or self.shifts[index - 1].day != shift.day
                has_begun = is_first_of_day and shift.day <= moment.date()
            if has_begun:
                found = index
        return found

    def first_place_from(self, limit: date) -> int:
        """The first position on or after a day, or a `datetime`."""
        if not isinstance(limit, datetime):
            return self.places_before(limit.toordinal())
        return self._places_until(limit, is_included=False)

    def places_by(self, limit: date) -> int:
        """How many positions there are up to and including a day, or a `datetime`."""
        if not isinstance(limit, datetime):
            return self.places_before(limit.toordinal() + 1)
        return self._places_until(limit, is_included=True)

    def _places_until(self, moment: datetime, is_included: bool) -> int:
        """How many cars start before the moment, or just at it if that `is_included`.

        Where the shifts have no hours, the moment stands for its whole day.
        """
        index = bisect_right(self._ends, moment)  # of the first shift that is not over by then
        if index == len(self.shifts):
            return self.places
        shift = self.shifts[index]
        hours = self.hours[index]
        if hours is None:
            if is_included and moment.date() >= shift.day:
                return self.places_by(moment.date())
            return self.cuts[index]
        search = bisect_right if is_included else bisect_left
        started = search(range(shift.cars), moment, key=lambda car: hours.start_of(car, shift.cars))
        if index == self._current and started >= self._begun.gone:
            return self.now + started - self._begun.gone
        if index <= self._current:
            started = min(started, self._begun.built[index])
        return self.cuts[index] + started

    def day_of(self, limit: date) -> date:
        """The day that a `datetime` counts to. Within a night shift, that is the shift's."""
        if not isinstance(limit, datetime):
            return limit
        index = min(bisect_left(self._ends, limit), len(self.shifts) - 1)
        hours = self.hours[index]
        if hours and hours.start <= limit <= hours.end:
            return self.shifts[index].day
        return limit.date()

    def has_cars_after(self, moment: datetime) -> bool:
        """Whether some cars of the moment's day start after it, or may do so."""
        day = self.day_of(moment)
        day_stop = self.places_by(day)
        if self.first_place_from(day) >= day_stop:
            return False  # That day has no cars.
        return self.places_by(moment) < day_stop or not self.has_hours_on(day)

    def has_hours_on(self, day: date) -> bool:
        """Whether each of that day's shifts has a start and an end."""
        first, stop = np.searchsorted(self._numbers, [day.toordinal(), day.toordinal() + 1])
        return all(self.hours[first:stop])

    def each(self, period: str) -> list[range]:
        """The positions of each shift (for SHIFT), or of each day (for DAY)."""
        if period == SHIFT:
            return [range(start, stop) for start, stop in pairwise(self.cuts)]
        return [
            range(self.places_before(number), self.places_before(number + 1))
            for number in np.unique(self._numbers).tolist()
        ]

    def stretches(self, text: str) -> list[range]:
        """The positions that a shift, a day, both, a range of those or a list of any means.

        Each stretch stands by itself. The list is empty for any other text.
        """
        return shift_names.stretches(self, text)

    def beginnings(self, text: str) -> list[tuple[date, int]]:
        """The day and the first position of each shift, day or moment that the text may mean."""
        return shift_names.beginnings(self, text)

    def repeated_weekday(self, text: str) -> str | None:
        """A weekday that the text names without `each`, although the shifts have several such."""
        return shift_names.repeated_weekday(self, text)
