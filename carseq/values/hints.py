"""What is known of a column of values, apart from its cells."""

from dataclasses import dataclass
from datetime import date, tzinfo
from functools import cached_property

from carseq.errors import InputError, quoted

# The values of --date-order.
DAY_FIRST = "dmy"
MONTH_FIRST = "mdy"
YEAR_FIRST = "ymd"
DATE_ORDERS = {DAY_FIRST: "day first", MONTH_FIRST: "month first", YEAR_FIRST: "year first"}

# The values of --decimal-mark.
POINT = "point"
COMMA = "comma"
DECIMAL_MARKS = (POINT, COMMA)

LOCAL_ZONE = "local"  # the value of --time-zone for this computer's own zone

# A workbook stores a date as the number of days since one of these two.
USUAL_DAY_ZERO = date(1899, 12, 30)
DAY_ZERO_OF_1904 = date(1904, 1, 1)

# A date that is more days than this from the shifts is probably misread, or no date at all. If it
# is raised, fewer dates are warned of, and more bare numbers pass for dates.
NEAR_DAYS = 366


@dataclass(frozen=True)
class Hints:
    """What helps to read a column: the user's flags, its name, the shifts and its workbook.

    Attributes:
        date_order: The value of `--date-order`, if it is given.
        decimal_mark: The value of `--decimal-mark`, if it is given.
        time_zone: The value of `--time-zone`, if it is given.
        header: The column's name.
        days: The days of the shifts, the earliest first.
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
        """How many days the day lies before the shifts' first day or after their last; else 0."""
        return max(0, (self.days[0] - day).days, (day - self.days[-1]).days)

    def is_near(self, day: date) -> bool:
        """Whether there are shifts, and the day is within a year of them."""
        return bool(self.days) and self.days_from_shifts(day) <= NEAR_DAYS


NO_HINTS = Hints()


def zone_called(name: str) -> tzinfo | None:
    """The time zone of that name. An unknown name is refused.

    None stands for this computer's own zone, as it does for `datetime.astimezone`.
    """
    if name == LOCAL_ZONE:
        return None
    from zoneinfo import ZoneInfo

    try:
        return ZoneInfo(name)
    except (LookupError, ValueError, OSError, TypeError):
        raise InputError(
            f"unknown time zone {quoted(name)}: give one such as Europe/Berlin, UTC or {LOCAL_ZONE}"
        ) from None
