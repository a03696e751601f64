"""Labels, marks, ratios, priorities and objectives, as people and spreadsheets write them."""

import re
import warnings
from collections.abc import Collection, Sequence

from carseq.cars import Label, Option
from carseq.errors import InputError, InputWarning, quoted
from carseq.names import key, words
from carseq.rules import priorities
from carseq.rules.phrases import looks_like_a_date, ratio_as_time
from carseq.terms.objectives import COLOUR, HIGH, LOW, MUST
from carseq.values.numbers import is_whole_number, whole_number

_RATIO = re.compile(
    r"([0-9]{1,9})\s*(?:/|:|in|of|out of|von|aus|sur|de|de cada|en|su|ogni)\s*([0-9]{1,9})",
    re.IGNORECASE,
)
_YES = {"x", "y", "yes", "true", "t", "oui", "vrai", "ja", "wahr", "✓", "✔"}
_YES |= {"j", "si", "sí", "sì", "verdadero", "vero", "\u00d7", "☒", "☑", "●", "•", "√"}
_NO = {"", "-", "\u2013", "n", "no", "false", "f", "non", "faux", "nein", "falsch"}
_NO |= {"falso", "\u2014", "☐"}
_HIGH = {"high", "h", "hprc", "highpriority"}
_HIGH |= {"hoch", "hohe", "haute", "haut", "elevee", "forte", "alta", "alto"}
_LOW = {"low", "l", "lprc", "lowpriority"}
_LOW |= {"niedrig", "gering", "basse", "bas", "faible", "baja", "bajo", "bassa", "basso"}
_MUST = {"must", "hard", "mandatory", "required", "muss", "pflicht", "obligatoire", "obligatorio"}
_MUST |= {"obbligatorio"}
_ERROR = re.compile(r"#(N/?[ADVB]|N\.D\.|[¡¿]?[^\W\d_][\w/. ]*[!?]|#{2,})|Err:\d+")


def label(text: str) -> Label:
    """A plain number becomes one; anything else, "007" included, stays text."""
    return whole_number(text) if is_whole_number(text) and not re.match(r"0\d|\+", text) else text


def is_error(text: str) -> bool:
    """Whether it is a spreadsheet's error value, such as #N/A, in any language."""
    return text.startswith(("#", "Err:")) and bool(_ERROR.fullmatch(text))


def is_mark(text: str) -> bool:
    return text.casefold() in _YES | _NO or (is_whole_number(text) and whole_number(text) <= 1)


def mark(text: str, what: str) -> bool:
    if not is_mark(text):
        raise InputError(f"{what} must be 1/0, x, yes/no or true/false, not {quoted(text)}")
    return text.casefold() in _YES or (is_whole_number(text) and whole_number(text) == 1)


def is_ratio(text: str) -> bool:
    return bool(_RATIO.fullmatch(text.strip().lstrip("'")))


def ratio(text: str, name: str) -> tuple[int, int]:
    match = _RATIO.fullmatch(text.strip().lstrip("'"))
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
    if capacity > window:
        raise InputError(
            f"the ratio {capacity}/{window} of {quoted(name)} looks swapped: "
            f"at most {window} of any {capacity} cars is written {window}/{capacity}"
        )
    return capacity, window


def numbered_options(capacities: Sequence[int], windows: Sequence[int]) -> tuple[Option, ...]:
    """Options for the formats that do not name them. One q above p may be meant; all cannot."""
    ratios = list(zip(capacities, windows, strict=True))
    odd = " ".join(f"{capacity}/{window}" for capacity, window in ratios if capacity > window)
    if len(ratios) > 1 and all(capacity > window for capacity, window in ratios):
        raise InputError(f"the ratios {odd} look swapped: capacities come first, then windows")
    if odd:
        warnings.warn(
            f"a ratio of {odd} limits nothing: is it swapped?", InputWarning, stacklevel=2
        )
    return tuple(Option(f"option {j}", *pair) for j, pair in enumerate(ratios, 1))


def is_priority_word(text: str) -> bool:
    return "".join(words(text)) in _HIGH | _LOW


def priority(text: str) -> str:
    """Of a ratio, which is high unless it says otherwise."""
    if not key(text) or is_priority_word(text):
        return "low" if "".join(words(text)) in _LOW else "high"
    if is_mark(text):
        return "high" if mark(text, "") else "low"
    return "must" if "".join(words(text)) in _MUST else priorities.settled(text)


def weight(text: str) -> int:
    if text and not (is_whole_number(text) and whole_number(text)):
        raise InputError(f"a weight must be a whole number of 1 or more, not {quoted(text)}")
    return whole_number(text or "1")


def means_colour(text: str) -> bool:
    starts = ("colo", "paint", "farb", "lack", "couleur", "teinte", "pintura", "vernic")
    return "".join(words(text)).startswith(starts)


def objective(text: str, known: Collection[str] = ()) -> str:
    """The objectives that are `known`, such as those of a planner's own priorities, come first."""
    name = "".join(words(text))
    for own in known:
        if name in ("".join(words(own)), "".join(words(priorities.priority_of(own)))):
            return own
    for starts, meant in ((["must"], MUST), (_HIGH - {"h"}, HIGH), (_LOW - {"l"}, LOW)):
        if name.startswith(tuple(starts)):
            return meant
    if name in ("0", "1"):
        return priorities.objective_of(priority(name))
    if means_colour(text):
        return COLOUR
    own_names = (
        priorities.priority_of(own) for own in known if own not in (MUST, HIGH, LOW, COLOUR)
    )
    raise InputError(
        f"unknown objective {quoted(text)}: use {', '.join(['high', *own_names, 'low'])} and colour"
    )
