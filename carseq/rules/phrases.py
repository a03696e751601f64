"""What a rule asks, and where, as people type it.

`parse` reads a text such as "at most 2 in 5" into a `Phrase`, and `stretch` reads positions such as
"1-400". docs/rules.md lists the phrases.
"""

import difflib
import math
import re
from collections.abc import Collection
from fractions import Fraction
from typing import NamedTuple

from carseq.errors import Finding, InputError, Remedy, quoted
from carseq.machine.limits import within_limit
from carseq.values import numbers

# The kinds of phrase, each with an example.
SLIDING = "sliding"  # at most 2 in 5
BLOCKS = "blocks"  # at least 1 per 10
TOTAL = "total"  # exactly 40
RUNS = "runs"  # at least 3 in a row
SPREAD = "spread"  # spread evenly
BEFORE = "before"  # before model = Heron
AFTER = "after"  # after model = Heron
CHANGES = "changes"  # few changes
CHANGEOVERS = "changeovers"  # changeovers in paint.csv
DUE = "due"  # by ship date
OVERLOAD = "overload"  # cycle 10, length 14
AUTOMATON = "automaton"  # Only a `carseq.Automaton` says this.
NOT_AFTER = "not directly after"
NOT_BEFORE = "not directly before"
ONLY_AFTER = "only directly after"
ONLY_BEFORE = "only directly before"
COUNTS = SLIDING, BLOCKS, TOTAL  # These limit the load of spans.
PAIRS = NOT_AFTER, NOT_BEFORE, ONLY_AFTER, ONLY_BEFORE  # These say which cars may be neighbours.

# Patterns for numbers and limits.
_COUNT = r"([0-9]{1,9})"
_AMOUNT = r"([0-9]{1,9}(?:[.,][0-9]{1,2}(?![0-9]))?)(%?)"  # Its groups are a number, and any %.
# A limit that is written as a time, such as 4:30, or with its thousands marked, such as 1,250.5.
_LIMIT_OF_A_SUM = re.compile(r"\d+:\d\d(?= (?:in|of|per|to|and)\b)|\d+(?:[.,' ]\d{3})+(?:[.,]\d+)?")
_AT_MOST = r"at most|max\.?|maximum(?: of)?|no more than|not more than|up to|<=|≤"
_AT_LEAST = r"at least|min\.?|minimum(?: of)?|no fewer than|no less than|>=|≥"
_EXACTLY = r"exactly|==?"
_ONE_LIMIT = rf"(?:({_AT_MOST})|({_AT_LEAST})|({_EXACTLY}))? ?{_AMOUNT} ?(.*)"
_TWO_LIMITS = rf"(?:from |between )?{_AMOUNT} (?:to|and) {_AMOUNT} ?(.*)"
_IN = r"/|:|(?:in|of|out of)(?: any| every)?|von|aus|sur|de|de cada|en|su|ogni"
_IN_A_ROW = r"(?:in (?:a )?row|consecutive)"

# Patterns for a station's two times. The groups of each are a number, and any unit.
_TIME_GIVEN = (
    r" ?(?:of|is|[=:])? ?([0-9]{1,6}(?:[.,][0-9]{1,2})?) ?(s|secs?|seconds?|mins?|minutes?)?"
)
_CYCLE = rf"(?:cycle|takt|tact)(?: ?time|zeit)?{_TIME_GIVEN}"
_LENGTH = rf"(?:station ?)?length{_TIME_GIVEN}"
_AND = r" ?(?:[,;] ?)?(?:and )?"

