"""What a rule asks, and where, as people type it."""

import difflib
import math
import re
from collections.abc import Collection
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from carseq.errors import InputError, quoted
from carseq.machine.limits import within_limit
from carseq.values import numbers

COUNTS = SLIDING, BLOCKS, TOTAL = "sliding", "blocks", "total"
BEFORE, AFTER, RUNS, SPREAD = "before", "after", "runs", "spread"
CHANGES, CHANGEOVERS, DUE = "changes", "changeovers", "due"
OVERLOAD, AUTOMATON = "overload", "automaton"
NOT_AFTER, NOT_BEFORE = "not directly after", "not directly before"
ONLY_AFTER, ONLY_BEFORE = "only directly after", "only directly before"
PAIRS = NOT_AFTER, NOT_BEFORE, ONLY_AFTER, ONLY_BEFORE
_N = r"([0-9]{1,9})"
_AMOUNT = r"([0-9]{1,9}(?:[.,][0-9]{1,2}(?![0-9]))?)(%?)"
_LIMIT_OF_A_SUM = re.compile(r"\d+:\d\d(?= (?:in|of|per|to|and)\b)|\d+(?:[.,' ]\d{3})+(?:[.,]\d+)?")
_TIME_GIVEN = (
    r" ?(?:of|is|[=:])? ?([0-9]{1,6}(?:[.,][0-9]{1,2})?) ?(s|secs?|seconds?|mins?|minutes?)?"
)
_CYCLE = rf"(?:cycle|takt|tact)(?: ?time|zeit)?{_TIME_GIVEN}"
_LENGTH = rf"(?:station ?)?length{_TIME_GIVEN}"
_AND = r" ?(?:[,;] ?)?(?:and )?"
_IN_A_ROW = r"(?:in (?:a )?row|consecutive)"
_OTHER_CARS = re.compile(
    r"(?:(not|never|only) (?:directly|right|immediately) )?(before|after) (\S.*)", re.I | re.S
)
_PER_PERIOD = re.compile(
    r"(.+?)(?: (?:per|a|(?:(?:in|on|for) )?(?:each|every)) | ?/ ?)(shift|day)\.?", re.I
)
_FEW_CHANGES = r"(?:few(?:est)?|minimi[sz]e|avoid) (?:change(?:over)?s)"
_SPREAD = rf"(?:spread evenly|evenly spread|even spread|level(?:l?ed)?)(?:,? within {_AMOUNT})?"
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
_WORDS = (
    "most",
    "least",
    "exactly",
    "maximum",
    "minimum",
    "apart",
    "row",
    "per",
    "none",
    "changes",
    "spread",
    "evenly",
    "within",
    "directly",
    "shift",
)
_SLIP = 0.66  # how like its word a mistyped one is, at least
_FORMS = (
    "'at most Q in P', 'at least Q per P', 'at most Q per shift', 'exactly Q', 'at least G apart', "
    "'at least K in a row', 'few changes', 'spread evenly', 'not directly after CARS' or 'before "
    "CARS'"
)
_FOR_SUMS = (
    "a sum takes a limit such as 'at most 40 in 3', 'spread evenly', or a station such as "
    "'cycle 10, length 14'"
)
_TIME = re.compile(r"(?:\S+[t ]|\d+ days?, )?0?(\d+):0?(\d+):00", re.I)
_MONTH = "jan|feb|f[eé]v|m[aä]r|apr|avr|ma[iy]|jun|jul|jui|aug|ao[uû]|sep|o[ck]t|nov|d[eé][cz]"
_DATE = re.compile(rf"\d+[-/.]\d+[-/.]\d+.*|[\d\W]*({_MONTH})\w*[\d\W]*|[34]\d{{4}}", re.I)


class Phrase(NamedTuple):
    """From `least` to `most` in each span of `size`, or in each run. For a spread, `most` is the
    tolerance. `other` names the cars on the other side, a changeover table, or the column of
    due dates. If it holds `per` shift or day, each of those stands by itself.

    For work overload, `least` is the cycle, `most` the station's length and `other` their unit."""

    kind: str
    least: Fraction = Fraction(0)
    most: Fraction | None = None
    size: int = 0
    other: str = ""
    is_share: bool = False
    per: str = ""

    @property
    def limits_runs(self) -> bool:
        """Whether it is "at most K in K + 1", which is the same as "at most K in a row"."""
        is_maximum = self.kind == SLIDING and not (self.least or self.is_share)
        return is_maximum and self.most == self.size - 1 > 0

    def limits(self, cars: int, scale: int = 1) -> tuple[int, int | None]:
        """As whole numbers of 1 / `scale`, for a span of so many cars. A share is rounded towards
        the stricter side, unless no number would then be left."""
        factor = Fraction(cars, 100) if self.is_share else scale
        least = math.ceil(self.least * factor)
        if self.most is None:
            return least, None
        most = math.floor(self.most * factor)
        return min(least, most), max(least, most)


