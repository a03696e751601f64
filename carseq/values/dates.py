"""What one text can mean as a date, in a given order of day, month and year.

`written_date` takes only what is plainly a date. `expected_date` is for a cell that should hold
one, and also takes numbers such as 46398, and dates that lack their year.
"""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import lru_cache

from carseq.errors import InputError, quoted
from carseq.names import words
from carseq.values import calendar_words, clocks
from carseq.values.hints import DAY_FIRST, MONTH_FIRST, NO_HINTS, YEAR_FIRST, Hints
from carseq.values.when import END_OF_DAY, When

USUAL_ORDERS = (DAY_FIRST, MONTH_FIRST)
WEEKS, MONTHS = "weeks", "months"  # what a column of texts such as 02.2027 may count
LONGEST_TEXT = 80

# Only names that mean one offset all over the world, in hours from UTC.
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "JST": 9, "KST": 9}
_ZONES |= {"EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_TIME = re.compile(
    r"(?:[ ,]+(?:at |um |à |- )?|(?<=\d)T)"
    r"(?P<clock>\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?(?:[ap]\.? ?m\.?|uhr|h))?"
    r"|\d\d?h\d\d|\d\d?(?:\.\d\d)? ?(?:[ap]\.? ?m\.?|uhr|h)|(?<=\d{4} )\d\d?\.\d\d(?:\.\d\d)?"
    r"|(?<=T)\d{4}(?:\d\d)?)"
    rf" ?(?P<zone>{'|'.join(_ZONES)})?"
    r"(?:(?P<sign>[+-])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?)?"
    r"(?= \d{4}$|$)",  # Java and C put the year behind the time.
    re.IGNORECASE,
)
_LEADING_WORD = re.compile(r"([^\W\d]+)\.?,?\s+(?=\d+[-/.] ?\d)")
_TRAILING_WORD = re.compile(r",? ?\(?([^\W\d]{2,})\.?\)?$")
_YEAR_FIRST = re.compile(r"(\d{4})\s*[-/.年년]\s*(\d\d?)\s*[-/.月월]\s*(\d\d?)\s*[.日일]?")
_THREE_NUMBERS = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?")
_WEEK = rf"(?:calendar week|{'|'.join(calendar_words.WEEK_WORDS)}|w)\.? ?"
_DAY_OF_WEEK = re.compile(r"(\d{4})-?W(?:(\d\d?)-|(\d\d))([1-7])", re.IGNORECASE)
_WEEK_FORMS = (
    re.compile(rf"(?P<year>\d{{4}})[-/., ]*{_WEEK}(?P<week>\d\d?)", re.IGNORECASE),
    re.compile(rf"{_WEEK}(?P<week>\d\d?)(?:[-/., ]+| of )(?P<year>20\d\d|\d\d)", re.IGNORECASE),
    re.compile(rf"{_WEEK}(?P<year>20\d\d)[-/., ]+(?P<week>\d\d?)", re.IGNORECASE),
)
_PERIODS = (
    re.compile(r"(?P<number>\d\d?)[-/.,](?P<year>20\d\d)"),
    re.compile(r"(?P<year>20\d\d)[-/.](?P<number>\d\d?)"),
)
_LINKING_WORDS = ("de", "del", "of", "den", "le")
_NO_DATE = re.compile(r"[0./: -]*0[0./: -]*|1900-01-00|00?[./]0?1[./]1900|0?1/00?/1900|#")
# Programs write their own first day where a field has no date.
_FIRST_DAYS = {date(year, 1, 1) for year in (1, 1753, 1900, 1901, 1904, 1970)}
_FIRST_DAYS |= {date(1899, 12, 30), date(1899, 12, 31)}

DayReader = Callable[[str], When | None]


@lru_cache(maxsize=16_384)
def written_date(text: str, order: str) -> When | None:
    """For a text that is plainly a date, and one that exists in this order."""
    if not re.search(r"\d", text):
        return None
    return _whole_text(text, lambda rest: _written_day(rest, order))


def expected_date(text: str, order: str, hints: Hints, period: str | None = None) -> When | None:
    """For a text that should be a date. `period` says what its column counts, if not days."""

    def read_day(rest: str) -> When | None:
        if period:
            return _numbered_period(rest, period, hints) or _without_year(rest, order, hints)
        return _number_as_day(rest, order, hints) or _without_year(rest, order, hints)

    return written_date(text, order) or _whole_text(text, read_day)


def is_written_date(text: str) -> bool:
    """Whether the text is plainly a date, in one usual order or the other."""
    return any(written_date(text, order) for order in USUAL_ORDERS)


