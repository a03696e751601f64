"""What a rule asks, and where, as people type it."""

import difflib
import re
from typing import NamedTuple

from carseq.errors import InputError, quoted
from carseq.limits import within_limit

SLIDING, BLOCKS, TOTAL, BEFORE, AFTER = "sliding", "blocks", "total", "before", "after"
_N = r"([0-9]{1,9})"
_SENSES = {
    "at most": r"at most|max\.?|maximum(?: of)?|no more than|not more than|up to|<=|≤",
    "at least": r"at least|min\.?|minimum(?: of)?|no fewer than|no less than|>=|≥",
    "exactly": r"exactly|==?",
}
_FORMS = (
    *(f"{sense} Q{how}" for sense in _SENSES for how in (" in P", " per P", "")),
    *("at most Q in a row", "at least Q apart", "none", "before FEATURE", "after FEATURE"),
)
_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d+.*|\d+[-. ]+[a-zé]{3,4}\.?|[a-zé]{3,4}[-. ]\d+", re.I)


class Phrase(NamedTuple):
    """Between `least` and `most` cars in each span of `size`; or an order with `other` cars."""

    kind: str
    least: int = 0
    most: int | None = None
    size: int = 0
    other: str = ""


def parse(text: str) -> Phrase:
    if match := re.fullmatch(r"\s*(before|after)\s+(\S.*)", text, re.IGNORECASE | re.DOTALL):
        return Phrase(match[1].lower(), other=match[2].strip())
    words = re.sub(
        r" ?\b(cars?|vehicles?|positions?|places?)\b", "", " ".join(text.lower().split())
    )
    words = words.strip(" '.")
    if words in ("none", "never"):
        return Phrase(TOTAL, 0, 0)
    sense, rest = "", words
    for name, spellings in _SENSES.items():
        if match := re.fullmatch(rf"(?:{spellings}) ?(\d.*)", words):
            sense, rest = name, match[1]
    if (match := re.fullmatch(rf"{_N} (?:in a row|consecutive)", rest)) and sense == "at most":
        return _counting(SLIDING, sense, int(match[1]), int(match[1]) + 1)
    if (match := re.fullmatch(rf"{_N} apart", rest)) and sense in ("at least", ""):
        return _counting(SLIDING, "at most", 1, int(match[1]) + 1)
    if match := re.fullmatch(rf"{_N} ?(?:/|:|(?:in|of|out of)(?: any)?) ?{_N}", rest):
        return _counting(SLIDING, sense or "at most", int(match[1]), int(match[2]))
    if sense and (match := re.fullmatch(rf"{_N} per (?:block of )?{_N}", rest)):
        return _counting(BLOCKS, sense, int(match[1]), int(match[2]))
    if sense and re.fullmatch(rf"{_N}(?: in total)?", rest):
        return _counting(TOTAL, sense, int(rest.split()[0]), 0)
    if _DATE.fullmatch(words) and not sense:
        raise InputError(f"{quoted(text)} is a date: Excel turns 2/5 into one, so write '2 in 5'")
    raise InputError(
        f"cannot read the rule {quoted(text)}; the nearest phrase is {_nearest(text)!r}"
    )


def _counting(kind: str, sense: str, count: int, size: int) -> Phrase:
    if kind != TOTAL and (count > size or not size):
        raise InputError(f"{count} of {size} cars cannot be meant: are the numbers swapped?")
    if kind == SLIDING:
        within_limit("cars in a window", size)
    return Phrase(
        kind, 0 if sense == "at most" else count, None if sense == "at least" else count, size
    )


def _nearest(text: str) -> str:
    first, _, rest = text.strip().partition(" ")
    if close := difflib.get_close_matches(first.lower(), (BEFORE, AFTER), 1, 0.7):
        return f"{close[0]} {rest or 'FEATURE'}"
    numbers = [*re.findall(r"[0-9]{1,9}", text), "Q", "P"]
    if numbers[1] == "Q":
        numbers[1] = "P"
    filled = [form.replace("Q", numbers[0]).replace(" P", f" {numbers[1]}") for form in _FORMS]
    typed = re.sub(r"\bmin\w*", "at least", re.sub(r"\bmax\w*", "at most", text.lower()))
    return difflib.get_close_matches(typed[:200], filled, 1, 0)[0]


def stretch(text: str, cars: int) -> range:
    """The positions, from 0, that a text such as `1-400` means on a day of so many cars."""
    words = " ".join(text.lower().split()).lstrip("'")
    if match := re.fullmatch(rf"(first|last) {_N}", words):
        count = int(match[2])
        return range(count) if match[1] == "first" else range(max(0, cars - count), cars)
    dash = r"(?:[-\u2010-\u2015\u2212]|\.\.|to)"
    if not (match := re.fullmatch(rf"{_N}(?:\.0)?( ?{dash} ?(?:{_N}|end)?)?", words)):
        cause = "Excel has turned them into a date. Write" if _DATE.fullmatch(words) else "write"
        raise InputError(
            f"cannot read the positions {quoted(text)}: {cause} '1 to 400' or 'last 2'"
        )
    first = int(match[1])
    last = int(match[3]) if match[3] else max(cars, first) if match[2] else first
    if not 1 <= first <= last:
        raise InputError(f"positions count from 1, lowest first, and these are {quoted(text)}")
    return range(first - 1, last)
