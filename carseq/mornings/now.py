"""Where on the line `--now` is, and which of a plan's places lie before it."""

from bisect import bisect_left, bisect_right
from datetime import date
from typing import NamedTuple

from carseq.errors import Finding, InputError, Remedy, quoted
from carseq.names import key
from carseq.restrictions.old_plan import Slot
from carseq.rules.shifts import Calendar, needs_shifts
from carseq.values.calendar_words import date_in_words

Now = str | date
NOW = "the time that the line has reached"  # This is what messages call the value of `--now`.


class Cut(NamedTuple):
    """The first place that is not past: its position among the shifts' places, and the index of its
    shift."""

    position: int
    shift: int

    @classmethod
    def at(cls, calendar: Calendar, position: int) -> "Cut":
        if position >= calendar.places:
            raise InputError(f"no place is left to plan: {_extent(calendar)}")
        return cls(position, bisect_right(calendar.cuts, position) - 1)


def cut_for(calendar: Calendar | None, now: Now) -> Cut:
    """For a day, a shift or a time."""
    if not calendar:
        raise needs_shifts(NOW)
    if not isinstance(now, str | date):
        raise InputError(f"now is a day, a shift or a time, not {quoted(now)}")
    text = now if isinstance(now, str) else now.isoformat()
    named = calendar.beginnings(text)
    if not named:
        raise InputError(
            f"cannot read {quoted(text)} as {NOW}: give a day, a shift or a time, such as "
            f"'{calendar.days[0]}', '{calendar.days[0]} {calendar.shifts[0].name}' or "
            f"'{calendar.days[0]} 10:30'"
        )
    inside = [(day, p) for day, p in named if calendar.days[0] <= day and p < calendar.places]
    if not inside:
        raise InputError(f"{NOW}, {quoted(text)}, is outside the shifts: {_extent(calendar)}")
    if len(inside) > 1:
        what = f"the shifts have {quoted(text)} more than once"
        raise InputError(Finding(what, ": give {} with a date", Remedy("--now")))
    return Cut.at(calendar, inside[0][1])


def _extent(calendar: Calendar) -> str:
    return f"they run from {date_in_words(calendar.days[0])} to {date_in_words(calendar.last_day)}"


class Places:
    """Finds the slots of an earlier plan among today's shifts."""

    def __init__(self, calendar: Calendar) -> None:
        self._calendar = calendar
        self._days = [shift.day for shift in calendar.shifts]
        self._index = {(shift.day, key(shift.name)): k for k, shift in enumerate(calendar.shifts)}

    def shift_of(self, slot: Slot) -> int:
        """The index of its shift, or -1 if that was before them all. A shift that the table lacks
        counts as the last one before its day, or else as the first of its day."""
        assert slot.day
        known = self._index.get((slot.day, key(slot.shift or "")))
        if known is not None:
            return known
        first = bisect_left(self._days, slot.day)
        has_its_day = self._days[first : first + 1] == [slot.day]
        return first if has_its_day and (first or not slot.shift) else first - 1

    def position_of(self, slot: Slot, turn: int) -> int:
        """Its position, or -1 before the shifts. It is the slot number `turn` of its shift in the
        plan, which tells where it has no time."""
        index = self.shift_of(slot)
        if index < 0:
            return -1
        hours, first, stop = self._calendar.hours[index], *self._calendar.cuts[index : index + 2]
        if hours and slot.starts is not None:
            moment = hours.moment_at(slot.starts)
            return min(stop, max(first, self._calendar.first_place_from(moment)))
        return min(stop, first + turn)


def at_a_whole_minute(calendar: Calendar, cut: Cut) -> Cut:
    """The first place of the same minute. A plan's times have no seconds, so only such a place can
    be found again from the plan."""
    hours = calendar.hours[cut.shift]
    if not hours:
        return cut
    start = hours.start_of(cut.position - calendar.cuts[cut.shift], calendar.shifts[cut.shift].cars)
    return Cut.at(calendar, calendar.first_place_from(start.replace(second=0, microsecond=0)))
