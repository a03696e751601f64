"""Tables that are in no file: rows of cells, or a DataFrame of pandas or polars."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from carseq.errors import located
from carseq.formats.sheets.grid import Layout, Sheet
from carseq.formats.source import Source
from carseq.machine.foreign import frame_library, plain


@dataclass(frozen=True, eq=False)
class InMemory(Source):
    """It goes wherever a table's path does, and its `path` is what messages call it."""

    data: bytes = b""
    rows: Sequence[Sequence[object]] = field(default=(), repr=False)

    @classmethod
    def of_frame(cls, frame: Any, holds: str) -> "InMemory":
        if frame_library(frame) == "pandas":
            names, rows = _of_pandas(frame)
        else:
            names, rows = (whole := frame.lazy().collect()).columns, whole.rows()
        return cls(Path(f"the DataFrame of {holds}"), rows=[names, *rows])

    def __fspath__(self) -> str:
        return str(self)

    def __str__(self) -> str:
        return str(self.path)

    def sheet(self) -> Sheet:
        with located(self.path):
            (layout := Layout()).holds(len(self.rows), max(map(len, self.rows), default=0))
            return layout.sheet(self.path, "", [list(map(_cell, row)) for row in self.rows])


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
