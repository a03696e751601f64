"""The one place where a file's bytes become text, however they were saved."""

import codecs
import os
import re
import unicodedata
import warnings
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from carseq.errors import InputError, InputWarning, located, quoted
from carseq.machine.limits import LIMITS, within_limit

PathLike = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LINE_END = re.compile("\r\r\n|\r\n|[\r\x85\u2028\u2029]")
INVISIBLE = re.compile("[\xad\ufeff\u200b\u200e\u200f\u2060]")


@dataclass(frozen=True)
class Source:
    """A file's name and bytes. `encoding` is for text that is neither marked nor UTF-8."""

    path: Path
    data: bytes = field(repr=False)
    encoding: str | None = None

    @classmethod
    def open(cls, path: PathLike, encoding: str | None = None) -> "Source":
        if isinstance(path, Source):
            return path
        path = Path(path)
        with located(path):
            try:
                within_limit("bytes in a file", path.stat().st_size)
                with path.open("rb") as file:
                    data = file.read(LIMITS["bytes in a file"] + 1)  # a pipe states no size
            except (OSError, ValueError) as error:
                if isinstance(error, InputError):
                    raise
                raise InputError(f"cannot read it: {getattr(error, 'strerror', error)}") from None
            within_limit("bytes in a file", len(data))
        return cls(path, data, encoding)

    @property
    def is_zip(self) -> bool:
        return self.data.startswith(b"PK\x03\x04")

    @property
    def is_old_office(self) -> bool:
        return self.data.startswith(b"\xd0\xcf\x11\xe0")

    @cached_property
    def text(self) -> str:
        """Decoded and composed, with "\\n" for every line end."""
        with located(self.path):
            text = INVISIBLE.sub("", _LINE_END.sub("\n", self._decoded())).rstrip("\x1a")
            if "\0" in text:
                raise InputError("this is not a text file", line_at(text, text.index("\0")))
            if not text.strip():
                raise InputError("the file is empty")
            within_limit("rows", text.count("\n") // 4)  # JSON spreads a row over lines
        return unicodedata.normalize("NFC", text)

    def _decoded(self) -> str:
        if self.is_old_office:
            raise InputError("this is an Office file, and not text")
        if marked := self._marked_encoding():
            return self._decode(marked)
        try:
            return self.data.decode("utf-8")
        except UnicodeDecodeError as error:
            if self.encoding:
                return self._decode(self.encoding)
            text, line = self._decode("cp1252"), self.data.count(b"\n", 0, error.start) + 1
            warnings.warn(
                f"{self.path}, line {line}: not UTF-8, so read as Windows-1252; "
                "if letters look wrong, name the code page with --encoding",
                InputWarning,
                stacklevel=2,
            )
            return text

    def _marked_encoding(self) -> str | None:
        for mark, encoding in _MARKS:
            if self.data.startswith(mark):
                return encoding
        head = self.data[:400]
        for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
            if high_bytes.count(0) > len(head) / 4:
                return encoding
        return None

    def _decode(self, encoding: str) -> str:
        try:
            return self.data.decode(encoding)
        except LookupError:
            raise InputError(f"unknown encoding {quoted(encoding)}") from None
        except UnicodeDecodeError as error:
            line = self.data.count(b"\n", 0, error.start) + 1
            cause = f"not valid {encoding} text: it is cut off, not text, or needs --encoding"
            raise InputError(cause, line) from None


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1