def parse(text: str, is_sum: bool = False) -> Phrase:
    """Only the limits of a sum may have decimals, or be more than a span has cars."""
    if is_sum and re.search(rf"{_IN_A_ROW}|apart|adjacent|back", text, re.IGNORECASE):
        raise InputError(_FOR_SUMS)
    phrase = _parse(_with_plain_limits(text) if is_sum else text)
    if phrase:
        _require_sense(phrase, is_sum)
        return phrase
    advice = ratio_as_time(text)
    if advice:
        raise InputError(f"{quoted(text)} is a time, {advice}")
    if looks_like_a_date(text):
        raise InputError(
            f"{quoted(text)} is a date, which Excel makes of 2/5 and the like: "
            "write a ratio as '2 in 5'"
        )
    if re.search(r"\b(cycle|takt|length)", text, re.IGNORECASE):
        raise InputError(
            f"cannot read the rule {quoted(text)}; a station needs both its times, in one unit: "
            "'cycle 10, length 14'"
        )
    meant = _respelt(text)
    hint = f"did you mean {quoted(meant)}?" if meant else f"use {_FORMS}"
    raise InputError(f"cannot read the rule {quoted(text)}; {hint}")


def _with_plain_limits(text: str) -> str:
    """A sum's limit may be written as its column is: `1,250.5`, or `4:30` for 270 minutes."""

    def plainly(match: re.Match[str]) -> str:
        amounts = set(numbers.readings(match[0]).values())
        return amounts.pop().in_brief if len(amounts) == 1 else match[0]

    return _LIMIT_OF_A_SUM.sub(plainly, text)


def looks_like_a_date(text: str) -> bool:
    """Whether it is what a spreadsheet makes of 1/3 or 1-3, in any way that it shows a date."""
    return bool(_DATE.fullmatch(text.strip(" '")))


def ratio_as_time(text: str) -> str | None:
    """What to say of a ratio such as 1:3, if a spreadsheet has made a time of it."""
    match = _TIME.fullmatch(text.strip())
    return match and f"which Excel makes of {match[1]}:{match[2]}: write '{match[1]} in {match[2]}'"


def _parse(text: str) -> Phrase | None:
    text = " ".join(text.split())
    match = re.fullmatch(r"(?:due |built )?by (\S.*)", text, re.I)
    if match:
        return Phrase(DUE, other=match[1].strip("\"'“”"))
    match = _PER_PERIOD.fullmatch(text)
    if match and (phrase := _parse(match[1])):
        return None if phrase.per else phrase._replace(per=match[2].lower())
    if text == AUTOMATON:
        return Phrase(AUTOMATON)
    station = _station(text.lower().strip(" ."))
    if station:
        return station
    match = _OTHER_CARS.fullmatch(text)
    if match:
        how = {"": "", "only": "only directly "}.get((match[1] or "").lower(), "not directly ")
        return Phrase(how + match[2].lower(), other=match[3])
    match = re.fullmatch(r"change-?overs?(?: table)?(?:(?: in| from|:)? (.+))?", text, re.I)
    if match:
        return Phrase(CHANGEOVERS, other=(match[1] or "").strip("\"'“”"))
    words = re.sub(r" ?\b(cars?|vehicles?|positions?|places?|minutes?)\b", "", text.lower())
    words = re.sub(r" ?(%|per ?cent\b)", "%", words)
    words = re.sub(_GAP, r"at least \1 apart", words.strip(" '."))
    if words in ("none", "never"):
        return Phrase(TOTAL, most=Fraction(0))
    if re.fullmatch(_NEVER_TWO, words):
        return Phrase(SLIDING, most=Fraction(1), size=2)
    if re.fullmatch(_FEW_CHANGES, words):
        return Phrase(CHANGES)
    match = re.fullmatch(_SPREAD, words)
    if match and not match[2]:
        return Phrase(SPREAD, most=_fraction(match[1] or "0"))
    match = re.fullmatch(rf"(?:(?:{_SENSES['at least']}) ?)?{_N} apart", words)
    if match:
        return Phrase(SLIDING, most=Fraction(1), size=int(match[1]) + 1)
    return _counting(words)


def _station(words: str) -> Phrase | None:
    """Its cycle and its length, in either order."""
    for pattern, step in ((_CYCLE + _AND + _LENGTH, 1), (_LENGTH + _AND + _CYCLE, -1)):
        match = re.fullmatch(pattern, words)
        units = (
            {numbers.unit_called(unit) for unit in match.group(2, 4) if unit} if match else set()
        )
        if match and len(units) < 2:
            cycle, length = map(_fraction, match.group(1, 3)[::step])
            return Phrase(OVERLOAD, cycle, length, other="".join(units))
    return None


