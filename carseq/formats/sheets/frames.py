"""A DataFrame of pandas or polars as a sheet: its column names, and then its rows."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from carseq.errors import located
from carseq.formats.sheets.grid import Layout, Sheet
from carseq.formats.source import Source
from carseq.machine.foreign import frame_library, plain


@dataclass(frozen=True, eq=False)
class FrameSource(Source):
    """It goes wherever a table's path does, and its `path` is what messages call it."""

    frame: Any = field(default=None, repr=False)

    @classmethod
    def of(cls, frame: Any, holds: str) -> "FrameSource":
        whole = frame.lazy().collect() if frame_library(frame) == "polars" else frame
        return cls(Path(f"the DataFrame of {holds}"), b"", None, whole)

    def __fspath__(self) -> str:
        return str(self)

    def __str__(self) -> str:
        return str(self.path)

    def sheet(self) -> Sheet:
        is_pandas = frame_library(self.frame) == "pandas"
        names, rows = (
            _of_pandas(self.frame) if is_pandas else (self.frame.columns, self.frame.rows())
        )
        with located(self.path):
            (layout := Layout()).holds(len(rows), max(0, len(names) - 1))
            return layout.sheet(self.path, "", [list(map(_cell, row)) for row in (names, *rows)])


def _of_pandas(frame: Any) -> tuple[list[Any], list[Any]]:
    """An index that is more than the rows' numbers becomes the first columns."""
    names, index = list(frame.columns), frame.index
    if any(name is not None for name in index.names) or index.dtype.kind not in "iu":
        levels = [k for k, name in enumerate(index.names) if name is None or name not in names]
        names = [index.names[k] for k in levels] + names
        frame = frame.reset_index(levels, allow_duplicates=True) if levels else frame
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in names]
    return names, frame.astype(object).where(frame.notna(), None).to_numpy().tolist()


def _cell(value: object) -> object:
    """As a workbook would hold it. A list of codes becomes their text."""
    if (value := plain(value)) is None or value != value:
        return ""
    if isinstance(value, datetime):
        return datetime.combine(value.date(), value.time())
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else value
