"""Names as people type them."""

import difflib
import re
import unicodedata
from collections.abc import Iterable


def key(name: str) -> str:
    """A name without the case, spacing and punctuation that differ from one typist to the next."""
    return re.sub(r"[\s_.\-]+", "", unicodedata.normalize("NFC", name)).casefold()


def words(text: str) -> list[str]:
    """The words of a name, without accents or case: `OrderQté` has `order` and `qte`."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text).casefold())


def nearest(name: str, names: Iterable[str]) -> str:
    """A hint to end a message with; empty if no name is close."""
    spelt = {other.casefold(): other for other in names}
    close = [spelt[other] for other in difflib.get_close_matches(name.casefold(), spelt, 3, 0.5)]
    return f"; did you mean {', '.join(close)}?" if close else ""
