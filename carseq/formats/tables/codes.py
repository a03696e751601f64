"""Options given as lists of codes in a cell: `sunroof, tow bar` or `S403 S3AC`."""

import re
from collections.abc import Sequence
from functools import cache

from carseq.errors import InputError, quoted
from carseq.formats.tables.vocabulary import NEGATIONS
from carseq.names import key

WIDE_SEPARATORS = "\uff0c\u3001\uff1b\uff5c\u060c"  # commas and the like in other scripts
SEPARATORS = ",;|\n+/&\uff0b\uff0f\u30fb" + WIDE_SEPARATORS


def splitter(names: Sequence[str]) -> re.Pattern[str]:
    """Splits at any separator that is no part of a name."""
    marks = "".join(mark for mark in SEPARATORS if not any(mark in name for name in names))
    return re.compile(f"[{re.escape(marks)}\r]")


class CodeReader:
    def __init__(self, names: Sequence[str], cells: Sequence[str] = ()) -> None:
        """Spaces part the codes only if nothing else does, in any of the `cells`."""
        self._keys = set(map(key, names))
        self._split = splitter(names).split
        self._longest = max((len(name.split()) for name in names), default=1)
        self.by_spaces = all(len(self._split(cell)) == 1 for cell in cells)
        self.codes = cache(self._codes)

    def mentions(self, cell: str) -> bool:
        return any(key(code) in self._keys for code in self.codes(cell))

    def needs(self, cell: str) -> set[str]:
        """The keys of the names that it lists."""
        codes = self.codes(cell)
        found = set(map(key, codes)) & self._keys
        if found and self.by_spaces and NEGATIONS & {code.casefold() for code in codes} - found:
            raise InputError(f"{quoted(cell)} may say what the car lacks: list only what it needs")
        return found

    def _codes(self, cell: str) -> list[str]:
        pieces = [
            piece.strip(" []()'\"") if key(piece) not in self._keys else piece.strip()
            for piece in self._split(cell)
        ]
        if self.by_spaces:
            return [code for piece in pieces for code in self._words(piece)]
        return [piece for piece in pieces if piece]

    def _words(self, text: str) -> list[str]:
        """Its words, with those that make up a name kept together."""
        if key(text) in self._keys:
            return [text]
        rest, codes = text.split(), []
        while rest:
            lengths = range(min(self._longest, len(rest)), 1, -1)
            length = next((n for n in lengths if key("".join(rest[:n])) in self._keys), 1)
            codes.append(" ".join(rest[:length]))
            del rest[:length]
        return codes
