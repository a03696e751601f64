"""Tables that are in no file: rows of cells, or a DataFrame of pandas or polars."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

from carseq.errors import located
from carseq.formats.sheets.grid import Sheet, SheetLayout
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
            names, rows = _of_polars(frame.lazy().collect())
        return cls(Path(f"the DataFrame of {holds}"), rows=[names, *rows])

    def __fspath__(self) -> str:
        return str(self)

    def __str__(self) -> str:
        return str(self.path)

    def sheet(self) -> Sheet:
        with located(self.path):
            layout = SheetLayout()
            layout.holds(len(self.rows), max(map(len, self.rows), default=0))
            return layout.sheet(self.path, "", [list(map(_cell, row)) for row in self.rows])


def _of_polars(frame: Any) -> tuple[list[Any], list[Any]]:
    columns = []
    for column in frame.iter_columns():
        is_short = str(column.dtype) == "Float32"
        columns.append(_as_typed(column.to_numpy()) if is_short else column.to_list())
    return frame.columns, list(zip(*columns, strict=True))


def _as_typed(short_floats: Iterable[Any]) -> list[float]:
    """A float of 32 bits would widen 1.6 to 1.600000023. Its text has the digits as meant."""
    return [float(str(number)) for number in short_floats]


def _of_pandas(frame: Any) -> tuple[list[Any], list[Any]]:
    """An index that is more than the rows' numbers becomes the first columns."""
    names, index = list(frame.columns), frame.index
    if any(name is not None for name in index.names) or index.dtype.kind not in "iu":
        levels = [k for k, name in enumerate(index.names) if name is None or name not in names]
        names = [index.names[k] for k in levels] + names
        frame = frame.reset_index(levels, allow_duplicates=True) if levels else frame
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in names]
    cells = frame.astype(object).where(frame.notna(), None).to_numpy(copy=True)
    for k, kind in enumerate(map(str, frame.dtypes)):
        if kind.lower() in ("float32", "float16", "float[pyarrow]"):
            width = "float16" if kind == "float16" else "float32"
            cells[:, k] = _as_typed(frame.iloc[:, k].to_numpy(width, na_value=float("nan")))
    return names, cells.tolist()


def _cell(value: object) -> object:
    """As a workbook would hold it. A list of codes becomes their text."""
    value = plain(value)
    if value is None or value != value:
        return ""
    if isinstance(value, datetime):
        return datetime.combine(value.date(), value.timetz())
    if isinstance(value, timedelta):
        return timedelta(seconds=value.total_seconds())
    if isinstance(value, Decimal):
        return int(value) if value == value.to_integral_value() else float(value)
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else value
