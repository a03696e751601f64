"""Shifts. They only give names to the positions of one long line."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from itertools import accumulate, groupby, pairwise
from numbers import Integral
from typing import NamedTuple

import numpy as np

from carseq.errors import InputError, quoted
from carseq.machine.foreign import settle_plainly
from carseq.names import key
from carseq.rules import shift_names
from carseq.values import dates
from carseq.values.calendar_words import date_in_words
from carseq.values.clocks import ONE_DAY
from carseq.values.hour_columns import time_of_day

SHIFT, DAY = "shift", "day"
BACKLOG = "backlog"  # what a plan has for the shift of an order without a place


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
        InputError: If a value is of the wrong kind.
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
        moments = [hours.start, *(moment for pause in hours.breaks for moment in pause), hours.end]
        if moments != sorted(moments) or not hours.working_time:
            raise InputError(f"{self} has a break that is outside its hours, or overlaps another")

    def __str__(self) -> str:
        return f"the shift {quoted(self.name)} of {date_in_words(self.day)}"


def _settled_breaks(breaks: object) -> tuple[tuple[time, time], ...]:
    is_list = isinstance(breaks, list | tuple)
    pairs = list(breaks) if isinstance(breaks, list | tuple) else []
    if not is_list or not all(isinstance(p, list | tuple) and len(p) == 2 for p in pairs):
        raise InputError("a shift's breaks are pairs of times, such as [('12:00', '12:30')]")
    return tuple((time_of_day(start), time_of_day(end)) for start, end in pairs)


class Hours(NamedTuple):
    """When a shift starts, ends and pauses."""

    start: datetime
    end: datetime
    breaks: list[tuple[datetime, datetime]]

    @classmethod
    def of(cls, shift: Shift, start: datetime) -> "Hours":
        """For a shift that has an end."""

        def next_at(clock: time, after: datetime) -> datetime:
            return after + (datetime.combine(after, clock) - after) % ONE_DAY

        assert shift.end is not None
        end = next_at(shift.end, start)
        breaks = [(next_at(a, start), next_at(b, next_at(a, start))) for a, b in shift.breaks]
        return cls(start, end if end > start else start + ONE_DAY, sorted(breaks))

    @property
    def working_time(self) -> timedelta:
        return self.end - self.start - sum((b - a for a, b in self.breaks), timedelta())

    def start_of(self, car: int, cars: int) -> datetime:
        """A shift's cars follow at even intervals of its working time."""
        moment = self.start + self.working_time * car / cars
        for pause, resume in self.breaks:
            if moment >= pause:
                moment += resume - pause
        return moment


def hours_of(shifts: Sequence[Shift]) -> Iterator[Hours | None]:
    """Each one's, if it has a start and an end. A start that is earlier than the last one of its
    day lies past midnight."""
    for day, own in groupby(shifts, lambda shift: shift.day):
        last_start = datetime.min
        for shift in own:
            if shift.start is None or shift.end is None:
                yield None
                continue
            start = datetime.combine(shift.starts_on or day, shift.start)
            if start < last_start and not shift.starts_on:
                start += ONE_DAY
            last_start = start
            yield Hours.of(shift, start)


def faults_in(shifts: Sequence[Shift]) -> Iterator[tuple[int, str]]:
    """The index of each shift that does not fit with those before it, and why."""
    seen, hours = set(), list(hours_of(shifts))
    for k, shift in enumerate(shifts):
        name = (shift.day, key(shift.name))
        if name in seen:
            yield k, f"{shift} is named twice"
        elif k and shift.day < shifts[k - 1].day:
            yield k, f"{shift} comes after a later day"
        elif k and (own := hours[k]) and (before := hours[k - 1]) and own.start < before.end:
            other = f"{shifts[k - 1]}, which ends at {before.end:%H:%M}"
            yield k, f"{shift} starts at {own.start:%H:%M}, and overlaps {other}"
        seen.add(name)


