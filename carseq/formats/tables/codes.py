"""Options given as lists of codes in a cell: `sunroof, tow bar` or `S403 S3AC`."""

import re
from collections.abc import Sequence
from functools import cache

from carseq.errors import InputError, quoted
from carseq.formats.tables.vocabulary import NEGATIONS
from carseq.names import key

WIDE_SEPARATORS = "\uff0c\u3001\uff1b\uff5c\u060c"  # commas and the like in other scripts
SEPARATORS = ",;|\n+/&\uff0b\uff0f\u30fb" + WIDE_SEPARATORS


def _splitter(names: Sequence[str]) -> re.Pattern[str]:
    """A pattern that matches any separator that is no part of a name."""
    free = "".join(sign for sign in SEPARATORS if not any(sign in name for name in names))
    return re.compile(f"[{re.escape(free)}\r]")


class CodeReader:
    """Splits cells into their codes, and finds the names of options among those.

    Args:
        names: The names to look for.
        cells: The cells of the column. Spaces part the codes only if nothing else does in any.

    Attributes:
        codes: Gives the list of codes in a cell, and remembers it.
    """

    def __init__(self, names: Sequence[str], cells: Sequence[str] = ()) -> None:
        self._keys = set(map(key, names))
        self._split = _splitter(names).split
        self._most_words = max((len(name.split()) for name in names), default=1)
        self._by_spaces = all(len(self._split(cell)) == 1 for cell in cells)
        self.codes = cache(self._codes)

    def mentions(self, cell: str) -> bool:
        """Whether the cell lists any of the names."""
        return any(key(code) in self._keys for code in self.codes(cell))

    def needs(self, cell: str) -> set[str]:
        """The keys of the names that the cell lists. A cell such as `no sunroof` is refused."""
        codes = self.codes(cell)
        found = set(map(key, codes)) & self._keys
        if found and self._by_spaces:
            other_words = {code.casefold() for code in codes} - found
            if other_words & NEGATIONS:
                cause = f"{quoted(cell)} may say what the car lacks: list only what it needs"
                raise InputError(cause)
        return found

    def _codes(self, cell: str) -> list[str]:
        codes = []
        for piece in map(self._trimmed, self._split(cell)):
            if self._by_spaces:
                codes += self._words(piece)
            elif piece:
                codes.append(piece)
        return codes

    def _trimmed(self, piece: str) -> str:
        """The piece without brackets and quote marks around it, unless they belong to a name."""
        if key(piece) in self._keys:
            return piece.strip()
        return piece.strip(" []()'\"")

    def _words(self, text: str) -> list[str]:
        """The text's words, with those that make up a name kept together."""
        if key(text) in self._keys:
            return [text]
        rest = text.split()
        codes = []
        while rest:
            length = self._words_in_first_code(rest)
            codes.append(" ".join(rest[:length]))
            del rest[:length]
        return codes

    def _words_in_first_code(self, words: list[str]) -> int:
        """The most words at the start that make up a name; 1 if no several words do."""
        for length in range(min(self._most_words, len(words)), 1, -1):
            if key("".join(words[:length])) in self._keys:
                return length
        return 1