# Patterns for the other phrases.
_DUE = re.compile(r"(?:due |built )?by (\S.*)", re.I)
_CHANGEOVERS = re.compile(r"change-?overs?(?: table)?(?:(?: in| from|:)? (.+))?", re.I)
_OTHER_CARS = re.compile(
    r"(?:(not|never|only) (?:directly|right|immediately) )?(before|after) (\S.*)", re.I | re.S
)
_PER_PERIOD = re.compile(
    r"(.+?)(?: (?:per|a|(?:(?:in|on|for) )?(?:each|every)) | ?/ ?)(shift|day)\.?", re.I
)
_FEW_CHANGES = r"(?:few(?:est)?|minimi[sz]e|avoid) (?:change(?:over)?s)"
_SPREAD = rf"(?:spread evenly|evenly spread|even spread|level(?:l?ed)?)(?:,? within {_AMOUNT})?"
_NEVER_TWO = (
    r"(?:never|not|no) (?:two )?(?:back[ -]to[ -]back|adjacent|consecutive|two in a row)"
    r"|(?:never|not|no) 2 in a row"
)
_GAP = rf"(?:(?:min\.?|minimum) (?:gap|spacing)(?: of)?|(?:gap|spacing) of at least) {_COUNT}"
_APART = rf"(?:(?:{_AT_LEAST}) ?)?{_COUNT} apart"
_FILLER_WORD = r" ?\b(cars?|vehicles?|positions?|places?|minutes?)\b"
_QUOTES = "\"'“”"

# Patterns for positions.
_DASH = r"(?:[-\u2010-\u2015\u2212]|\.\.|to)"
_POSITIONS = rf"{_COUNT}(?:\.0)?( ?{_DASH} ?(?:{_COUNT}|end)?)?"  # the first, any dash, the last

# What a spreadsheet makes of 1:3, and of 1/3 or 1-3. A date may also show as its serial number.
_TIME = re.compile(r"(?:\S+[t ]|\d+ days?, )?0?(\d+):0?(\d+):00", re.I)
_MONTH = "jan|feb|f[eé]v|m[aä]r|apr|avr|ma[iy]|jun|jul|jui|aug|ao[uû]|sep|o[ck]t|nov|d[eé][cz]"
_DATE = re.compile(rf"\d+[-/.]\d+[-/.]\d+.*|[\d\W]*({_MONTH})\w*[\d\W]*|[34]\d{{4}}", re.I)