def _counting(words: str) -> Phrase | None:
    """Limits, and then what they hold for. A bare number is the most for a window."""
    least, most, is_bare = Fraction(0), None, False
    match = re.fullmatch(rf"(?:from |between )?{_AMOUNT} (?:to|and) {_AMOUNT} ?(.*)", words)
    if match:
        least, most = _fraction(match[1]), _fraction(match[3])
        percent, rest = match[4], match[5]
        if match[2] > percent:
            return None
    else:
        senses = "|".join(f"({spellings})" for spellings in _SENSES.values())
        match = re.fullmatch(rf"(?:{senses})? ?{_AMOUNT} ?(.*)", words)
        if not match:
            return None
        _, at_least, exactly, number, percent, rest = match.groups()
        is_bare = not any(match.groups()[:3])
        least = _fraction(number) if at_least or exactly else least
        most = None if at_least else _fraction(number)
    limits = Phrase(TOTAL, least, most, is_share=bool(percent))
    match = re.fullmatch(rf"(?:{_IN}) ?{_N}", rest)
    if match:
        return limits._replace(kind=SLIDING, size=int(match[1]))
    if is_bare:
        return None
    if re.fullmatch(_IN_A_ROW, rest) and not percent:
        if least or most is None:
            return limits._replace(kind=RUNS)
        return limits._replace(kind=SLIDING, size=int(most) + 1)
    match = re.fullmatch(rf"per (?:block of )?{_N}", rest)
    if match:
        return limits._replace(kind=BLOCKS, size=int(match[1]))
    return limits if rest in ("", "in total") else None


def _fraction(text: str) -> Fraction:
    return Fraction(text.replace(",", "."))


def _require_sense(phrase: Phrase, is_sum: bool) -> None:
    kind, least, most, size, _, is_share, _ = phrase
    largest = max(least, most or 0)
    if kind == OVERLOAD:
        if not is_sum:
            raise InputError(
                "work overload needs each car's work: write 'sum of COLUMN' under when"
            )
        if not (least and most):
            raise InputError("a station's cycle and length must be above 0")
        return
    if is_sum and (kind not in (*COUNTS, SPREAD) or is_share):
        raise InputError(_FOR_SUMS)
    if most is not None and least > most:
        raise InputError(f"a range has its lower number first, not {least} to {most}")
    if is_share and largest > 100:
        raise InputError("a share is at most 100%")
    counts_cars = not (is_sum or is_share)
    if counts_cars and any(limit.denominator > 1 for limit in (least, largest)):
        raise InputError("cars are counted in whole numbers: for a share, add a %")
    if kind in (SLIDING, BLOCKS) and (not size or (counts_cars and largest > size)):
        raise InputError(f"{largest} of {size} cars cannot be meant: are the numbers swapped?")
    if kind in (SLIDING, RUNS):
        within_limit("cars in a window", size or int(least))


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
                if close[0] != word and (phrase := _parse(mended)):
                    _require_sense(phrase, is_sum=False)
                    return mended
    return None


def stretch(text: str, cars: int) -> range | None:
    """The positions, from 0, that a text such as `1-400` means on a day of so many cars. None if it
    is no such text, but may be the name of a shift or a day."""
    words = re.sub(r"^positions? ", "", " ".join(text.lower().split()).lstrip("'"))
    match = re.fullmatch(rf"(first|last) {_N}", words)
    if match:
        count = int(match[2])
        return range(count) if match[1] == "first" else range(max(0, cars - count), cars)
    words = re.sub(r"^from (\d+)(?: on(?:wards?)?)?$", r"\1 to end", words).removeprefix("from ")
    words = re.sub(r"^(?:up to|until|to) (?=\d+$)", "1 to ", words)
    dash = r"(?:[-\u2010-\u2015\u2212]|\.\.|to)"
    match = re.fullmatch(rf"{_N}(?:\.0)?( ?{dash} ?(?:{_N}|end)?)?", words)
    if not match:
        return None
    first = int(match[1])
    last = int(match[3]) if match[3] else max(cars, first) if match[2] else first
    if not 1 <= first <= last:
        raise InputError(f"positions count from 1, lowest first, and these are {quoted(text)}")
    return range(first - 1, last)


def unknown_positions(text: str, shift_names: Collection[str]) -> InputError:
    is_turned = looks_like_a_date(text) or _TIME.fullmatch(text)
    cause = "Excel may have turned them into a date or a time. Write" if is_turned else "write"
    named = f"a day that has a shift, or a shift: {', '.join(shift_names)}"
    return InputError(
        f"cannot read the positions {quoted(text)}: {cause} '1 to 400', 'last 2', "
        + (named if shift_names else "or a shift or a day with a table of shifts (--shifts)")
    )
