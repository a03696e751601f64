"""What one text can mean as a number, with its unit, or as a duration.

`1,250` is one and a quarter where the decimal mark is a comma, and over a thousand where it is a
point. So a text has a reading for each mark, and its column decides between them.
"""

import re
import unicodedata
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from carseq.errors import InputError, quoted
from carseq.values.hints import COMMA, DECIMAL_MARKS, POINT

MINUTES = "min"
# Each unit of time, in minutes.
TIME_UNITS = {"s": Fraction(1, 60), MINUTES: Fraction(1), "h": Fraction(60), "days": Fraction(1440)}
PIECES = "pieces"
LONGEST_TEXT = 60  # in characters. If it is raised, longer remarks are tried as numbers too.

_UNIT_SPELLINGS = {
    "s": "sec secs second seconds sek sekunden",
    MINUTES: "mins minute minutes minuten minutos minuti",
    "h": "hr hrs hour hours std stunde stunden heure heures horas ore",
    "days": "day tag tage jour jours",
    PIECES: (
        "pc pcs pce piece ea each unit units car cars vehicle vehicles st stk stck stück stueck "
        "fzg un ud uds pz pza pzas pezzi pièces unités unidades 台 个 件 대"
    ),
}
_UNITS = {word: unit for unit, spellings in _UNIT_SPELLINGS.items() for word in spellings.split()}
_AMOUNT = re.compile(
    r"(?P<currency>[€$£¥]|EUR|USD|CHF|GBP)? ?(?P<sign>[-+]?)"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?)"  # with any marks: `_DIGITS` tells them apart
    r"(?P<exponent>[eE][-+][01]?[0-9])?"
    r"(?P<minus>-)?"  # SAP puts the minus last.
    r" ?(?P<unit>[%€$£¥]|°?[^\W\d_]+(?:/[^\W\d_]+|(?<=m)[23])?\.?)?"  # %, kg, °C, km/h or m2
)
# Each group is named after its unit in `TIME_UNITS`.
_DURATIONS = (
    # 1:30, 1:30:15 or 2 days, 1:30:15
    re.compile(
        r"(?:(?P<days>\d{1,4}) days?,? )?(?P<h>\d{1,5}):(?P<min>[0-5]\d)"
        r"(?::(?P<s>[0-5]\d(?:\.\d{1,9})?))?(?: ?h)?"
    ),
    # 1h30 or 1 h 5 min
    re.compile(r"(?P<h>\d{1,5}) ?h ?(?P<min>[0-5]\d|\d(?= ?m)) ?(?:m|min)?"),
    # 1 min 30 s
    re.compile(r"(?P<min>\d{1,5}) ?(?:m|min) ?(?P<s>[0-5]?\d) ?s"),
    # PT1H30M, as in ISO 8601
    re.compile(
        r"p(?:(?P<days>\d{1,4})d)?t(?=\d)(?:(?P<h>\d{1,5})h)?(?:(?P<min>\d{1,5})m)?"
        r"(?:(?P<s>\d{1,7}(?:\.\d{1,9})?)s)?"
    ),
)


def _digits_pattern(decimal_mark: str, other_mark: str) -> re.Pattern[str]:
    """The pattern of a number's digits, with this decimal mark.

    Thousands come in groups of three. In India, the groups before the last have two digits.
    """
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{other_mark}' ])(?:\d{{2,3}}(?P=gap)){{0,3}}\d{{3}}"
    return re.compile(rf"(?P<whole>{grouped}|\d{{0,15}})(?:[{decimal_mark}](?P<part>\d{{1,20}}))?")


_DIGITS = {POINT: _digits_pattern(".", ","), COMMA: _digits_pattern(",", ".")}


