"""Dates as people type them and as spreadsheets store them."""

import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from functools import lru_cache

from carseq.errors import InputError, quoted
from carseq.names import words

DAY_FIRST, MONTH_FIRST = ORDERS = ("day first", "month first")
Readings = dict[str, datetime]  # by the order of day and month

_DAY_ZERO = datetime(1899, 12, 30)  # of a spreadsheet's day numbers
_TIME = re.compile(
    r"(?:[ ,]+|T)(\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)?(?:Z|[+-]\d\d:?\d\d)?$", re.I
)
_CLOCK = re.compile(r"(\d\d?)(?:[:.h]?(\d\d)(?::\d\d(?:\.\d+)?)?)? ?(?:([ap])\.?m\.?|h|uhr)?", re.I)
_DAY_BEFORE_CLOCK = re.compile(r"^(\d{4}-\d\d-\d\d(T| |$)|\d days?, )")
_YEAR_FIRST = re.compile(r"(\d{4})\s*[-/.年년]\s*(\d\d?)\s*[-/.月월]\s*(\d\d?)\s*[.日일]?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_WEEKDAY = re.compile(r"^[^\W\d]+\.?,?\s+(?=\d+[-/.]\d+[-/.]\d)")
_ISO_WEEK = re.compile(r"(\d{4})-?W(\d\d?)-?([1-7])", re.I)
# Each month's names in English, German, French, Spanish and Italian. Three letters of one will do.
_MONTHS = (
    "january januar janner janvier enero gennaio",
    "february februar fevrier febrero febbraio",
    "march marz maerz mrz mars marzo",
    "april avril abril aprile",
    "may mai mayo maggio",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august aout agosto",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember decembre diciembre dicembre",
)
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag "
    "freitag samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes "
    "miercoles jueves viernes sabado domingo lunedi martedi mercoledi giovedi venerdi sabato "
    "domenica"
)


@lru_cache(maxsize=4096)
def readings(text: str, as_number: bool = False) -> Readings:
    """What the text means in each order of day and month that it can be read in; empty if it is
    no date. With `as_number`, so are 20270111 and a spreadsheet's day number, 46398."""
    text, clock = text.strip(), timedelta()
    if match := _TIME.search(text):
        hour = int(match[1]) % 12 + 12 * (match[4].lower() == "pm") if match[4] else int(match[1])
        clock = timedelta(hours=hour, minutes=int(match[2]), seconds=int(match[3] or 0))
        text = text[: match.start()]
    found = {}
    for order in ORDERS:
        try:
            if day := _day(_WEEKDAY.sub("", text), order, as_number):
                found[order] = day + clock
        except (ValueError, OverflowError):  # There is no such day in this order.
            continue
    return found


def _day(text: str, order: str, as_number: bool) -> datetime | None:
    if match := _YEAR_FIRST.fullmatch(text):
        return datetime(int(match[1]), int(match[2]), int(match[3]))
    if match := _YEAR_LAST.fullmatch(text):
        day, month = int(match[1]), int(match[3])
        if order == MONTH_FIRST and match[2] != ".":  # Nobody puts the month first with dots.
            day, month = month, day
        return datetime(_year(match[4]), month, day)
    if match := _ISO_WEEK.fullmatch(text):
        return datetime.fromisocalendar(int(match[1]), int(match[2]), int(match[3]))
    if as_number and re.fullmatch(r"20\d{6}", text):
        return datetime(int(text[:4]), int(text[4:6]), int(text[6:]))
    if as_number and re.fullmatch(r"[3-5]\d{4}(\.\d+)?", text):
        return _DAY_ZERO + timedelta(seconds=round(float(text) * 86_400))
    return _day_in_words(text)


def _day_in_words(text: str) -> datetime | None:
    """Such as `11 Jan 2027`, `January 11th, 2027` or `lunes, 11 de enero de 2027`."""
    parts = words(re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|(?<=\d)(?=[^\W\d])", " ", text[:60]))
    parts = re.findall(r"\d+|\D+", " ".join(parts).replace(" ", "\0"))
    numbers = [part for part in parts if part.isdecimal()]
    names = [n for part in parts if not part.isdecimal() for n in part.split("\0") if n]
    names = [name for name in names if name not in ("de", "del", "of", "den", "le")]
    if len(names) == 2 and any(day.startswith(names[0]) for day in _WEEKDAYS.split()):
        del names[0]
    if len(numbers) != 2 or len(names) != 1 or len(names[0]) < 3:
        return None
    months = [k for k, own in enumerate(_MONTHS, 1) if f" {names[0]}" in f" {own}"]
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    is_date = len(months) == 1 and len(year) in (2, 4)
    return datetime(_year(year), months[0], int(day)) if is_date else None


def _year(digits: str) -> int:
    return int(digits) + 2000 * (len(digits) == 2)


def orders_of(dates: Iterable[Readings]) -> list[str]:
    """The orders in which all of a column's dates can be read; both if they do not agree."""
    found = [one for one in dates if one]
    return [order for order in ORDERS if all(order in one for one in found)] or list(ORDERS)


def in_words(day: date) -> str:
    return f"{day.day} {_MONTHS[day.month - 1].split()[0].capitalize()} {day.year}"


def weekday(text: str) -> int | None:
    """0 for Monday. Three letters of its name will do, and so will the two that German uses."""
    name, names = "".join(words(text)), _WEEKDAYS.split()
    found = {
        k % 7
        for k, own in enumerate(names)
        if own.startswith(name) and len(name) >= 3 - (7 <= k < 14)
    }
    return found.pop() if len(found) == 1 else None


def day_in_words(day: date) -> str:
    return f"{_WEEKDAYS.split()[day.weekday()].capitalize()} {in_words(day)}"


def either_way_round(text: str) -> InputError:
    return InputError(
        f"in {quoted(text)}, day and month could be either way round: write it as year-month-day, "
        "such as 2027-01-31"
    )


def one_day(value: object) -> date:
    """From a date, or from a text that can mean only one."""
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    days = {moment.date() for moment in readings(str(value), as_number=True).values()}
    if len(days) > 1:
        raise either_way_round(str(value))
    if not days:
        raise InputError(f"{quoted(value)} is not a date")
    return days.pop()


def time_of_day(value: object) -> time:
    """From a time, or from a text such as 06:00, 6.30, 6h30, 0630 or 2 pm. A spreadsheet may also
    have put a day before it, or left it as a fraction of a day."""
    if isinstance(value, time):
        return value
    text = _DAY_BEFORE_CLOCK.sub("", str(value).strip()) or "0"
    if re.fullmatch(r"0[.,]\d+", text) and text[2:] not in ("00", "15", "30", "45"):
        minutes = round(float(text.replace(",", ".")) * 24 * 60)
        return time(minutes // 60 % 24, minutes % 60)
    if match := _CLOCK.fullmatch(text):
        hour, minute, half = int(match[1]), int(match[2] or 0), (match[3] or "").lower()
        if minute < 60 and hour * 60 + minute <= (12 * 60 + 59 if half else 24 * 60):
            return time((hour % 12 + 12 * (half == "p") if half else hour) % 24, minute)
    raise InputError(f"{quoted(value)} is not a time of day: write it as 06:00")
