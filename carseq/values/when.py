"""A date as it was written: a day, a moment on it, a calendar week or a month."""

from calendar import monthrange
from datetime import date, datetime, time, timedelta, timezone
from typing import NamedTuple

from carseq.values.calendar_words import date_in_words, month_in_words
from carseq.values.hints import zone_called

DAYS_IN_A_WEEK = 7
END_OF_DAY = time.max  # It stands for 24:00.
LAST_MINUTE = time(23, 59)  # Exports write this too, where they mean the end of the day.


class When(NamedTuple):
    """So many `days` from `day` on, or a moment on that day.

    Attributes:
        clock: The time of day. Midnight is no time, since that is how programs write a plain date.
        zone: The offset from UTC, if the text gave one.
        unread: A word beside the date that was not understood.
    """

    day: date
    days: int = 1
    clock: time | None = None
    zone: timedelta | None = None
    unread: str = ""

    @classmethod
    def at(cls, moment: datetime) -> "When":
        """Any zone is left behind: the time is taken as it stands."""
        clock = moment.time().replace(microsecond=0)
        return cls(moment.date(), clock=None if clock == time() else clock)

    @classmethod
    def of(cls, limit: date) -> "When":
        """From a day, or a `datetime`."""
        return cls.at(limit) if isinstance(limit, datetime) else cls(limit)

    @classmethod
    def week(cls, year: int, number: int) -> "When":
        """An ISO week, which starts on a Monday."""
        return cls(date.fromisocalendar(year, number, 1), DAYS_IN_A_WEEK)

    @classmethod
    def month(cls, year: int, number: int) -> "When":
        """A whole month."""
        return cls(date(year, number, 1), monthrange(year, number)[1])

    def __str__(self) -> str:
        """A text that can be read in only one way."""
        if self.days == DAYS_IN_A_WEEK:
            return "{}-W{:02}".format(*self.day.isocalendar())
        if self.days > 1:
            return month_in_words(self.day)
        if self.clock is None:
            return self.day.isoformat()
        return f"{self.day}T{'24:00:00' if self.is_end_of_day else self.clock}"

    @property
    def in_words(self) -> str:
        if self.days > 1:
            return f"{date_in_words(self.day)} to {date_in_words(self.last_day)}"
        return date_in_words(self.day) + (f" {self.clock:%H:%M}" if self.has_time else "")

    @property
    def last_day(self) -> date:
        return self.day + timedelta(self.days - 1)

    @property
    def start(self) -> datetime:
        return datetime.combine(self.day, self.clock or time())

    @property
    def end(self) -> datetime:
        return datetime.combine(self.last_day, self.clock or END_OF_DAY)

    @property
    def has_time(self) -> bool:
        """Whether it is a moment within its day, and not the day's start or end."""
        return self.clock is not None and self.clock < LAST_MINUTE

    @property
    def is_end_of_day(self) -> bool:
        return self.clock == END_OF_DAY

    def as_earliest(self) -> date:
        """The limit that it sets from below: a day, or a `datetime`."""
        if self.is_end_of_day and self.day < date.max:
            return self.day + timedelta(1)
        return self.day if self.clock is None else self.start

    def as_latest(self) -> date:
        """The limit that it sets from above: a day, or a `datetime`."""
        return self.start if self.has_time else self.last_day

    def in_zone(self, name: str) -> "When":
        """The same moment on the clocks of that zone. One without a zone is already local."""
        if self.zone is None or self.day.year in (date.min.year, date.max.year):
            return self
        moment = self.start.replace(tzinfo=timezone(self.zone))
        return When.at(moment.astimezone(zone_called(name)))