class Amount(NamedTuple):
    """A number and its unit, which is empty where the text gives none."""

    number: Fraction
    unit: str = ""

    def __str__(self) -> str:
        """A text that can be read in only one way."""
        digits = self.in_brief
        if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", digits):
            digits += "0"  # Three decimals could be taken for thousands.
        return f"{digits} {self.unit}".strip()

    @property
    def in_brief(self) -> str:
        """The number alone, as people write it."""
        digits = format(Decimal(self.number.numerator) / self.number.denominator, ".20f")
        return digits.rstrip("0").rstrip(".")

    def converted(self, unit: str) -> "Amount":
        """The same duration in another unit of time."""
        return Amount(self.number * TIME_UNITS[self.unit] / TIME_UNITS[unit], unit)


@lru_cache(maxsize=8192)
def readings(text: str) -> dict[str, Amount]:
    """What the text means under each decimal mark that it can be read with.

    The dict is empty unless all of the text is understood.
    """
    if len(text) > LONGEST_TEXT:
        return {}
    text = unicodedata.normalize("NFKC", text).strip()
    text = text.replace("\u2212", "-").replace("\u2019", "'")  # a typeset minus and apostrophe
    minutes = duration(text)
    if minutes is not None:
        return dict.fromkeys(DECIMAL_MARKS, Amount(minutes, MINUTES))
    match = _AMOUNT.fullmatch(text)
    if not match:
        return {}
    has_two_units = match["currency"] and match["unit"]
    has_two_signs = match["sign"] and match["minus"]
    if has_two_units or has_two_signs:
        return {}
    unit = unit_called(match["currency"] or match["unit"] or "")
    sign = -1 if "-" in (match["sign"], match["minus"]) else 1
    exponent = match["exponent"] or ""
    found = {}
    for mark, pattern in _DIGITS.items():
        digits = pattern.fullmatch(match["digits"])
        if not digits or (digits["gap"] and exponent):  # Nobody groups thousands before an E.
            continue
        whole = re.sub(r"\D", "", digits["whole"]) or "0"
        decimals = digits["part"] or "0"
        found[mark] = Amount(sign * Fraction(f"{whole}.{decimals}{exponent}"), unit)
    return found


def unit_called(word: str) -> str:
    """Our one name for the unit that a word spells. An unknown word stands for itself."""
    word = word.rstrip(".").casefold()
    return _UNITS.get(word, word)


def duration(text: str) -> Fraction | None:
    """The minutes in a text such as `1:30`, `1h30` or `PT1H30M`."""
    for pattern in _DURATIONS:
        match = pattern.fullmatch(text.lower())
        if match:
            parts = match.groupdict("0").items()
            return sum((Fraction(count) * TIME_UNITS[unit] for unit, count in parts), Fraction())
    return None


def plain_number(text: str) -> Fraction | None:
    """The number in a text that has no unit, and can be read in only one way."""
    amounts = set(readings(text).values())
    if len(amounts) != 1:
        return None
    number, unit = amounts.pop()
    return None if unit else number


@lru_cache(maxsize=4096)  # A column of marks has few values.
def _whole_number(text: str) -> int | None:
    """The number in a text such as `12`, `+12`, `12.0` or `1.2E+01`; None for any other text."""
    if text.isascii() and text.isdecimal() and len(text) <= 15:
        return int(text)
    # Where nothing says that a text is a number, `1 234` may be two numbers, and `1E+12` an id.
    if not re.fullmatch(r"\s*(\+?[0-9]+([.,]0*)?|[0-9](\.[0-9]+)?[eE]\+0[0-6])\s*", text):
        return None
    number = plain_number(text.strip().rstrip(".,"))
    return int(number) if number is not None and number.denominator == 1 else None


def is_whole_number(text: str) -> bool:
    """Whether the text is plainly a whole number of 0 or more. `1.0` is, and `1.000` is not."""
    return _whole_number(text) is not None


def whole_number(text: str, what: str = "") -> int:
    """The whole number in a text. Any other text is refused, and `what` names the value then."""
    number = _whole_number(text)
    if number is None:
        raise InputError(f"{what} must be a whole number of 0 or more, not {quoted(text)}")
    return number
