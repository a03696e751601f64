"""What one text can mean as a date, in a given *date order*: day, month or year first.

`written_date` takes only what is plainly a date. `expected_date` is for a cell that should hold
one, and also takes numbers such as 46398, and dates that lack their year.

The private readers give None for a text that is not of their form. They raise a ValueError for one
that is, but names no real day, such as 31.02.2027; `_whole_text` catches it.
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
# The periods that a column of texts such as 02.2027 may count.
WEEKS = "weeks"
MONTHS = "months"
LONGEST_TEXT = 80  # in characters. If it is raised, longer remarks are searched for a date too.

# Only names that mean one offset all over the world, in hours from UTC.
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "JST": 9, "KST": 9}
_ZONES |= {"EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
# The time of day behind a date.
_TIME = re.compile(
    r"(?:[ ,]+(?:at |um |à |- )?|(?<=\d)T)"  # what parts it from the date
    r"(?P<clock>\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?(?:[ap]\.? ?m\.?|uhr|h))?"  # 6:30:00 pm
    r"|\d\d?h\d\d"  # 6h30
    r"|\d\d?(?:\.\d\d)? ?(?:[ap]\.? ?m\.?|uhr|h)"  # 6.30 Uhr
    r"|(?<=\d{4} )\d\d?\.\d\d(?:\.\d\d)?"  # 6.30, behind a year
    r"|(?<=T)\d{4}(?:\d\d)?)"  # T0630
    rf" ?(?P<zone>{'|'.join(_ZONES)})?"  # CET
    r"(?:(?P<sign>[+-])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?)?"  # +01:00
    r"(?= \d{4}$|$)",  # Java and C put the year behind the time.
    re.IGNORECASE,
)
_LEADING_WORD = re.compile(r"([^\W\d]+)\.?,?\s+(?=\d+[-/.] ?\d)")  # Mon, 11.01.2027
_TRAILING_WORD = re.compile(r",? ?\(?([^\W\d]{2,})\.?\)?$")  # 11.01.2027 (Mon)
# 2027-01-11, also with the Chinese, Japanese or Korean signs for year, month and day.
_YEAR_FIRST = re.compile(r"(\d{4})\s*[-/.年년]\s*(\d\d?)\s*[-/.月월]\s*(\d\d?)\s*[.日일]?")
_THREE_NUMBERS = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?")  # 11/01/27
_WEEK = rf"(?:calendar week|{'|'.join(calendar_words.WEEK_WORDS)}|w)\.? ?"
_DAY_OF_WEEK = re.compile(r"(\d{4})-?W(?:(\d\d?)-|(\d\d))([1-7])", re.IGNORECASE)  # 2027-W02-1
# 2027-W02, KW 2/2027 and KW 2027/2.
_WEEK_FORMS = (
    re.compile(rf"(?P<year>\d{{4}})[-/., ]*{_WEEK}(?P<week>\d\d?)", re.IGNORECASE),
    re.compile(rf"{_WEEK}(?P<week>\d\d?)(?:[-/., ]+| of )(?P<year>20\d\d|\d\d)", re.IGNORECASE),
    re.compile(rf"{_WEEK}(?P<year>20\d\d)[-/., ]+(?P<week>\d\d?)", re.IGNORECASE),
)
# 02.2027 and 2027-02, which may be a week or a month.
_PERIODS = (
    re.compile(r"(?P<number>\d\d?)[-/.,](?P<year>20\d\d)"),
    re.compile(r"(?P<year>20\d\d)[-/.](?P<number>\d\d?)"),
)
_PERIOD_IN_SIX_DIGITS = re.compile(r"(?P<year>20\d\d)(?P<number>\d\d)")  # 202702
_LINKING_WORDS = ("de", "del", "of", "den", "le")
_VAGUE_SIGN = re.compile(r"[<>~?≤≥]")  # A text such as `< 11 Jan` does not mean that day.
# What programs write for an empty date: all zeros, the 0th of January 1900, or #.
_NO_DATE = re.compile(r"[0./: -]*0[0./: -]*|1900-01-00|00?[./]0?1[./]1900|0?1/00?/1900|#")
# Programs write their own first day where a field has no date.
_FIRST_DAYS = {date(year, 1, 1) for year in (1, 1753, 1900, 1901, 1904, 1970)}
_FIRST_DAYS |= {date(1899, 12, 30), date(1899, 12, 31)}

DayReader = Callable[[str], When | None]


@lru_cache(maxsize=16_384)
def written_date(text: str, date_order: str) -> When | None:
    """The meaning of a text that is plainly a date, and that exists in this date order."""
    if not re.search(r"\d", text):
        return None
    return _whole_text(text, lambda rest: _written_day(rest, date_order))


def expected_date(
    text: str, date_order: str, hints: Hints, period: str | None = None
) -> When | None:
    """The meaning of a text that should be a date.

    `period` is `WEEKS` or `MONTHS` if the text's column counts those, and not days.
    """

    def read_day(rest: str) -> When | None:
        if period:
            when = _numbered_period(rest, period, hints)
        else:
            when = _number_as_day(rest, date_order, hints)
        return when or _without_year(rest, date_order, hints)

    return written_date(text, date_order) or _whole_text(text, read_day)


def is_written_date(text: str) -> bool:
    """Whether the text is plainly a date, with the day first or with the month first."""
    return any(written_date(text, date_order) for date_order in USUAL_ORDERS)


def meanings(text: str, hints: Hints = NO_HINTS) -> set[When]:
    """All that a lone text can mean, where a date is expected."""
    date_orders = [hints.date_order] if hints.date_order else USUAL_ORDERS
    found = (expected_date(text, date_order, hints) for date_order in date_orders)
    return {when for when in found if when}


def says_no_date(text: str) -> bool:
    """Whether the text is what programs write for an empty date: 00.00.0000 or 1900-01-01, say."""
    when = written_date(text, DAY_FIRST) or written_date(text, MONTH_FIRST)
    if when:
        return when.day in _FIRST_DAYS
    return bool(_NO_DATE.fullmatch(text))


def period_number(text: str) -> int | None:
    """The week or month in a text such as 02.2027, which does not say which of the two it is."""
    for pattern in _PERIODS:
        match = pattern.fullmatch(text)
        if match:
            return int(match["number"])
    return None


def either_way_round(text: str) -> InputError:
    """The refusal of a lone text that has two meanings."""
    return InputError(
        f"in {quoted(text)}, day and month could be either way round: write it as year-month-day, "
        "such as 2027-01-31"
    )


def one_day(value: object) -> date:
    """The day of a date, or of a text that can mean only one day. Anything else is refused."""
    if isinstance(value, datetime):
        return value.date()
    if isinstance(value, date):
        return value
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
    """Reads a day with a word before or behind it, such as `Mon 11.01.2027`.

    A first word that is not the day's weekday is kept as unread. A last word must be the weekday.
    """
    leading = _LEADING_WORD.match(text)
    if leading:
        when = read_day(text[leading.end() :])
        if when:
            is_weekday = calendar_words.may_name_weekday(leading[1], when.day)
            return when if is_weekday else when._replace(unread=leading[1])
    trailing = _TRAILING_WORD.search(text)
    if trailing:
        when = read_day(text[: trailing.start()])
        if when and calendar_words.may_name_weekday(trailing[1], when.day):
            return when
    return None


def _with_time(when: When, timed: re.Match[str]) -> When | None:
    """The day at the time that `_TIME` matched. A week or a month can have no time."""
    elapsed = clocks.since_midnight(timed["clock"])
    if elapsed is None or when.days > 1:
        return None
    zone = _offset_from_utc(timed)
    if elapsed == clocks.ONE_DAY:
        return when._replace(clock=END_OF_DAY, zone=zone)
    return When.at(when.start + elapsed)._replace(zone=zone, unread=when.unread)


def _offset_from_utc(timed: re.Match[str]) -> timedelta | None:
    """The offset in a time such as `6:00 CET`, `6:00+01:00` or `6:00 GMT+1`, if it states one."""
    if not (timed["zone"] or timed["sign"]):
        return None
    zone_name = timed["zone"] or "UTC"
    named = timedelta(hours=_ZONES[zone_name.upper()])
    offset = timedelta(hours=int(timed["hours"] or 0), minutes=int(timed["minutes"] or 0))
    return named - offset if timed["sign"] == "-" else named + offset


def _written_day(text: str, date_order: str) -> When | None:
    """Reads a day, a week or a month that is written out with its year."""
    match = _YEAR_FIRST.fullmatch(text)
    if match:
        year, month, day = map(int, match.groups())
        return When(date(year, month, day))
    match = _THREE_NUMBERS.fullmatch(text)
    if match:
        first, separator, second, third = match.groups()
        return When(_of_three_numbers(first, second, third, date_order, has_dots=separator == "."))
    match = _DAY_OF_WEEK.fullmatch(text)
    if match:
        week = int(match[2] or match[3])
        return When(date.fromisocalendar(int(match[1]), week, int(match[4])))
    for pattern in _WEEK_FORMS:
        match = pattern.fullmatch(text)
        if match:
            return When.week(_year(match["year"]), int(match["week"]))
    return _in_words(text)


def _of_three_numbers(first: str, second: str, third: str, date_order: str, has_dots: bool) -> date:
    """The day that three numbers mean. With dots, as in 11.01.2027, the month is never first."""
    if date_order == YEAR_FIRST and len(third) == 2:
        return date(_year(first), int(second), int(third))
    if date_order == MONTH_FIRST and not has_dots:
        return date(_year(third), int(first), int(second))
    if date_order == YEAR_FIRST and not has_dots:
        raise ValueError("the year is not first")
    return date(_year(third), int(second), int(first))


def _numbers_and_names(text: str) -> tuple[list[str], list[str]]:
    """A text's numbers and its words: `11th of Jan 2027` has 11 and 2027, and `jan`."""
    without_endings = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b", " ", text)
    parts = re.findall(r"\d+|[^\d ]+", " ".join(words(without_endings)))
    numbers = [part for part in parts if part.isdecimal()]
    names = [part for part in parts if not part.isdecimal() and part not in _LINKING_WORDS]
    return numbers, names


