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
    """A run of whole days, or a moment on one day.

    Attributes:
        day: The first day.
        days: How many days it lasts: 1, 7 for a week, or the length of a month.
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
        """The moment as it stands on its own clock, to the second. Any zone is dropped."""
        clock = moment.time().replace(microsecond=0)
        return cls(moment.date(), clock=None if clock == time() else clock)

    @classmethod
    def of(cls, limit: date) -> "When":
        """The day that a `date` stands for, or the moment that a `datetime` stands for."""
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
            year, week, _ = self.day.isocalendar()
            return f"{year}-W{week:02}"
        if self.days > 1:
            return month_in_words(self.day)
        if self.clock is None:
            return self.day.isoformat()
        if self.is_end_of_day:
            return f"{self.day}T24:00:00"
        return f"{self.day}T{self.clock}"

    @property
    def in_words(self) -> str:
        """The date as messages give it, such as `11 January 2027 06:00`."""
        if self.days > 1:
            return f"{date_in_words(self.day)} to {date_in_words(self.last_day)}"
        if self.has_time:
            return f"{date_in_words(self.day)} {self.clock:%H:%M}"
        return date_in_words(self.day)

    @property
    def last_day(self) -> date:
        return self.day + timedelta(self.days - 1)

    @property
    def start(self) -> datetime:
        """The moment itself, or else the midnight at which the first day begins."""
        return datetime.combine(self.day, self.clock or time())

    @property
    def end(self) -> datetime:
        """The moment itself, or else the end of the last day."""
        return datetime.combine(self.last_day, self.clock or END_OF_DAY)

    @property
    def has_time(self) -> bool:
        """Whether it is a moment within its day, and not the day's start or end."""
        return self.clock is not None and self.clock < LAST_MINUTE

    @property
    def is_end_of_day(self) -> bool:
        return self.clock == END_OF_DAY

    def as_earliest(self) -> date:
        """The limit that this sets as an earliest date: a day, or a `datetime`."""
        if self.is_end_of_day and self.day < date.max:
            return self.day + timedelta(1)
        return self.day if self.clock is None else self.start

    def as_latest(self) -> date:
        """The limit that this sets as a latest date: a day, or a `datetime`."""
        return self.start if self.has_time else self.last_day

    def in_zone(self, name: str) -> "When":
        """The same moment on the clocks of the named zone. One without a zone is already local."""
        if self.zone is None or self.day.year in (date.min.year, date.max.year):
            return self
        moment = self.start.replace(tzinfo=timezone(self.zone))
        return When.at(moment.astimezone(zone_called(name)))
