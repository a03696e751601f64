"""Labels, marks, ratios, priorities and objectives, as people and spreadsheets write them."""

import re
import warnings
from collections.abc import Collection, Sequence

from carseq.cars import Label, Option
from carseq.errors import InputError, InputWarning, quoted
from carseq.names import key, words
from carseq.rules import priorities
from carseq.rules.phrases import looks_like_a_date, ratio_as_time
from carseq.terms.objectives import COLOUR, EMPTY, HIGH, LOW, MUST
from carseq.values.numbers import is_whole_number, whole_number

_RATIO = re.compile(
    r"([0-9]{1,9})\s*(?:/|:|in|of|out of|von|aus|sur|de|de cada|en|su|ogni)\s*([0-9]{1,9})",
    re.IGNORECASE,
)
# The words below are English, German, French, Spanish and Italian.
_YES_WORDS = {"y", "yes", "true", "t", "j", "ja", "wahr", "oui", "vrai"}
_YES_WORDS |= {"si", "sí", "sì", "verdadero", "vero"}
_YES_SIGNS = {"x", "\u00d7", "✓", "✔", "√", "☒", "☑", "●", "•"}
_YES = _YES_WORDS | _YES_SIGNS
_NO_WORDS = {"n", "no", "false", "f", "nein", "falsch", "non", "faux", "falso"}
_NO_SIGNS = {"", "-", "\u2013", "\u2014", "☐"}
_NO = _NO_WORDS | _NO_SIGNS
_HIGH = {"high", "h", "hprc", "highpriority"}
_HIGH |= {"hoch", "hohe", "haute", "haut", "elevee", "forte", "alta", "alto"}
_LOW = {"low", "l", "lprc", "lowpriority"}
_LOW |= {"niedrig", "gering", "basse", "bas", "faible", "baja", "bajo", "bassa", "basso"}
_MUST = {"must", "hard", "mandatory", "required"}
_MUST |= {"muss", "pflicht", "obligatoire", "obligatorio", "obbligatorio"}
# How the name of an objective may start. A single letter would fit too many other names.
_HIGH_STARTS = tuple(_HIGH - {"h"})
_LOW_STARTS = tuple(_LOW - {"l"})
_COLOUR_STARTS = ("colo", "paint", "farb", "lack", "couleur", "teinte", "pintura", "vernic")
# A spreadsheet's error values, such as #N/A, #NV, #DIV/0!, #NAME?, ##### and Err:502.
_ERROR = re.compile(r"#(N/?[ADVB]|N\.D\.|[¡¿]?[^\W\d_][\w/. ]*[!?]|#{2,})|Err:\d+")


def label(text: str) -> Label:
    """The class label in a text: a number if it is plain, and else the text, as for 007 or +7."""
    if is_whole_number(text) and not re.match(r"0\d|\+", text):
        return whole_number(text)
    return text


def is_error(text: str) -> bool:
    """Whether the text is a spreadsheet's error value, such as #N/A, in any language."""
    return text.startswith(("#", "Err:")) and bool(_ERROR.fullmatch(text))


def is_mark(text: str) -> bool:
    """Whether the text is a mark: a usual way to write yes or no, such as x, 1, 0 or a blank."""
    return text.casefold() in _YES | _NO or (is_whole_number(text) and whole_number(text) <= 1)


def mark(text: str, what: str) -> bool:
    """Whether a mark says yes. Any other text is refused, in a message that calls it `what`."""
    if not is_mark(text):
        raise InputError(f"{what} must be 1/0, x, yes/no or true/false, not {quoted(text)}")
    return text.casefold() in _YES or (is_whole_number(text) and whole_number(text) == 1)


def is_ratio(text: str) -> bool:
    """Whether the text is a ratio, such as `1/3` or `1 in 3`."""
    return bool(_match_ratio(text))


def _match_ratio(text: str) -> re.Match[str] | None:
    # People put an apostrophe in front, so that Excel does not make a date of the ratio.
    return _RATIO.fullmatch(text.strip().lstrip("'"))


