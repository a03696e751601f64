"""Shifts. They only give names to the positions of one long line."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import accumulate, groupby, pairwise
from numbers import Integral

import numpy as np

from carseq.errors import InputError, quoted
from carseq.machine.foreign import settle_plainly
from carseq.names import key
from carseq.rules import dates

SHIFT, DAY = "shift", "day"
BACKLOG = "backlog"  # what a plan has for the shift of an order without a place
ONE_DAY = timedelta(days=1)
_TO = re.compile(r" (?:to|until|through|bis|[-\u2013]) |\.\.|\u2013|(?<=[^\W\d])-(?=[^\W\d])", re.I)


@dataclass(frozen=True)
class Shift:
    """A shift with places for some cars. One that passes midnight belongs to the day that it has.

    Args:
        day: Its date, or a text such as "2027-01-11".
        name: What rules and plans call it, such as "early".
        cars: How many it builds.
        start: When it begins, or a text such as "06:00". With `end`, it gives each car a time.
        end: When it ends.

    Raises:
        InputError: If a value is of the wrong kind.
    """

    day: date
    name: str
    cars: int
    start: time | None = None
    end: time | None = None

    def __post_init__(self) -> None:
        settle_plainly(self)
        if not isinstance(self.name, str) or key(self.name) in ("", BACKLOG):
            raise InputError(f"a shift cannot be called {quoted(self.name)}")
        if isinstance(self.cars, bool) or not isinstance(self.cars, Integral) or self.cars < 0:
            raise InputError(f"a shift's cars are a whole number, not {quoted(self.cars)}")
        settled = {"day": dates.one_day(self.day), "cars": int(self.cars)}
        settled |= {n: dates.time_of_day(t) for n in ("start", "end") if (t := getattr(self, n))}
        for name, value in settled.items():
            object.__setattr__(self, name, value)

    def __str__(self) -> str:
        return f"the shift {quoted(self.name)} of {dates.in_words(self.day)}"


def hours_of(shifts: Sequence[Shift]) -> Iterator[tuple[datetime, datetime] | None]:
    """Each one's start and end, if it has both. A start that is earlier than the last one of its
    day lies past midnight."""
    for day, own in groupby(shifts, lambda shift: shift.day):
        latest = datetime.combine(day, time())
        for shift in own:
            if shift.start is None or shift.end is None:
                yield None
                continue
            start, end = (datetime.combine(day, moment) for moment in (shift.start, shift.end))
            latest = start + ONE_DAY * (start < latest)
            yield latest, latest + ((end - start) % ONE_DAY or ONE_DAY)


def faults_in(shifts: Sequence[Shift]) -> Iterator[tuple[int, str]]:
    """The index of each shift that does not fit with those before it, and why."""
    seen, hours = set(), list(hours_of(shifts))
    for k, shift in enumerate(shifts):
        if (name := (shift.day, key(shift.name))) in seen:
            yield k, f"{shift} is named twice"
        elif k and shift.day < shifts[k - 1].day:
            yield k, f"{shift} comes after a later day"
        elif k and (own := hours[k]) and (before := hours[k - 1]) and own[0] < before[1]:
            yield (
                k,
                (
                    f"{shift} starts at {own[0]:%H:%M}, and overlaps {shifts[k - 1]}, which ends "
                    f"at {before[1]:%H:%M}"
                ),
            )
        seen.add(name)


class Calendar:
    """Positions count from 0. Days that are `numbers` are those of `date.toordinal`."""

    def __init__(self, shifts: Sequence[Shift]) -> None:
        if not all(isinstance(shift, Shift) for shift in shifts):
            raise InputError("each of the shifts must be a carseq.Shift")
        for _, fault in faults_in(shifts):
            raise InputError(fault)
        self.shifts, self._cuts = shifts, [0, *accumulate(shift.cars for shift in shifts)]
        self.places, self.last_day = self._cuts[-1], shifts[-1].day
        self._numbers = np.array([shift.day.toordinal() for shift in shifts])
        if not self.places:
            raise InputError("the shifts have no place for a car")

    @property
    def backlog_day(self) -> int:
        """The number of the day on which the backlog is taken to be built."""
        return self.last_day.toordinal() + 1

    def day_numbers(self, cars: int) -> np.ndarray:
        return np.repeat(self._numbers, np.diff(self._cuts))[:cars]

    def places_before(self, day_number: int) -> int:
        return self._cuts[np.searchsorted(self._numbers, day_number)]

    def shift_at(self, position: int) -> Shift:
        return self.shifts[bisect_right(self._cuts, position) - 1]

    def times(self) -> Iterator[time | None]:
        """For each position, when its car starts: a shift's cars follow at even intervals."""
        for shift, hours in zip(self.shifts, hours_of(self.shifts), strict=True):
            for k in range(shift.cars):
                yield (hours[0] + (hours[1] - hours[0]) * k / shift.cars).time() if hours else None

    def each(self, period: str) -> list[range]:
        """The positions of each shift, or of each day."""
        if period == SHIFT:
            return [range(*ends) for ends in pairwise(self._cuts)]
        return [
            range(self.places_before(n), self.places_before(n + 1))
            for n in np.unique(self._numbers).tolist()
        ]

    def days_called(self, text: str) -> list[date]:
        """Those of the shifts that a date, or the name of a weekday, means."""
        days = list(dict.fromkeys(shift.day for shift in self.shifts))
        if (weekday := dates.weekday(text)) is not None:
            return [day for day in days if day.weekday() == weekday]
        meant = {moment.date() for moment in dates.readings(text, as_number=True).values()}
        if len(found := [day for day in days if day in meant]) > 1:
            raise dates.either_way_round(text)
        return found

    def stretches(self, text: str) -> list[range]:
        """The positions that a shift, a day, both, a range of those or a list of any means; none if
        it is not such a text. Each stretch stands by itself."""
        for items in ([text], re.split(r"\s*(?:[,;&]|\band\b)\s*", text)):
            if all(found := [self._runs_called(item.strip()) for item in items]):
                runs = sorted({run for own in found for run in own})
                return [range(self._cuts[first], self._cuts[last + 1]) for first, last in runs]
        return []

    def _runs_called(self, text: str) -> list[tuple[int, int]]:
        """The first and last shift of each. A range is repeated wherever it fits."""
        if single := self._single(text):
            return single
        for match in _TO.finditer(text):
            starts, ends = (
                self._single(text[: match.start()].removeprefix("from ")),
                self._single(text[match.end() :]),
            )
            runs: list[tuple[int, int]] = []
            for first, _ in starts:
                last = next((last for _, last in ends if last >= first), None)
                if last is not None and not (runs and first <= runs[-1][1]):
                    runs.append((first, last))
            if runs:
                return runs
        return []

    def _single(self, text: str) -> list[tuple[int, int]]:
        parts = text.replace(",", " ").split()
        halves = ((" ".join(parts[:k]), " ".join(parts[k:])) for k in range(len(parts) + 1))
        for day, name in (pair for half in halves for pair in (half, half[::-1])):
            days = self.days_called(day) if day else None
            found = [
                k
                for k, shift in enumerate(self.shifts)
                if (days is None or shift.day in days) and (not name or is_called(shift, name))
            ]
            if found and name:
                return [(k, k) for k in found]
            if found and day:
                by_day = (list(own) for _, own in groupby(found, lambda k: self.shifts[k].day))
                return [(own[0], own[-1]) for own in by_day]
        return []


def is_called(shift: Shift, text: str) -> bool:
    """With or without the word "shift"."""
    own, name = (
        re.sub(r"^shift(?=.)|(?<=.)(shifts?|schicht)$", "", key(t)) for t in (shift.name, text)
    )
    return own == name
