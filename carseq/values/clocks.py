"""What one text can mean as a time of day."""

import re
import unicodedata
from datetime import datetime, time, timedelta
from fractions import Fraction

from carseq.errors import InputError, quoted
from carseq.values import numbers

ONE_DAY = timedelta(days=1)

# The styles in which a number with decimals may stand for a time, here for half past six.
HOURS_AND_MINUTES = "hours and minutes"  # 6.30
DECIMAL_HOURS = "hours"  # 6.5
PART_OF_A_DAY = "part of a day"  # 0.2708

_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:[:.h]?(?P<minute>[0-5]\d)(?:[:.]?(?P<second>[0-5]\d)(?:[.,]\d+)?)?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|h|hrs|uhr)?"
)
_DECIMAL = re.compile(r"(\d\d?)[.,](\d{1,20})")
_MINUTES_IN_TWO_DAYS = 2 * 24 * 60


def since_midnight(text: str) -> timedelta | None:
    """The time since midnight that a text such as 06:00, 6.30, 6h30, 0630 or 2 pm stands for.

    The hours of a night may run on past 24, as in 30:00. A text that is no time gives None.
    """
    text = unicodedata.normalize("NFKC", text).strip().lower()
    match = _CLOCK.fullmatch(text)
    if not match:
        minutes = numbers.duration(text)  # A spreadsheet keeps 30:00 as a duration.
        if minutes is None or minutes >= _MINUTES_IN_TWO_DAYS:
            return None
        return timedelta(minutes=float(minutes))
    hour = int(match["hour"])
    if match["half"]:  # The text says am or pm.
        if hour > 12:
            return None
        hour %= 12
        if match["half"] == "p":
            hour += 12
    if hour > 24 and (hour >= 48 or ":" not in text):
        return None
    seconds = 60 * int(match["minute"] or 0) + int(match["second"] or 0)
    return timedelta(hours=hour, seconds=seconds)


def decimal_readings(text: str) -> dict[str, timedelta]:
    """The time since midnight that a number with decimals means, in each style that can read it.

    Any other text gives an empty dict.
    """
    match = _DECIMAL.fullmatch(text.strip())
    if not match or int(match[1]) > 24:
        return {}
    number = float(Fraction(f"{match[1]}.{match[2]}"))
    found = {DECIMAL_HOURS: timedelta(hours=number)}
    minutes = match[2].ljust(2, "0")  # A spreadsheet keeps 6.30 as 6.3.
    if len(minutes) == 2 and int(minutes) < 60:
        found[HOURS_AND_MINUTES] = timedelta(hours=int(match[1]), minutes=int(minutes))
    if number < 2:
        found[PART_OF_A_DAY] = timedelta(days=number)
    return found


def on_the_clock(elapsed: timedelta) -> time:
    """The time of day so long after midnight.

    It is rounded to the nearest minute, since an export may end a shift at 13:59:59.
    """
    minutes = int(elapsed.total_seconds() + 30) // 60
    return (datetime.min + timedelta(minutes=minutes) % ONE_DAY).time()


def not_a_time(value: object) -> InputError:
    """The refusal of a value that is no time of day."""
    return InputError(f"{quoted(value)} is not a time of day: write it as 06:00")
