"""The one place where a file's bytes become text, however they were saved."""

import json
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

LINE_END = re.compile("\r\r\n|\r\n|[\r\x85\u2028\u2029]")
_CONTROL_CODES = set(map(chr, range(9)))
INVISIBLE = re.compile("[\xad\ufeff\u200b\u200e\u200f\u2060]")


@dataclass(frozen=True)
class Source:
    """A file's name and bytes. `encoding` is for text that is neither marked nor UTF-8."""

    path: Path
    data: bytes = field(repr=False)
    encoding: str | None = None

    @classmethod
    def open(cls, path: PathLike, encoding: str | None = None, is_plan: bool = False) -> "Source":
        """Our results and plans are larger than the inputs that they come from."""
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
            except (OSError, ValueError) as error:
                if isinstance(error, InputError):
                    raise
                raise InputError(f"cannot read it: {getattr(error, 'strerror', error)}") from None
            within_limit(limit, len(data))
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
            text = self._decoded().rstrip("\x1a")
            if "\r" in text or not text.isascii():
                text = INVISIBLE.sub("", LINE_END.sub("\n", text))
            if "\0" in text or text[:1] in _CONTROL_CODES:
                raise InputError("this is not a text file", line_at(text, max(0, text.find("\0"))))
            if not text.strip():
                raise InputError("the file is empty")
            within_limit("rows", text.count("\n") // 4)  # JSON spreads a row over lines.
        return unicodedata.normalize("NFC", text)

    def _decoded(self) -> str:
        if self.is_old_office:
            raise InputError("this is an Office file, and not text")
        # The library goes by a byte-order mark, or else by a plain letter. A file may start with
        # another script, but it ends with such a letter: its last line's end.
        for sample in (self.data, self.data[-2:]):
            unicode_form = json.detect_encoding(sample)
            if unicode_form != "utf-8":
                return self._decode(unicode_form)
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
