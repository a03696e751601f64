"""What is known of a column of values, apart from its cells."""

from dataclasses import dataclass
from datetime import date, tzinfo
from functools import cached_property

from carseq.errors import InputError, quoted

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "dmy", "mdy", "ymd"
DATE_ORDERS = {DAY_FIRST: "day first", MONTH_FIRST: "month first", YEAR_FIRST: "year first"}
POINT, COMMA = "point", "comma"
DECIMAL_MARKS = (POINT, COMMA)
LOCAL_ZONE = "local"
USUAL_DAY_ZERO = date(1899, 12, 30)
DAY_ZERO_OF_1904 = date(1904, 1, 1)

# A date that is further than this from the shifts is probably misread, or no date at all.
NEAR_DAYS = 366


@dataclass(frozen=True)
class Hints:
    """The first three are the user's flags.

    Attributes:
        header: The column's name.
        days: Those of the shifts, in order.
        day_zero: The day from which the column's spreadsheet numbers its days.
    """

    date_order: str | None = None
    decimal_mark: str | None = None
    time_zone: str | None = None
    header: str = ""
    days: tuple[date, ...] = ()
    day_zero: date = USUAL_DAY_ZERO

    def __post_init__(self) -> None:
        if self.date_order not in (None, *DATE_ORDERS):
            raise InputError(
                f"the date order is 'dmy', 'mdy' or 'ymd', not {quoted(self.date_order)}"
            )
        if self.decimal_mark not in (None, *DECIMAL_MARKS):
            raise InputError(
                f"the decimal mark is 'point' or 'comma', not {quoted(self.decimal_mark)}"
            )
        if self.time_zone:
            zone_called(self.time_zone)

    @cached_property
    def place(self) -> str:
        """The column, as messages name it."""
        return f"column {quoted(self.header)}" if self.header else "its column"

    def days_from_shifts(self, day: date) -> int:
        """It is 0 from their first day to their last."""
        return max(0, (self.days[0] - day).days, (day - self.days[-1]).days)

    def is_near(self, day: date) -> bool:
        """Whether there are shifts, and the day is within a year of them."""
        return bool(self.days) and self.days_from_shifts(day) <= NEAR_DAYS


NO_HINTS = Hints()


def zone_called(name: str) -> tzinfo | None:
    """None stands for this computer's own zone, as it does for `datetime.astimezone`."""
    if name == LOCAL_ZONE:
        return None
    from zoneinfo import ZoneInfo

    try:
        return ZoneInfo(name)
    except (LookupError, ValueError, OSError, TypeError):
        raise InputError(
            f"unknown time zone {quoted(name)}: give one such as Europe/Berlin, UTC or {LOCAL_ZONE}"
        ) from None
