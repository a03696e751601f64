"""The one place where a file's bytes become text, however they were saved."""

import json
import os
import re
import unicodedata
import warnings
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from carseq.errors import Finding, InputError, InputWarning, Remedy, Where, located, quoted
from carseq.machine.limits import LIMITS, within_limit

PathLike = str | os.PathLike[str]

LINE_END = re.compile("\r\r\n|\r\n|[\r\x85\u2028\u2029]")
# A text does not start with one of the characters below the tab, but many binary files do.
_CONTROL_CODES = set(map(chr, range(9)))
# Old DOS programs end a text with Ctrl-Z.
_END_OF_FILE = "\x1a"
# A row may take this many lines, as it does in JSON. More would let longer files past the limit.
_LINES_PER_ROW = 4
# The soft hyphen, the byte-order mark, and the characters of no width.
INVISIBLE = re.compile("[\xad\ufeff\u200b\u200e\u200f\u2060]")


@dataclass(frozen=True)
class Source:
    """A file's name and bytes. `encoding` is for text that is neither marked nor UTF-8."""

    path: Path
    data: bytes = field(repr=False)
    encoding: str | None = None

    @classmethod
    def open(cls, path: PathLike, encoding: str | None = None, is_plan: bool = False) -> "Source":
        """Reads a file within our limit on its size. A `Source` is returned as it is.

        Results and plans have a higher limit, since they are larger than their inputs.
        """
        if isinstance(path, Source):
            return path
        path = Path(path)
        is_ours = is_plan or path.suffix.lower() == ".json"
        limit = "bytes in a result or a plan" if is_ours else "bytes in a file"
        with located(path):
            try:
                size = within_limit(limit, path.stat().st_size)
                with path.open("rb") as file:  # A pipe states no size.
                    data = file.read() if size else file.read(LIMITS[limit] + 1)
            except InputError:  # It is a ValueError too, but has its own message.
                raise
            except (OSError, ValueError) as error:
                raise InputError(f"cannot read it: {getattr(error, 'strerror', error)}") from None
            within_limit(limit, len(data))
        return cls(path, data, encoding)

    @property
    def is_zip(self) -> bool:
        """Whether the file is a zip archive, as xlsx and ods workbooks are too."""
        return self.data.startswith(b"PK\x03\x04")

    @property
    def is_old_office(self) -> bool:
        """Whether the file is in Office's old binary format, as xls workbooks are."""
        return self.data.startswith(b"\xd0\xcf\x11\xe0")

    @cached_property
    def text(self) -> str:
        """The file's text in Unicode's composed form, with "\\n" for every line end."""
        with located(self.path):
            text = self._decoded().rstrip(_END_OF_FILE)
            if "\r" in text or not text.isascii():
                text = INVISIBLE.sub("", LINE_END.sub("\n", text))
            if "\0" in text or text[:1] in _CONTROL_CODES:
                offset = max(0, text.find("\0"))
                raise InputError("this is not a text file", line_at(text, offset))
            if not text.strip():
                raise InputError("the file is empty")
            within_limit("rows", text.count("\n") // _LINES_PER_ROW)
        return unicodedata.normalize("NFC", text)

    def _decoded(self) -> str:
        """Decodes as the bytes show, or else as UTF-8, as `encoding` says, or as Windows-1252."""
        if self.is_old_office:
            raise InputError("this is an Office file, and not text")
        # `detect_encoding` tells UTF-16 and UTF-32 by a byte-order mark, or else by the zero bytes
        # of an ASCII character. A file may start in another script, so its last two bytes are tried
        # too: they hold the end of its last line, which is ASCII.
        for sample in (self.data, self.data[-2:]):
            unicode_form = json.detect_encoding(sample)
            if unicode_form != "utf-8":
                return self._decode(unicode_form)
        try:
            return self.data.decode("utf-8")
        except UnicodeDecodeError as error:
            if self.encoding:
                return self._decode(self.encoding)
            text = self._decode("cp1252")
            doubt = Finding(
                "not UTF-8, so read as Windows-1252",
                "; if letters look wrong, name the code page with {}",
                Remedy("--encoding"),
            )
            where = Where(str(self.path), self._line_of(error))
            warnings.warn(doubt.at(where), InputWarning, stacklevel=2)
            return text

    def _decode(self, encoding: str) -> str:
        try:
            return self.data.decode(encoding)
        except LookupError:
            raise InputError(f"unknown encoding {quoted(encoding)}") from None
        except UnicodeDecodeError as error:
            what = f"not valid {encoding} text: it is cut off, not text, or in another code page"
            cause = Finding(what, ", which {} names", Remedy("--encoding"))
            raise InputError(cause, self._line_of(error)) from None

    def _line_of(self, error: UnicodeDecodeError) -> int:
        return self.data.count(b"\n", 0, error.start) + 1


def line_at(text: str, offset: int) -> int:
    """The number of the line that holds the character at that offset, counted from 1."""
    return text.count("\n", 0, offset) + 1


def sidecar(path: Path, holds: str = "ratios") -> Path:
    """The file beside a book in which a table is looked for, if no flag or sheet gives it."""
    return path.with_suffix(f".{holds}.csv")


def sidecars(path: Path) -> list[Path]:
    """Every sidecar that a book may have, whether it exists or not."""
    return [sidecar(path, holds) for holds in ("ratios", "rules", "changeovers", "shifts", "parts")]