def _in_words(text: str) -> When | None:
    """Reads a date with a month's name, such as `January 11th, 2027` or `lunes, 11 de enero 2027`.

    With no number but the year, it is the whole month.
    """
    numbers, names = _numbers_and_names(text)
    if len(names) not in (1, 2):  # A weekday may stand before the month.
        return None
    month = calendar_words.month(names[-1])
    if month is None or _VAGUE_SIGN.search(text):
        return None
    if len(numbers) == len(names) == 1 and re.fullmatch(r"20\d\d", numbers[0]):
        return When.month(int(numbers[0]), month)
    if len(numbers) != 2:
        return None
    if len(numbers[0]) == 4:
        year, day = numbers
    else:
        day, year = numbers
    if len(year) not in (2, 4):
        return None
    when = When(date(_year(year), month, int(day)))
    if len(names) == 1 or calendar_words.may_name_weekday(names[0], when.day):
        return when
    is_another_weekday = calendar_words.weekday(names[0]) is not None
    return when._replace(unread=names[0]) if is_another_weekday else None


def _year(digits: str) -> int:
    return 2000 + int(digits) if len(digits) <= 2 else int(digits)


def _number_as_day(text: str, date_order: str, hints: Hints) -> When | None:
    """Reads a bare number as a day: a spreadsheet's 46398, or 20270111, or 110127."""
    if re.fullmatch(r"[3-5]\d{4}([.,]\d+)?", text):  # A spreadsheet numbers its days.
        days = float(text.replace(",", "."))
        seconds = round(days * clocks.ONE_DAY.total_seconds())
        return When.at(datetime.combine(hints.day_zero, time()) + timedelta(seconds=seconds))
    digits = re.sub(r"\.0$", "", text)
    if re.fullmatch(r"20\d{6}(\d{4}|\d{6})?", digits):
        with suppress(ValueError):  # 20012027 fails here, since it is the 20th of January.
            return When.at(datetime.strptime(digits.ljust(14, "0"), "%Y%m%d%H%M%S"))
    if re.fullmatch(r"\d{6,8}", digits):
        return _without_separators(digits, date_order, hints)
    return None


