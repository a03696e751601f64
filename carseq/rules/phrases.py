"""What a rule asks, and where, as people type it."""

import difflib
import re
from contextlib import suppress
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
_IN = r"/|:|(?:in|of|out of)(?: any| every)?|von|aus|sur|de|de cada|en|su|ogni"
_NEVER_TWO = (
    r"(?:never|not|no) (?:two )?(?:back[ -]to[ -]back|adjacent|consecutive|two in a row)"
    r"|(?:never|not|no) 2 in a row"
)
_GAP = rf"(?:(?:min\.?|minimum) (?:gap|spacing)(?: of)?|(?:gap|spacing) of at least) {_N}"
# Only these are mended in a hint. A slip in any other word could hide the opposite meaning.
_WORDS = ("most", "least", "exactly", "maximum", "minimum", "apart", "row", "per", "none")
_SLIP = 0.66  # how like its word a mistyped one is, at least
_FORMS = "'at most Q in P', 'at least Q per P', 'exactly Q', 'at least G apart' or 'before CARS'"
_TIME = re.compile(r"(?:\S+[t ]|\d+ days?, )?0?(\d+):0?(\d+):00", re.I)
_MONTH = "jan|feb|f[eé]v|m[aä]r|apr|avr|ma[iy]|jun|jul|jui|aug|ao[uû]|sep|o[ck]t|nov|d[eé][cz]"
_DATE = re.compile(rf"\d+[-/.]\d+[-/.]\d+.*|[\d\W]*({_MONTH})\w*[\d\W]*|[34]\d{{4}}", re.I)


class Phrase(NamedTuple):
    """Between `least` and `most` cars in each span of `size`; or an order with `other` cars."""

    kind: str
    least: int = 0
    most: int | None = None
    size: int = 0
    other: str = ""


def parse(text: str) -> Phrase:
    if phrase := _parse(text):
        return phrase
    if advice := ratio_as_time(text):
        raise InputError(f"{quoted(text)} is a time, {advice}")
    if looks_like_a_date(text):
        raise InputError(
            f"{quoted(text)} is a date, which Excel makes of 2/5 and the like: "
            "write a ratio as '2 in 5'"
        )
    hint = f"did you mean {quoted(meant)}?" if (meant := _respelt(text)) else f"use {_FORMS}"
    raise InputError(f"cannot read the rule {quoted(text)}; {hint}")


def looks_like_a_date(text: str) -> bool:
    """Whether it is what a spreadsheet makes of 1/3 or 1-3, in any way that it shows a date."""
    return bool(_DATE.fullmatch(text.strip(" '")))


def ratio_as_time(text: str) -> str | None:
    """What to say of a ratio such as 1:3, if a spreadsheet has made a time of it."""
    match = _TIME.fullmatch(text.strip())
    return match and f"which Excel makes of {match[1]}:{match[2]}: write '{match[1]} in {match[2]}'"


def _parse(text: str) -> Phrase | None:
    if match := re.fullmatch(r"\s*(before|after)\s+(\S.*)", text, re.IGNORECASE | re.DOTALL):
        return Phrase(match[1].lower(), other=match[2].strip())
    words = re.sub(
        r" ?\b(cars?|vehicles?|positions?|places?)\b", "", " ".join(text.lower().split())
    )
    words = re.sub(_GAP, r"at least \1 apart", words.strip(" '."))
    if words in ("none", "never"):
        return Phrase(TOTAL, 0, 0)
    if re.fullmatch(_NEVER_TWO, words):
        return _counting(SLIDING, "at most", 1, 2)
    sense, rest = "", words
    for name, spellings in _SENSES.items():
        if match := re.fullmatch(rf"(?:{spellings}) ?(\d.*)", words):
            sense, rest = name, match[1]
    if (match := re.fullmatch(rf"{_N} (?:in (?:a )?row|consecutive)", rest)) and sense == "at most":
        return _counting(SLIDING, sense, int(match[1]), int(match[1]) + 1)
    if (match := re.fullmatch(rf"{_N} apart", rest)) and sense in ("at least", ""):
        return _counting(SLIDING, "at most", 1, int(match[1]) + 1)
    if match := re.fullmatch(rf"{_N} ?(?:{_IN}) ?{_N}", rest):
        return _counting(SLIDING, sense or "at most", int(match[1]), int(match[2]))
    if sense and (match := re.fullmatch(rf"{_N} per (?:block of )?{_N}", rest)):
        return _counting(BLOCKS, sense, int(match[1]), int(match[2]))
    if sense and re.fullmatch(rf"{_N}(?: in total)?", rest):
        return _counting(TOTAL, sense, int(rest.split()[0]), 0)
    return None


def _counting(kind: str, sense: str, count: int, size: int) -> Phrase:
    if kind != TOTAL and (count > size or not size):
        raise InputError(f"{count} of {size} cars cannot be meant: are the numbers swapped?")
    if kind == SLIDING:
        within_limit("cars in a window", size)
    return Phrase(
        kind, 0 if sense == "at most" else count, None if sense == "at least" else count, size
    )


def _respelt(text: str) -> str | None:
    """The phrase that it is once a slip of the keys is mended. No word is exchanged for another,
    since the nearest phrase by its letters often means the opposite."""
    words = text[:200].split()
    for k, word in enumerate(map(str.lower, words)):
        known = (*_WORDS, BEFORE, AFTER) if k == 0 else _WORDS
        close = difflib.get_close_matches(word, known, 2, _SLIP)
        if len(close) == 1 and word[0] == close[0][0] and word not in ("not", "no", "more", "less"):
            mended = " ".join([*words[:k], close[0], *words[k + 1 :]])
            with suppress(InputError):
                if close[0] != word and _parse(mended):
                    return mended
    return None


def stretch(text: str, cars: int) -> range:
    """The positions, from 0, that a text such as `1-400` means on a day of so many cars."""
    words = " ".join(text.lower().split()).lstrip("'")
    if match := re.fullmatch(rf"(first|last) {_N}", words):
        count = int(match[2])
        return range(count) if match[1] == "first" else range(max(0, cars - count), cars)
    words = re.sub(r"^from (\d+)(?: on(?:wards?)?)?$", r"\1 to end", words).removeprefix("from ")
    words = re.sub(r"^(?:up to|until|to) (?=\d+$)", "1 to ", words)
    dash = r"(?:[-\u2010-\u2015\u2212]|\.\.|to)"
    if not (match := re.fullmatch(rf"{_N}(?:\.0)?( ?{dash} ?(?:{_N}|end)?)?", words)):
        is_turned = looks_like_a_date(words) or _TIME.fullmatch(words)
        cause = "Excel has turned them into a date or a time. Write" if is_turned else "write"
        raise InputError(
            f"cannot read the positions {quoted(text)}: {cause} '1 to 400' or 'last 2'"
        )
    first = int(match[1])
    last = int(match[3]) if match[3] else max(cars, first) if match[2] else first
    if not 1 <= first <= last:
        raise InputError(f"positions count from 1, lowest first, and these are {quoted(text)}")
    return range(first - 1, last)
