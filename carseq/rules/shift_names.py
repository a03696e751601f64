"""The positions that a text such as `late`, `Tuesday` or `Mon late to Wed early` names.

A text is a list of items, an item may be a range, and each end of a range is a shift's name, a
day, or both. The functions below read those three levels in turn.

`shifts.py` builds on this module, which therefore knows nothing of it: `Timetable` and `NamedShift`
say what little it needs of a calendar and of a shift.
"""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time
from typing import NamedTuple, Protocol

from carseq.names import key
from carseq.values import calendar_words, dates
from carseq.values.hints import Hints
from carseq.values.when import DAYS_IN_A_WEEK, When

# What stands between the ends of a range: a word, a dash or two dots.
_TO = re.compile(r" (?:to|until|through|bis|[-\u2013]) |\.\.|\u2013|(?<=[^\W\d])-(?=[^\W\d])", re.I)
_BETWEEN_ITEMS = re.compile(r"\s*(?:[,;&]|\band\b)\s*")
_EACH = re.compile(r"\b(?:each|every) ", re.IGNORECASE)
_THE_WORD_SHIFT = re.compile(r"^shift(?=.)|(?<=.)(shifts?|schicht)$")  # before or behind a name
_TWO_NUMBERS = re.compile(r"\d\D+\d")
_WORD = re.compile(r"[^\W\d]+")
_OPEN_RANGE = re.compile(
    r"(?:(from|after|ab)|until|till|up to|to|(before)|bis) (.+?)(?: on(?:wards?)?)?", re.I
)
_WITH_A_TIME = re.compile(r"(?:(.+?) (?:at )?)?([01]?\d|2[0-3]):([0-5]\d)")
_LAST_DAY_NUMBER = date.max.toordinal()


class NamedShift(Protocol):
    """What a text can name a shift by."""

    @property
    def day(self) -> date: ...

    @property
    def name(self) -> str: ...


class Timetable(Protocol):
    """Shifts along a line, in which a text is looked up."""

    @property
    def shifts(self) -> Sequence[NamedShift]:
        """The shifts, from the first to the last."""

    @property
    def cuts(self) -> Sequence[int]:
        """The first position of each shift, and then the line's end."""

    @property
    def days(self) -> tuple[date, ...]:
        """The days that have a shift."""

    def first_place_from(self, limit: date) -> int:
        """The first position on or after a day, or a `datetime`."""


class _Named(NamedTuple):
    """Some shifts in a row, or a moment. A day without any shift can still start or end a range.

    `first` and `last` are its ends, each as a day and the index of a shift, so that they compare by
    time.
    """

    first: tuple[date, int]
    last: tuple[date, int]
    positions: range
    has_shifts: bool = True


def is_called(shift: NamedShift, text: str) -> bool:
    """Whether the text is the shift's name. Either may have the word "shift" in it, or not."""
    return _bare_name(shift.name) == _bare_name(text)


def _bare_name(name: str) -> str:
    return _THE_WORD_SHIFT.sub("", key(name))


def stretches(timetable: Timetable, text: str) -> list[range]:
    """The stretches that a text names; none if the text, or an item of its list, names nothing."""
    text = _EACH.sub("", text)
    # A date may have a comma in it, so the whole text is first tried as one item.
    for items in ([text], _BETWEEN_ITEMS.split(text)):
        named_by_item = [_named_by_item(timetable, item.strip()) for item in items]
        if all(named_by_item):
            all_named = [named for found in named_by_item for named in found]
            positions = {(named.first, named.last): named.positions for named in all_named}
            return [positions[ends] for ends in sorted(positions)]
    return []


def beginnings(timetable: Timetable, text: str) -> list[tuple[date, int]]:
    """The day and the first position of each shift, day or moment that a text may mean."""
    found = _named_singly(timetable, text.strip())
    with_shifts = [named for named in found if named.first[0] in timetable.days]
    return [(named.first[0], named.positions.start) for named in with_shifts or found]


def repeated_weekday(timetable: Timetable, text: str) -> str | None:
    """The name of a weekday in the text that the shifts have more than once.

    None if the text leaves no doubt, since it says `each`, or has a date.
    """
    if _EACH.search(text) or _TWO_NUMBERS.search(text):
        return None
    for word in _WORD.findall(text):
        days = [day for day in timetable.days if day.weekday() == calendar_words.weekday(word)]
        if len(days) > 1 and not any(is_called(shift, word) for shift in timetable.shifts):
            return calendar_words.day_in_words(days[0]).split()[0]
    return None


def _named_by_item(timetable: Timetable, text: str) -> list[_Named]:
    """What one item of a list names: shifts or days, or else a range from some to others."""
    singles = _named_singly(timetable, text)
    with_shifts = [named for named in singles if named.has_shifts]
    if with_shifts:
        return with_shifts
    for match in _TO.finditer(text):
        starts = _named_singly(timetable, text[: match.start()].removeprefix("from "))
        ends = _named_singly(timetable, text[match.end() :])
        ranges = _ranges(starts, ends)
        if ranges:
            return ranges
    # A whole day without shifts names no position, but is no slip. A mere moment is one.
    return _open_range(timetable, text) or ([] if ":" in text else singles)


