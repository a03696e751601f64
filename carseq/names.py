"""Comparing names as people type them: in any letter case, spacing and spelling."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

MOST_SUGGESTIONS = 3  # names that a hint lists
# How alike two names must be for a hint, from 0 to 1. If it is raised, fewer slips get a hint.
LEAST_LIKENESS = 0.5
_DOTLESS_I = "\u0131"
_I_WITH_A_SECOND_DOT = "i\u0307"  # what a capital I with a dot is folded to
_INSIDE_CAMEL_CASE = r"(?<=[a-z])(?=[A-Z][a-z])"


def folded(text: str) -> str:
    """The text without its letter case. Turkish has two kinds of i, which capitals do not keep
    apart unless the language is known, so they count as one."""
    text = unicodedata.normalize("NFC", text).casefold()
    if text.isascii():
        return text
    return text.replace(_DOTLESS_I, "i").replace(_I_WITH_A_SECOND_DOT, "i")


def key(name: str) -> str:
    """A name without the case, spacing and punctuation that differ from one typist to the next."""
    return re.sub(r"[\s_.\-]+", "", folded(name))


def words(text: str) -> list[str]:
    """The words of a name, without accents or case: `OrderQté` has `order` and `qte`."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    spaced = re.sub(_INSIDE_CAMEL_CASE, " ", text)
    return re.findall(r"[^\W_]+", folded(spaced))


def nearest(name: str, names: Iterable[str]) -> str:
    """A hint to end a message with, such as "; did you mean roof?". Empty if no name is close."""
    spellings = {other.casefold(): other for other in names}
    close = difflib.get_close_matches(name.casefold(), spellings, MOST_SUGGESTIONS, LEAST_LIKENESS)
    if not close:
        return ""
    return f"; did you mean {', '.join(spellings[other] for other in close)}?"