def meanings(text: str, hints: Hints = NO_HINTS) -> set[When]:
    """All that a lone text can mean, where a date is expected."""
    orders = [hints.date_order] if hints.date_order else USUAL_ORDERS
    found = (expected_date(text, order, hints) for order in orders)
    return {when for when in found if when}


def says_no_date(text: str) -> bool:
    """Whether it is what programs write for an empty date, such as 00.00.0000 or 1900-01-01."""
    when = written_date(text, DAY_FIRST) or written_date(text, MONTH_FIRST)
    return when.day in _FIRST_DAYS if when else bool(_NO_DATE.fullmatch(text))


def period_number(text: str) -> int | None:
    """The week or month in a text such as 02.2027, which does not say which of the two it is."""
    matches = (pattern.fullmatch(text) for pattern in _PERIODS)
    return next((int(match["number"]) for match in matches if match), None)


def either_way_round(text: str) -> InputError:
    """The refusal of a lone text that has two meanings."""
    return InputError(
        f"in {quoted(text)}, day and month could be either way round: write it as year-month-day, "
        "such as 2027-01-31"
    )


def one_day(value: object) -> date:
    """From a date, or from a text that can mean only one day."""
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    days = {when.day for when in meanings(str(value)) if when.days == 1}
    if len(days) > 1:
        raise either_way_round(str(value))
    if not days:
        raise InputError(f"{quoted(value)} is not a date")
    return days.pop()


def _whole_text(text: str, read_day: DayReader) -> When | None:
    """Takes any time and weekday off the text, and reads the rest as a day."""
    if len(text) > LONGEST_TEXT:
        return None
    text = " ".join(unicodedata.normalize("NFKC", text).split())
    timed = _TIME.search(text)
    if timed:
        text = text[: timed.start()] + text[timed.end() :]
    try:
        when = read_day(text) or _beside_a_word(text, read_day)
        return _with_time(when, timed) if when and timed else when
    except (ValueError, OverflowError):  # There is no such day.
        return None


def _beside_a_word(text: str, read_day: DayReader) -> When | None:
    """Such as `Mon 11.01.2027`. A first word that is not the day's weekday is kept as unread."""
    leading = _LEADING_WORD.match(text)
    if leading and (when := read_day(text[leading.end() :])):
        is_weekday = calendar_words.may_name_weekday(leading[1], when.day)
        return when if is_weekday else when._replace(unread=leading[1])
    trailing = _TRAILING_WORD.search(text)
    if trailing and (when := read_day(text[: trailing.start()])):
        return when if calendar_words.may_name_weekday(trailing[1], when.day) else None
    return None


def _with_time(when: When, timed: re.Match[str]) -> When | None:
    elapsed = clocks.since_midnight(timed["clock"])
    if elapsed is None or when.days > 1:
        return None
    zone = None
    if timed["zone"] or timed["sign"]:
        offset = timedelta(hours=int(timed["hours"] or 0), minutes=int(timed["minutes"] or 0))
        named = timedelta(hours=_ZONES[(timed["zone"] or "UTC").upper()])
        zone = named - offset if timed["sign"] == "-" else named + offset
    if elapsed == clocks.ONE_DAY:
        return when._replace(clock=END_OF_DAY, zone=zone)
    return When.at(when.start + elapsed)._replace(zone=zone, unread=when.unread)


def _written_day(text: str, order: str) -> When | None:
    match = _YEAR_FIRST.fullmatch(text)
    if match:
        return When(date(*map(int, match.groups())))
    match = _THREE_NUMBERS.fullmatch(text)
    if match:
        return When(_of_three_numbers(match[1], match[3], match[4], order, match[2] == "."))
    match = _DAY_OF_WEEK.fullmatch(text)
    if match:
        return When(date.fromisocalendar(int(match[1]), int(match[2] or match[3]), int(match[4])))
    for pattern in _WEEK_FORMS:
        match = pattern.fullmatch(text)
        if match:
            return When.week(_year(match["year"]), int(match["week"]))
    return _in_words(text)


def _of_three_numbers(first: str, second: str, third: str, order: str, has_dots: bool) -> date:
    if order == YEAR_FIRST and len(third) == 2:
        return date(_year(first), int(second), int(third))
    if order == MONTH_FIRST and not has_dots:  # Nobody puts the month first with dots.
        return date(_year(third), int(first), int(second))
    if order == YEAR_FIRST and not has_dots:
        raise ValueError("the year is not first")
    return date(_year(third), int(second), int(first))