class Calendar:
    """Positions count from 0, and `cuts` has the first of each shift, and then the line's end.
    Days that are `numbers` are those of `date.toordinal`."""

    def __init__(self, shifts: Sequence[Shift]) -> None:
        if not all(isinstance(shift, Shift) for shift in shifts):
            raise InputError("each of the shifts must be a carseq.Shift")
        for _, fault in faults_in(shifts):
            raise InputError(fault)
        self.shifts, self.cuts = shifts, [0, *accumulate(shift.cars for shift in shifts)]
        self.places, self.last_day = self.cuts[-1], shifts[-1].day
        self._numbers = np.array([shift.day.toordinal() for shift in shifts])
        if not self.places:
            raise InputError("the shifts have no place for a car")

    @property
    def backlog_day(self) -> int:
        """The number of the day on which the backlog is taken to be built."""
        return self.last_day.toordinal() + 1

    def day_numbers(self, cars: int) -> np.ndarray:
        return np.repeat(self._numbers, np.diff(self.cuts))[:cars]

    def places_before(self, day_number: int) -> int:
        return self.cuts[np.searchsorted(self._numbers, day_number)]

    def shift_at(self, position: int) -> Shift:
        return self.shifts[bisect_right(self.cuts, position) - 1]

    @cached_property
    def days(self) -> tuple[date, ...]:
        """Those that have a shift, in order."""
        return tuple(dict.fromkeys(shift.day for shift in self.shifts))

    @cached_property
    def hours(self) -> list[Hours | None]:
        """Those of each shift."""
        return list(hours_of(self.shifts))

    @cached_property
    def _ends(self) -> list[datetime]:
        """A shift without hours is taken to last until midnight."""
        ends = (
            hours.end if hours else datetime.combine(shift.day, time.max)
            for shift, hours in zip(self.shifts, self.hours, strict=True)
        )
        return list(accumulate(ends, max))

    def times(self) -> Iterator[time | None]:
        """For each position, when its car starts."""
        for shift, hours in zip(self.shifts, self.hours, strict=True):
            for car in range(shift.cars):
                yield hours.start_of(car, shift.cars).time() if hours else None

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
        """Where the shifts have no hours, the moment stands for its whole day."""
        index = bisect_right(self._ends, moment)
        if index == len(self.shifts):
            return self.places
        hours, cars = self.hours[index], self.shifts[index].cars
        if hours is None:
            is_to_day_end = is_included and moment.date() >= self.shifts[index].day
            return self.places_by(moment.date()) if is_to_day_end else self.cuts[index]
        search = bisect_right if is_included else bisect_left
        return self.cuts[index] + search(range(cars), moment, key=lambda k: hours.start_of(k, cars))

    def day_of(self, limit: date) -> date:
        """The day that a `datetime` counts to. Within a night shift, that is the shift's."""
        if not isinstance(limit, datetime):
            return limit
        index = min(bisect_left(self._ends, limit), len(self.shifts) - 1)
        hours = self.hours[index]
        return (
            self.shifts[index].day if hours and hours.start <= limit <= hours.end else limit.date()
        )

    def has_cars_after(self, moment: datetime) -> bool:
        """Whether some cars of its day start after it, or may do so."""
        day = self.day_of(moment)
        first, stop = self.first_place_from(day), self.places_by(day)
        return first < stop and (self.places_by(moment) < stop or not self.has_hours_on(day))

    def has_hours_on(self, day: date) -> bool:
        """Whether each of that day's shifts has a start and an end."""
        first, stop = np.searchsorted(self._numbers, [day.toordinal(), day.toordinal() + 1])
        return all(self.hours[first:stop])

    def each(self, period: str) -> list[range]:
        """The positions of each shift, or of each day."""
        if period == SHIFT:
            return [range(*ends) for ends in pairwise(self.cuts)]
        return [
            range(self.places_before(n), self.places_before(n + 1))
            for n in np.unique(self._numbers).tolist()
        ]

    def stretches(self, text: str) -> list[range]:
        """The positions that a shift, a day, both, a range of those or a list of any means; none if
        it is not such a text. Each stretch stands by itself."""
        return shift_names.stretches(self, text)

    def repeated_weekday(self, text: str) -> str | None:
        """A weekday that the text names, if the shifts have several such, and it does not say
        `each`."""
        return shift_names.repeated_weekday(self, text)
