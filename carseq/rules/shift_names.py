"""The positions that a text such as `late`, `Tuesday` or `Mon late to Wed early` names."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from datetime import date
from typing import TYPE_CHECKING, NamedTuple

from carseq.names import key
from carseq.values import calendar_words, dates
from carseq.values.hints import Hints
from carseq.values.when import DAYS_IN_A_WEEK, When

if TYPE_CHECKING:
    from carseq.rules.shifts import Calendar, Shift

_TO = re.compile(r" (?:to|until|through|bis|[-\u2013]) |\.\.|\u2013|(?<=[^\W\d])-(?=[^\W\d])", re.I)
_EACH = re.compile(r"\b(?:each|every) ", re.IGNORECASE)
_LAST_DAY_NUMBER = date.max.toordinal()


class _Named(NamedTuple):
    """Some shifts in a row, or a moment. A day without any shift can still start or end a range.

    `first` and `last` put it in order among others, each as a day and the index of a shift.
    """

    first: tuple[date, int]
    last: tuple[date, int]
    positions: range
    has_shifts: bool = True


def is_called(shift: "Shift", text: str) -> bool:
    """With or without the word "shift"."""
    own, name = (
        re.sub(r"^shift(?=.)|(?<=.)(shifts?|schicht)$", "", key(t)) for t in (shift.name, text)
    )
    return own == name


def stretches(calendar: "Calendar", text: str) -> list[range]:
    """None if the text, or an item of its list, names nothing."""
    text = _EACH.sub("", text)
    for items in ([text], re.split(r"\s*(?:[,;&]|\band\b)\s*", text)):
        found = [_called(calendar, item.strip()) for item in items]
        if all(found):
            runs = {named[:2]: named.positions for own in found for named in own}
            return [runs[ends] for ends in sorted(runs)]
    return []


def repeated_weekday(calendar: "Calendar", text: str) -> str | None:
    """The name of a weekday in the text that the shifts have more than once."""
    if _EACH.search(text) or re.search(r"\d\D+\d", text):
        return None
    for word in re.findall(r"[^\W\d]+", text):
        days = [day for day in calendar.days if day.weekday() == calendar_words.weekday(word)]
        if len(days) > 1 and not any(is_called(shift, word) for shift in calendar.shifts):
            return calendar_words.day_in_words(days[0]).split()[0]
    return None


def _called(calendar: "Calendar", text: str) -> list[_Named]:
    """A range is repeated wherever it fits, and is cut where the shifts begin and end."""
    single = [named for named in _single(calendar, text) if named.has_shifts]
    if single:
        return single
    for match in _TO.finditer(text):
        starts = _single(calendar, text[: match.start()].removeprefix("from "))
        ends = _single(calendar, text[match.end() :])
        runs: list[_Named] = []
        for start in starts:
            end = next((end for end in ends if end.last >= start.first), None)
            if end and not (runs and start.first <= runs[-1].last):
                positions = range(start.positions.start, end.positions.stop)
                if positions or start.has_shifts or end.has_shifts:
                    runs.append(_Named(start.first, end.last, positions))
        if runs:
            return runs
    return []


def _single(calendar: "Calendar", text: str) -> list[_Named]:
    """A shift's name, a day, or both, in either order."""
    parts = text.replace(",", " ").split()
    halves = ((" ".join(parts[:k]), " ".join(parts[k:])) for k in range(len(parts) + 1))
    without_shifts: list[_Named] = []
    for day, name in (pair for half in halves for pair in (half, half[::-1])):
        called = [k for k, shift in enumerate(calendar.shifts) if name and is_called(shift, name)]
        if name and not called:
            continue
        if not day:
            return [_shifts(calendar, k, k) for k in called]
        spans = _days_called(calendar, day)
        found = [named for span in spans for named in _within(calendar, span, called)]
        if any(named.has_shifts for named in found):
            return found
        without_shifts = without_shifts or found
    return without_shifts


def _shifts(calendar: "Calendar", first: int, last: int) -> _Named:
    positions = range(calendar.cuts[first], calendar.cuts[last + 1])
    return _Named((calendar.shifts[first].day, first), (calendar.shifts[last].day, last), positions)


def _within(calendar: "Calendar", span: When, called: list[int]) -> Iterator[_Named]:
    """The shifts of those days; only those that are `called` so, if the text has a name."""
    first = bisect_left(calendar.shifts, span.day, key=lambda shift: shift.day)
    stop = bisect_right(calendar.shifts, span.last_day, key=lambda shift: shift.day)
    if span.has_time or first == stop:
        cut = calendar.first_place_from(span.start if span.has_time else span.day)
        index = bisect_right(calendar.cuts, cut) - 1 if span.has_time else first
        yield _Named((span.day, index), (span.last_day, index), range(cut, cut), has_shifts=False)
    elif called:
        yield from (_shifts(calendar, k, k) for k in called if first <= k < stop)
    else:
        yield _shifts(calendar, first, stop - 1)


def _days_called(calendar: "Calendar", text: str) -> list[When]:
    """A weekday means each such day, from the week before the shifts to the week after."""
    weekday = calendar_words.weekday(text)
    if weekday is not None:
        weeks = (-DAYS_IN_A_WEEK, 0, DAYS_IN_A_WEEK)
        numbers = {d.toordinal() + weekday - d.weekday() + w for d in calendar.days for w in weeks}
        return [When(date.fromordinal(n)) for n in sorted(numbers) if 0 < n <= _LAST_DAY_NUMBER]
    hints = Hints(days=calendar.days)
    meant = [when for when in dates.meanings(text, hints) if not when.unread]
    with_shifts = [when for when in meant if when.day in calendar.days]
    if len(with_shifts) > 1:
        raise dates.either_way_round(text)
    if with_shifts or len(meant) != 1:
        return with_shifts
    return meant if hints.is_near(meant[0].day) else []
