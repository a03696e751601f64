"""Tables that are in no file: rows of cells, or a DataFrame of pandas or polars."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

from carseq.errors import located
from carseq.formats.sheets.grid import Sheet, SheetLayout, Style
from carseq.formats.sheets.writing import Formatted
from carseq.formats.source import Source
from carseq.machine.foreign import frame_library, plain


@dataclass(frozen=True, eq=False)
class InMemory(Source):
    """Rows of cells that can be given wherever a table's path can.

    Its `path` is only what messages call it.
    """

    data: bytes = b""
    rows: Sequence[Sequence[object]] = field(default=(), repr=False)

    @classmethod
    def of_frame(cls, frame: Any, holds: str) -> "InMemory":
        """The header and rows of a DataFrame. `holds` names it in messages, as in "orders"."""
        if frame_library(frame) == "pandas":
            names, rows = _of_pandas(frame)
        else:
            names, rows = _of_polars(frame.lazy().collect())
        return cls(Path(f"the DataFrame of {holds}"), rows=[names, *rows])

    @classmethod
    def of_rows(cls, rows: Sequence[Sequence[object]], name: str) -> "InMemory":
        """Rows that we have made, as for writing. A value may come with its number format."""
        return cls(Path(name), rows=rows)

    def __fspath__(self) -> str:
        return str(self)

    def __str__(self) -> str:
        return str(self.path)

    def sheet(self) -> Sheet:
        """The rows as a sheet, as if they had been read from a workbook."""
        with located(self.path):
            layout = SheetLayout()
            layout.note_value(len(self.rows), max(map(len, self.rows), default=0))
            values = [self._values_in(index, layout) for index in range(len(self.rows))]
            return layout.sheet(self.path, "", values)

    def _values_in(self, index: int, layout: SheetLayout) -> list[object]:
        """The values in a row. Any number formats go to the layout."""
        values = []
        for column, item in enumerate(self.rows[index]):
            if isinstance(item, Formatted):
                layout.note_style((index, column), Style(item.number_format))
                item = item.value
            values.append(_cell(item))
        return values


@dataclass(frozen=True, eq=False)
class SheetInMemory(InMemory):
    """A sheet that has been read already, and can be given wherever a table's path can."""

    held: Sheet = field(kw_only=True, repr=False)

    @classmethod
    def of(cls, sheet: Sheet) -> "SheetInMemory":
        """The source that has just this sheet."""
        return cls(Path(sheet.file), held=sheet)

    def __str__(self) -> str:
        return self.held.file

    def sheet(self) -> Sheet:
        return self.held


def _of_polars(frame: Any) -> tuple[list[Any], list[Any]]:
    """The column names and the rows of a polars DataFrame."""
    columns = []
    for column in frame.iter_columns():
        if str(column.dtype) == "Float32":
            columns.append(_as_typed(column.to_numpy()))
        else:
            columns.append(column.to_list())
    return frame.columns, list(zip(*columns, strict=True))


def _as_typed(short_floats: Iterable[Any]) -> list[float]:
    """The numbers with the digits that were typed: a 32-bit 1.6 would widen to 1.600000023."""
    return [float(str(number)) for number in short_floats]


def _of_pandas(frame: Any) -> tuple[list[Any], list[Any]]:
    """The column names and the rows of a pandas DataFrame, with any index as the first columns."""
    levels = _index_levels_with_data(frame)
    names = [*(frame.index.names[level] for level in levels), *frame.columns]
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in names]
    if levels:
        frame = frame.reset_index(levels, allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), None).to_numpy(copy=True)
    for column, dtype in enumerate(map(str, frame.dtypes)):
        if dtype.lower() in ("float32", "float16", "float[pyarrow]"):
            numpy_type = "float16" if dtype == "float16" else "float32"
            short_floats = frame.iloc[:, column].to_numpy(numpy_type, na_value=float("nan"))
            cells[:, column] = _as_typed(short_floats)
    return names, cells.tolist()


def _index_levels_with_data(frame: Any) -> list[int]:
    """The levels of the index that are more than the rows' numbers, and are not columns too."""
    index = frame.index
    is_unnamed = all(name is None for name in index.names)
    if is_unnamed and index.dtype.kind in "iu":  # These are numpy's codes for integers.
        return []
    columns = list(frame.columns)
    return [level for level, name in enumerate(index.names) if name is None or name not in columns]


def _cell(value: object) -> object:
    """The value as a workbook would hold it. A list of codes becomes their text."""
    value = plain(value)
    if value is None or value != value:  # Only NaN and its like differ from themselves.
        return ""
    if isinstance(value, datetime):
        return datetime.combine(value.date(), value.timetz())
    if isinstance(value, timedelta):
        return timedelta(seconds=value.total_seconds())
    if isinstance(value, Decimal):
        return int(value) if value == value.to_integral_value() else float(value)
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    return value