def _open_range(timetable: Timetable, text: str) -> list[_Named]:
    """What a text such as `from Tuesday` or `until Wednesday 10:00` names."""
    match = _OPEN_RANGE.fullmatch(text)
    found = _named_singly(timetable, match[3]) if match else []
    if not match or not found:
        return []
    first_day = timetable.days[0]
    end = min(
        found, key=lambda one: (one.first[0] not in timetable.days, abs(one.first[0] - first_day))
    )
    if not match[1]:
        stop = end.positions.start if match[2] else end.positions.stop
        return [_Named((date.min, 0), end.last, range(stop))]
    start = end.positions.stop if match[1].lower() == "after" else end.positions.start
    return [_Named(end.first, (date.max, 0), range(start, timetable.cuts[-1]))]


def _ranges(starts: list[_Named], ends: list[_Named]) -> list[_Named]:
    """From each start to the first end that follows it.

    So a range such as `Mon to Wed` is repeated in every week, and is cut where the shifts begin
    and end.
    """
    ranges: list[_Named] = []
    without_shifts: list[_Named] = []
    for start in starts:
        if ranges and start.first <= ranges[-1].last:
            continue  # This start lies within the previous range.
        later = (end for end in ends if end.last >= start.first)
        end = next((end for end in later if end.positions.stop >= start.positions.start), None)
        if end is None:
            continue
        positions = range(start.positions.start, end.positions.stop)
        if positions or start.has_shifts or end.has_shifts:
            ranges.append(_Named(start.first, end.last, positions))
        else:
            without_shifts.append(_Named(start.first, end.last, positions, has_shifts=False))
    return ranges or without_shifts


def _named_singly(timetable: Timetable, text: str) -> list[_Named]:
    """What a shift's name, a day, or both together name."""
    without_shifts: list[_Named] = []
    for day, name in _as_day_and_name(text):
        called = []  # the indices of the shifts that have the name
        if name:
            called = [k for k, shift in enumerate(timetable.shifts) if is_called(shift, name)]
            if not called:
                continue
        if not day:
            return [_shifts(timetable, index, index) for index in called]
        found: list[_Named] = []
        for span in _days_called(timetable, day):
            found += _within(timetable, span, called)
        if any(named.has_shifts for named in found):
            return found
        if not without_shifts:
            without_shifts = found
    return without_shifts


def _as_day_and_name(text: str) -> Iterator[tuple[str, str]]:
    """Each way to cut the text into a day and a shift's name. Either may be first, or be empty."""
    words = text.replace(",", " ").split()
    for cut in range(len(words) + 1):
        front = " ".join(words[:cut])
        back = " ".join(words[cut:])
        yield front, back
        yield back, front


def _shifts(timetable: Timetable, first: int, last: int) -> _Named:
    """The shifts with the indices from `first` to `last`."""
    return _Named(
        first=(timetable.shifts[first].day, first),
        last=(timetable.shifts[last].day, last),
        positions=range(timetable.cuts[first], timetable.cuts[last + 1]),
    )


def _within(timetable: Timetable, span: When, called: list[int]) -> list[_Named]:
    """The shifts of a span of days; only those with the indices `called`, if there are any.

    A moment, or a span without shifts, gives just the place on the line at which it lies.
    """
    if span.has_time:
        cut = timetable.first_place_from(span.start)
        return [_without_shifts(span, bisect_right(timetable.cuts, cut) - 1, cut)]
    first = bisect_left(timetable.shifts, span.day, key=lambda shift: shift.day)
    stop = bisect_right(timetable.shifts, span.last_day, key=lambda shift: shift.day)
    if first == stop:
        return [_without_shifts(span, first, timetable.first_place_from(span.day))]
    if called:
        return [_shifts(timetable, index, index) for index in called if first <= index < stop]
    return [_shifts(timetable, first, stop - 1)]


def _without_shifts(span: When, shift_index: int, cut: int) -> _Named:
    first = (span.day, shift_index)
    last = (span.last_day, shift_index)
    return _Named(first, last, range(cut, cut), has_shifts=False)


def _days_called(timetable: Timetable, text: str) -> list[When]:
    """The days, weeks or moments that a text means, among those in or near the timetable."""
    weekday = calendar_words.weekday(text)
    if weekday is not None:
        return _each_such_weekday(timetable, weekday)
    timed = _WITH_A_TIME.fullmatch(text)
    if timed and (not timed[1] or calendar_words.weekday(timed[1]) is not None):
        clock = time(int(timed[2]), int(timed[3]))
        # A bare time is that of any day, also of those on which a range may begin or end.
        days = {when.day for number in range(7) for when in _each_such_weekday(timetable, number)}
        if timed[1]:
            days = {when.day for when in _days_called(timetable, timed[1])}
        return [When.at(datetime.combine(day, clock)) for day in sorted(days)]
    hints = Hints(days=timetable.days)
    meant = [when for when in dates.meanings(text, hints) if not when.unread]
    with_shifts = [when for when in meant if when.day in timetable.days]
    if len(with_shifts) > 1:
        raise dates.either_way_round(text)
    if with_shifts:
        return with_shifts
    if len(meant) == 1 and hints.is_near(meant[0].day):
        return meant
    return []


def _each_such_weekday(timetable: Timetable, weekday: int) -> list[When]:
    """That weekday in each week that has shifts, and in the weeks before and after those."""
    numbers = set()
    for day in timetable.days:
        in_its_week = day.toordinal() - day.weekday() + weekday
        numbers |= {in_its_week - DAYS_IN_A_WEEK, in_its_week, in_its_week + DAYS_IN_A_WEEK}
    valid = [number for number in sorted(numbers) if 0 < number <= _LAST_DAY_NUMBER]
    return [When(date.fromordinal(number)) for number in valid]