def _without_separators(digits: str, date_order: str, hints: Hints) -> When | None:
    """Reads six to eight digits, such as 110127 or 11012027.

    Such a number may be anything. So it is a date only if that is near the shifts, or, where there
    are no shifts, if a flag gives the date order.
    """
    if len(digits) == 7:  # A spreadsheet has dropped the leading zero.
        digits = digits.zfill(8)
    date_orders = [date_order] if hints.date_order else [date_order, YEAR_FIRST]
    for tried in date_orders:
        with suppress(ValueError):
            day = _of_three_numbers(digits[:2], digits[2:4], digits[4:], tried, has_dots=False)
            if hints.is_near(day) or (hints.date_order and not hints.days):
                return When(day)
    return None


def _numbered_period(text: str, period: str, hints: Hints) -> When | None:
    """Reads a week or a month by its number, such as 02.2027, 202702 or just 2."""
    whole_period = When.week if period == WEEKS else When.month
    for pattern in (*_PERIODS, _PERIOD_IN_SIX_DIGITS):
        match = pattern.fullmatch(text)
        if match:
            return whole_period(int(match["year"]), int(match["number"]))
    if re.fullmatch(r"\d\d?", text):
        return _nearest(lambda year: whole_period(year, int(text)), hints)
    return _number_as_day(text, DAY_FIRST, hints)


def _without_year(text: str, date_order: str, hints: Hints) -> When | None:
    """Reads a text such as `11.01.`, `11 Jan`, `KW 2` or `Tuesday`. The shifts tell the year."""
    weekday = calendar_words.weekday(text)
    if weekday is not None:
        days = [day for day in hints.days if day.weekday() == weekday]
        return When(days[0]) if len(days) == 1 else None
    week = re.fullmatch(rf"{_WEEK}(\d\d?)", text, re.IGNORECASE)
    if week:
        return _nearest(lambda year: When.week(year, int(week[1])), hints)
    numbers, names = _numbers_and_names(text)
    if re.fullmatch(r"\d\d?/\d\d?|\d\d?\. ?\d\d?\.", text):
        if date_order == DAY_FIRST or "." in text:
            day, month = map(int, numbers)
        else:
            month, day = map(int, numbers)
    elif len(numbers) == len(names) == 1 and not _VAGUE_SIGN.search(text):
        day = int(numbers[0])
        month = calendar_words.month(names[0]) or 0  # No year has a month 0.
    else:
        return None
    return _nearest(lambda year: When(date(year, month, day)), hints)


def _nearest(in_year: Callable[[int], When], hints: Hints) -> When | None:
    """What `in_year` gives for the year that brings it nearest to the shifts, if there are any."""
    if not hints.days:
        return None
    found = []
    for year in range(hints.days[0].year - 1, hints.days[-1].year + 2):
        with suppress(ValueError):
            found.append(in_year(year))
    return min(found, key=lambda when: hints.days_from_shifts(when.day), default=None)