def ratio(text: str, name: str) -> tuple[int, int]:
    """The capacity and the window that a text gives the option of that name."""
    match = _match_ratio(text)
    if match:
        return unswapped(int(match[1]), int(match[2]), name)
    advice = ratio_as_time(text)
    if advice:
        raise InputError(f"the ratio of {quoted(name)} is the time {quoted(text)}, {advice}")
    if looks_like_a_date(text):
        raise InputError(
            f"the ratio of {quoted(name)} is the date {quoted(text)}: Excel turns 1/3 into a "
            "date, so write it in words, such as '1 in 3'"
        )
    raise InputError(f"the ratio of {quoted(name)} must look like '1 in 3', not {quoted(text)}")


def unswapped(capacity: int, window: int, name: str) -> tuple[int, int]:
    """Returns the capacity and the window, and refuses a capacity that is above its window."""
    if capacity > window:
        raise InputError(
            f"the ratio {capacity}/{window} of {quoted(name)} looks swapped: "
            f"at most {window} of any {capacity} cars is written {window}/{capacity}"
        )
    return capacity, window


def numbered_options(capacities: Sequence[int], windows: Sequence[int]) -> tuple[Option, ...]:
    """The options `option 1`, `option 2` and so on, for a format that gives them no names.

    A capacity above its window may be meant, and gets a warning. If all of several ratios are like
    that, the two lists are swapped, and are refused.
    """
    ratios = list(zip(capacities, windows, strict=True))
    odd = " ".join(f"{capacity}/{window}" for capacity, window in ratios if capacity > window)
    if len(ratios) > 1 and all(capacity > window for capacity, window in ratios):
        raise InputError(f"the ratios {odd} look swapped: capacities come first, then windows")
    if odd:
        warnings.warn(
            f"a ratio of {odd} limits nothing: is it swapped?", InputWarning, stacklevel=2
        )
    return tuple(Option(f"option {number}", *pair) for number, pair in enumerate(ratios, 1))


def _letters(text: str) -> str:
    """The text's letters and digits, without accents or capitals."""
    return "".join(words(text))


def is_priority_word(text: str) -> bool:
    """Whether the text is a word for the high or the low priority."""
    return _letters(text) in _HIGH | _LOW


def priority(text: str) -> str:
    """The priority that a text names. A blank or a mark for yes is high, and one for no is low."""
    if not key(text):
        return "high"
    name = _letters(text)
    if name in _HIGH:
        return "high"
    if name in _LOW:
        return "low"
    if is_mark(text):
        return "high" if mark(text, "") else "low"
    if name in _MUST:
        return "must"
    return priorities.settled(text)


def weight(text: str) -> int:
    """The weight that a text gives. A blank is 1."""
    if not text:
        return 1
    if not is_whole_number(text) or whole_number(text) == 0:
        raise InputError(f"a weight must be a whole number of 1 or more, not {quoted(text)}")
    return whole_number(text)


def means_colour(text: str) -> bool:
    """Whether the text starts with a word for colour or paint."""
    return _letters(text).startswith(_COLOUR_STARTS)


def objective(text: str, known: Collection[str] = ()) -> str:
    """The name of the objective that a text means.

    The objectives that are `known`, such as those of a planner's own priorities, are tried before
    the usual ones.
    """
    name = _letters(text)
    for candidate in known:
        if name in (_letters(candidate), _letters(priorities.priority_of(candidate))):
            return candidate
    if name.startswith("must"):
        return MUST
    if name.startswith("empty"):
        return EMPTY
    if name.startswith(_HIGH_STARTS):
        return HIGH
    if name.startswith(_LOW_STARTS):
        return LOW
    if name in ("0", "1"):
        return priorities.objective_of(priority(name))
    if means_colour(text):
        return COLOUR
    own_objectives = [one for one in known if one not in (MUST, HIGH, LOW, COLOUR)]
    choices = ", ".join(["high", *map(priorities.priority_of, own_objectives), "low"])
    raise InputError(f"unknown objective {quoted(text)}: use {choices} and colour")


def empty_places(setting: int | str) -> int | str:
    """How many places may stay empty: a number, or "any"."""
    text = str(setting).strip().casefold()
    if text in ("any", "none"):
        return text if text == "any" else 0
    if not is_whole_number(text):
        raise InputError(f'the empty places are a number or "any", not {quoted(setting)}')
    return whole_number(text, "the number of empty places")