def _numbers_and_names(text: str) -> tuple[list[str], list[str]]:
    without_endings = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b", " ", text)
    parts = re.findall(r"\d+|[^\d ]+", " ".join(words(without_endings)))
    names = [part for part in parts if not part.isdecimal() and part not in _LINKING_WORDS]
    return [part for part in parts if part.isdecimal()], names


def _in_words(text: str) -> When | None:
    """Such as `11 Jan 2027`, `January 11th, 2027` or `lunes, 11 de enero de 2027`."""
    numbers, names = _numbers_and_names(text)
    month = calendar_words.month(names[-1]) if len(names) in (1, 2) else None
    if month is None or re.search(r"[<>~?≤≥]", text):
        return None
    if len(numbers) == len(names) == 1 and re.fullmatch(r"20\d\d", numbers[0]):
        return When.month(int(numbers[0]), month)
    if len(numbers) != 2:
        return None
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    if len(year) not in (2, 4):
        return None
    when = When(date(_year(year), month, int(day)))
    if len(names) == 1 or calendar_words.may_name_weekday(names[0], when.day):
        return when
    return when._replace(unread=names[0]) if calendar_words.weekday(names[0]) is not None else None


def _year(digits: str) -> int:
    return 2000 + int(digits) if len(digits) <= 2 else int(digits)


def _number_as_day(text: str, order: str, hints: Hints) -> When | None:
    if re.fullmatch(r"[3-5]\d{4}([.,]\d+)?", text):  # A spreadsheet numbers its days.
        seconds = round(float(text.replace(",", ".")) * clocks.ONE_DAY.total_seconds())
        return When.at(datetime.combine(hints.day_zero, time()) + timedelta(seconds=seconds))
    digits = re.sub(r"\.0$", "", text)
    if re.fullmatch(r"20\d{6}(\d{4}|\d{6})?", digits):
        with suppress(ValueError):  # 20012027 is the 20th of January.
            return When.at(datetime.strptime(digits.ljust(14, "0"), "%Y%m%d%H%M%S"))
    if not re.fullmatch(r"\d{6}|\d{7,8}", digits):
        return None
    # Such a number may be anything, so it is a date only with a flag, or near the shifts.
    digits = digits.zfill(8) if len(digits) == 7 else digits
    for tried in [order] if hints.date_order else [order, YEAR_FIRST]:
        with suppress(ValueError):
            day = _of_three_numbers(digits[:2], digits[2:4], digits[4:], tried, has_dots=False)
            if hints.is_near(day) or (hints.date_order and not hints.days):
                return When(day)
    return None


def _numbered_period(text: str, period: str, hints: Hints) -> When | None:
    make = When.week if period == WEEKS else When.month
    for pattern in (*_PERIODS, re.compile(r"(?P<year>20\d\d)(?P<number>\d\d)")):
        match = pattern.fullmatch(text)
        if match:
            return make(int(match["year"]), int(match["number"]))
    if re.fullmatch(r"\d\d?", text):
        return _nearest(lambda year: make(year, int(text)), hints)
    return _number_as_day(text, DAY_FIRST, hints)


def _without_year(text: str, order: str, hints: Hints) -> When | None:
    """Such as `11.01.`, `11 Jan`, `KW 2` or `Tuesday`. The shifts tell which one is meant."""
    weekday = calendar_words.weekday(text)
    if weekday is not None:
        days = [day for day in hints.days if day.weekday() == weekday]
        return When(days[0]) if len(days) == 1 else None
    week = re.fullmatch(rf"{_WEEK}(\d\d?)", text, re.IGNORECASE)
    if week:
        return _nearest(lambda year: When.week(year, int(week[1])), hints)
    numbers, names = _numbers_and_names(text)
    if re.fullmatch(r"\d\d?/\d\d?|\d\d?\. ?\d\d?\.", text):
        day, month = map(int, numbers if order == DAY_FIRST or "." in text else numbers[::-1])
    elif len(numbers) == len(names) == 1 and not re.search(r"[<>~?≤≥]", text):
        day, month = int(numbers[0]), calendar_words.month(names[0]) or 0
    else:
        return None
    return _nearest(lambda year: When(date(year, month, day)), hints)


def _nearest(in_year: Callable[[int], When], hints: Hints) -> When | None:
    if not hints.days:
        return None
    found = []
    for year in range(hints.days[0].year - 1, hints.days[-1].year + 2):
        with suppress(ValueError):
            found.append(in_year(year))
    return min(found, key=lambda when: hints.days_from_shifts(when.day), default=None)
