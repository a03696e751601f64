"""Names as people type them."""

import difflib
import re
import unicodedata
from collections.abc import Iterable


def folded(text: str) -> str:
    """The text without its letter case. Turkish has two kinds of i, which capitals do not keep
    apart unless the language is known, so they count as one."""
    text = unicodedata.normalize("NFC", text).casefold()
    return text if text.isascii() else text.replace("\u0131", "i").replace("i\u0307", "i")


def key(name: str) -> str:
    """A name without the case, spacing and punctuation that differ from one typist to the next."""
    return re.sub(r"[\s_.\-]+", "", folded(name))


def words(text: str) -> list[str]:
    """The words of a name, without accents or case: `OrderQté` has `sequence` and `qte`."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text)))


def nearest(name: str, names: Iterable[str]) -> str:
    """A hint to end a message with; empty if no name is close."""
    spelt = {other.casefold(): other for other in names}
    close = [spelt[other] for other in difflib.get_close_matches(name.casefold(), spelt, 3, 0.5)]
    return f"; did you mean {', '.join(close)}?" if close else ""