# Only these words are mended in a hint. A slip in any other could hide the opposite meaning.
_MENDABLE_WORDS = (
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
_NO_SLIPS = ("not", "no", "more", "less")  # These are meant as typed, though close to other words.
# How like its word a mistyped one must be, from 0 to 1. If it is raised, fewer slips get a hint.
_SLIP_LIKENESS = 0.66
_LONGEST_RESPELT = 200  # characters; raising it only takes longer over a text that is no rule
_FORMS = (
    "'at most Q in P', 'at least Q per P', 'at most Q per shift', 'exactly Q', 'at least G apart', "
    "'at least K in a row', 'few changes', 'spread evenly', 'not directly after CARS' or 'before "
    "CARS'"
)
_FOR_SUMS = (
    "a sum takes a limit such as 'at most 40 in 3', 'spread evenly', or a station such as "
    "'cycle 10, length 14'"
)


class Phrase(NamedTuple):
    """What a rule asks of the cars that it picks.

    Attributes:
        kind: The kind of phrase, such as SLIDING.
        least: The least load of each span, or length of each run. For work overload, the cycle.
        most: The most, or None for no limit. For a spread it is the tolerance, and for work
            overload the station's length.
        size: The number of positions in a window or a block.
        other: The cars on the other side, a changeover table, or the column of due dates. For work
            overload, the unit of its times.
        is_share: Whether the limits are percentages of a span's cars.
        per: "shift" or "day", if the rule holds for each of those by itself.
    """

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
        return is_maximum and self.size > 1 and self.most == self.size - 1

    def limits(self, cars: int, scale: int = 1) -> tuple[int, int | None]:
        """The least and the most load of a span of so many cars, in whole numbers of 1 / `scale`.

        A share is rounded towards the stricter side, unless no number would then be left: exactly
        25% of 10 cars allows 2 or 3.
        """
        factor = Fraction(cars, 100) if self.is_share else scale
        least = math.ceil(self.least * factor)
        if self.most is None:
            return least, None
        most = math.floor(self.most * factor)
        return min(least, most), max(least, most)


def parse(text: str, is_sum: bool = False) -> Phrase:
    """Reads what a rule asks, or raises an InputError that says how to write it.

    `is_sum` says that the rule is on the sum of a column. Only then may its limits have decimals,
    or be more than a span has cars.
    """
    if is_sum and re.search(rf"{_IN_A_ROW}|apart|adjacent|back", text, re.IGNORECASE):
        raise InputError(_FOR_SUMS)
    phrase = _parse(_with_plain_limits(text) if is_sum else text)
    if phrase is None:
        raise InputError(_why_unreadable(text))
    _require_sense(phrase, is_sum)
    return phrase


def _why_unreadable(text: str) -> str:
    """The message for a text that is no phrase, with the likeliest cause."""
    advice = ratio_as_time(text)
    if advice:
        return f"{quoted(text)} is a time, {advice}"
    if looks_like_a_date(text):
        return (
            f"{quoted(text)} is a date, which Excel makes of 2/5 and the like: "
            "write a ratio as '2 in 5'"
        )
    if re.search(r"\b(cycle|takt|length)", text, re.IGNORECASE):
        return (
            f"cannot read the rule {quoted(text)}; a station needs both its times, in one unit: "
            "'cycle 10, length 14'"
        )
    meant = _respelt(text)
    hint = f"did you mean {quoted(meant)}?" if meant else f"use {_FORMS}"
    return f"cannot read the rule {quoted(text)}; {hint}"


def _with_plain_limits(text: str) -> str:
    """The text with each limit of a sum as a plain number.

    Such a limit may be written as its column is: `1,250.5`, or `4:30` for 270 minutes.
    """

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
    if not match:
        return None
    cars, window = match.groups()
    return f"which Excel makes of {cars}:{window}: write '{cars} in {window}'"


def _parse(text: str) -> Phrase | None:
    """Tries each form of phrase in turn. Those with a name in them keep its letter case."""
    text = " ".join(text.split())
    match = _DUE.fullmatch(text)
    if match:
        return Phrase(DUE, other=match[1].strip(_QUOTES))
    match = _PER_PERIOD.fullmatch(text)
    if match:
        phrase = _parse(match[1])
        if phrase and phrase.per:
            return None  # It has two periods.
        if phrase:
            return phrase._replace(per=match[2].lower())
    if text == AUTOMATON:
        return Phrase(AUTOMATON)
    station = _station(text.lower().strip(" ."))
    if station:
        return station
    match = _OTHER_CARS.fullmatch(text)
    if match:
        adverb, side, other_cars = match.groups()
        return Phrase(_kind_with_other_cars(adverb, side.lower()), other=other_cars)
    match = _CHANGEOVERS.fullmatch(text)
    if match:
        return Phrase(CHANGEOVERS, other=(match[1] or "").strip(_QUOTES))
    words = _simplified(text)
    return _idiom(words) or _counting(words)


def _kind_with_other_cars(adverb: str | None, side: str) -> str:
    """The kind of phrase for "before" or "after", with "only", "not", "never" or no adverb."""
    if adverb is None:
        return side
    if adverb.lower() == "only":
        return f"only directly {side}"
    return f"not directly {side}"


def _simplified(text: str) -> str:
    """The text in lower case, without filler words, and with one spelling of shares and gaps."""
    words = re.sub(_FILLER_WORD, "", text.lower())
    words = re.sub(r" ?(%|per ?cent\b)", "%", words)
    return re.sub(_GAP, r"at least \1 apart", words.strip(" '."))


def _idiom(words: str) -> Phrase | None:
    """Reads a set phrase, such as "none", "few changes" or "3 apart"."""
    if words in ("none", "never"):
        return Phrase(TOTAL, most=Fraction(0))
    if re.fullmatch(_NEVER_TWO, words):
        return Phrase(SLIDING, most=Fraction(1), size=2)
    if re.fullmatch(_FEW_CHANGES, words):
        return Phrase(CHANGES)
    match = re.fullmatch(_SPREAD, words)
    if match:
        tolerance, percent = match.groups()
        if not percent:
            return Phrase(SPREAD, most=_fraction(tolerance or "0"))
    match = re.fullmatch(_APART, words)
    if match:
        return Phrase(SLIDING, most=Fraction(1), size=int(match[1]) + 1)
    return None


def _station(words: str) -> Phrase | None:
    """Reads a station's cycle and its length. Either may come first, and they have one unit."""
    cycle_first = re.fullmatch(_CYCLE + _AND + _LENGTH, words)
    length_first = re.fullmatch(_LENGTH + _AND + _CYCLE, words)
    if cycle_first:
        cycle, cycle_unit, length, length_unit = cycle_first.groups()
    elif length_first:
        length, length_unit, cycle, cycle_unit = length_first.groups()
    else:
        return None
    units = {numbers.unit_called(unit) for unit in (cycle_unit, length_unit) if unit}
    if len(units) > 1:
        return None
    unit = units.pop() if units else ""
    return Phrase(OVERLOAD, _fraction(cycle), _fraction(length), other=unit)


def _counting(words: str) -> Phrase | None:
    """Reads one limit or two, and then the spans that they hold for."""
    match = re.fullmatch(_TWO_LIMITS, words)
    if match:
        lower, lower_percent, upper, percent, rest = match.groups()
        if lower_percent and not percent:
            return None
        limits = Phrase(TOTAL, _fraction(lower), _fraction(upper), is_share=bool(percent))
        return _with_spans(limits, rest)

    match = re.fullmatch(_ONE_LIMIT, words)
    if not match:
        return None
    at_most, at_least, exactly, number, percent, rest = match.groups()
    least = _fraction(number) if at_least or exactly else Fraction(0)
    most = None if at_least else _fraction(number)
    limits = Phrase(TOTAL, least, most, is_share=bool(percent))
    if at_most or at_least or exactly:
        return _with_spans(limits, rest)
    return _with_window(limits, rest)  # A bare number can only be the most for a window: "2 in 5".


def _with_window(limits: Phrase, words: str) -> Phrase | None:
    """The limits for the windows that words such as "in 5" name, if they do."""
    match = re.fullmatch(rf"(?:{_IN}) ?{_COUNT}", words)
    return limits._replace(kind=SLIDING, size=int(match[1])) if match else None


def _with_spans(limits: Phrase, words: str) -> Phrase | None:
    """The limits for what the words behind them name: windows, runs, blocks or the total."""
    for_windows = _with_window(limits, words)
    if for_windows:
        return for_windows
    if re.fullmatch(_IN_A_ROW, words) and not limits.is_share:
        if limits.least or limits.most is None:
            return limits._replace(kind=RUNS)
        # "At most K in a row" is the same as "at most K in K + 1".
        return limits._replace(kind=SLIDING, size=int(limits.most) + 1)
    match = re.fullmatch(rf"per (?:block of )?{_COUNT}", words)
    if match:
        return limits._replace(kind=BLOCKS, size=int(match[1]))
    return limits if words in ("", "in total") else None


def _fraction(text: str) -> Fraction:
    return Fraction(text.replace(",", "."))


def _require_sense(phrase: Phrase, is_sum: bool) -> None:
    """Refuses a phrase that can be read, but cannot be what the user means."""
    if phrase.kind == OVERLOAD:
        if not is_sum:
            raise InputError(
                "work overload needs each car's work: write 'sum of COLUMN' under when"
            )
        if not (phrase.least and phrase.most):
            raise InputError("a station's cycle and length must be above 0")
        return
    if is_sum and (phrase.kind not in (*COUNTS, SPREAD) or phrase.is_share):
        raise InputError(_FOR_SUMS)
    if phrase.most is not None and phrase.least > phrase.most:
        raise InputError(f"a range has its lower number first, not {phrase.least} to {phrase.most}")
    largest = max(phrase.least, phrase.most or 0)
    if phrase.is_share and largest > 100:
        raise InputError("a share is at most 100%")
    counts_cars = not (is_sum or phrase.is_share)
    has_decimals = phrase.least.denominator > 1 or largest.denominator > 1
    if counts_cars and has_decimals:
        raise InputError("cars are counted in whole numbers: for a share, add a %")
    is_too_short = not phrase.size or (counts_cars and largest > phrase.size)
    if phrase.kind in (SLIDING, BLOCKS) and is_too_short:
        raise InputError(
            f"{largest} of {phrase.size} cars cannot be meant: are the numbers swapped?"
        )
    if phrase.kind in (SLIDING, RUNS):
        within_limit("cars in a window", phrase.size or int(phrase.least))


def _respelt(text: str) -> str | None:
    """The phrase that a text is once one slip of the keys is mended, if there is such a phrase.

    No word is exchanged for another, since the nearest phrase by its letters often means the
    opposite.
    """
    words = text[:_LONGEST_RESPELT].split()
    for index, word in enumerate(words):
        meant = _mended_word(word.lower(), is_first=index == 0)
        if meant:
            mended = " ".join([*words[:index], meant, *words[index + 1 :]])
            if _makes_sense(mended):
                return mended
    return None


def _mended_word(word: str, is_first: bool) -> str | None:
    """The one known word that this is a slip for. It must start with the same letter."""
    known = (*_MENDABLE_WORDS, BEFORE, AFTER) if is_first else _MENDABLE_WORDS
    close = difflib.get_close_matches(word, known, 2, _SLIP_LIKENESS)
    if len(close) != 1 or word in _NO_SLIPS:
        return None
    meant = close[0]
    return meant if meant != word and meant[0] == word[0] else None


def _makes_sense(text: str) -> bool:
    try:
        phrase = _parse(text)
        if phrase is None:
            return False
        _require_sense(phrase, is_sum=False)
    except InputError:
        return False
    return True


def stretch(text: str, cars: int) -> range | None:
    """The positions, from 0, that a text such as `1-400` means on a day of so many cars.

    None if it is no such text. It may then still be the name of a shift or a day.
    """
    words = " ".join(text.lower().split()).lstrip("'")
    words = re.sub(r"^positions? ", "", words)
    match = re.fullmatch(rf"(first|last) {_COUNT}", words)
    if match:
        count = int(match[2])
        return range(count) if match[1] == "first" else range(max(0, cars - count), cars)

    # "from 5 on" becomes "5 to end", and "up to 9" becomes "1 to 9".
    words = re.sub(r"^from (\d+)(?: on(?:wards?)?)?$", r"\1 to end", words).removeprefix("from ")
    words = re.sub(r"^(?:up to|until|to) (?=\d+$)", "1 to ", words)
    match = re.fullmatch(_POSITIONS, words)
    if not match:
        return None
    first_text, dash, last_text = match.groups()
    first = int(first_text)
    if last_text:
        last = int(last_text)
    elif dash:
        last = max(cars, first)
    else:
        last = first
    if not 1 <= first <= last:
        raise InputError(f"positions count from 1, lowest first, and these are {quoted(text)}")
    return range(first - 1, last)


def unknown_positions(text: str, shift_names: Collection[str]) -> InputError:
    """The error for positions that are neither numbers nor any of the day's shifts or days."""
    is_turned = looks_like_a_date(text) or _TIME.fullmatch(text)
    cause = "Excel may have turned them into a date or a time. Write" if is_turned else "write"
    start = f"cannot read the positions {quoted(text)}: {cause} '1 to 400', 'last 2'"
    if shift_names:
        return InputError(f"{start}, a day that has a shift, or a shift: {', '.join(shift_names)}")
    what = f"{start}, or a shift or a day with a table of shifts"
    return InputError(Finding(what, " ({})", Remedy("--shifts")))
