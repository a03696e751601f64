"""Rows of text from a CSV file or an xlsx workbook, and the header among them."""

import csv
import io
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import islice
from typing import NamedTuple

from carseq.errors import InputError, located, quoted
from carseq.formats import archive
from carseq.formats.source import Source
from carseq.formats.values import key
from carseq.limits import LIMITS, within_limit

DELIMITERS = ";\t,|"
MAX_TITLE_ROWS = 30
MAX_CELLS = 20_000_000


class Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed
    raw: Sequence[object]  # as stored: numbers and dates too, in a workbook
    formats: Sequence[str] = ()  # a workbook's number formats

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """The rows that are not blank. `delimiter` is None for a workbook's sheet."""

    file: str
    name: str
    rows: list[Row]
    delimiter: str | None = None

    def table(self, is_header: Callable[[set[str]], bool]) -> "Table | None":
        """What lies under the first row whose keys pass the test; rows above are a title."""
        for index, row in enumerate(self.rows[:MAX_TITLE_ROWS]):
            if is_header({key(cell) for cell in row.cells if cell}):
                return Table(self, row, self.rows[index + 1 :])
        return None


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    header: Row
    rows: list[Row]

    def column(self, names: Iterable[str]) -> int | None:
        """The column with the first of these names that the header has."""
        keys = [key(cell) for cell in self.header.cells]
        for name in names:
            if keys.count(key(name)) > 1:
                raise self.error(f"two columns are called {quoted(name)}")
            if key(name) in keys:
                return keys.index(key(name))
        return None

    def required(self, *names: str) -> int:
        if (column := self.column(names)) is None:
            raise self.error(f"there is no column {quoted(names[0])}")
        return column

    def error(self, cause: str, row: Row | None = None) -> InputError:
        return InputError(cause, (row or self.header).line, self.sheet.file)

    def require_width(self, last_needed: int) -> None:
        """A CSV row that stops short may be cut off; one that runs over is out of step."""
        width = max(column for column, cell in enumerate(self.header.cells) if cell) + 1
        for row in self.rows if self.sheet.delimiter else ():
            if len(row.cells) <= last_needed:
                cause = f"this row has {len(row.cells)} of {width} cells: is the file cut off?"
                raise self.error(cause, row)
            if any(row.cells[len(self.header.cells) :]):
                raise self.error(f"this row has more cells than the header's {width}", row)


def sheets(source: Source) -> list[Sheet]:
    with located(source.path):
        return _workbook_sheets(source) if source.is_zip else [_csv_sheet(source)]


def _csv_sheet(source: Source) -> Sheet:
    text, delimiter = source.text, ""
    if text[:4].lower() == "sep=" and text[5:6] == "\n":  # Excel's own hint
        text, delimiter = text[5:], text[4]
    delimiter = delimiter or max(DELIMITERS, key=lambda mark: _regularity(text, mark))
    rows = []
    for line, raw in _csv_rows(text, delimiter, strict=True):
        with located(source.path, line):
            within_limit("columns", len(raw))
            if any(cells := [_unguarded(cell.strip()) for cell in raw]):
                rows.append(Row(line, cells, raw))
                within_limit("rows", len(rows))
    return Sheet(str(source.path), source.path.stem, rows, delimiter)


def _csv_rows(text: str, delimiter: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != " ")
    line, cells = 1, list[str]()
    try:
        for cells in reader:
            start, line = line, reader.line_num + 1
            # An open quote takes in the rest of the file, which must not pass for one cell.
            if strict and line - start > 1 and _runs_to_the_end(text, cells[-1]):
                raise InputError("a quote opens here and never closes", start)
            yield start, cells
    except (csv.Error, ValueError) as error:
        if strict:
            raise error if isinstance(error, InputError) else InputError(str(error), line) from None


def _runs_to_the_end(text: str, cell: str) -> bool:
    return "\n" in cell and text.endswith(cell.replace('"', '""')) and text.count('"') % 2 == 1


def _regularity(text: str, delimiter: str) -> tuple[int, int]:
    """How many of the first rows agree on a width above one, and that width."""
    rows = islice(_csv_rows(text[:100_000], delimiter, strict=False), 200)
    widths = Counter(len(cells) for _, cells in rows if len(cells) > 1)
    return max(((count, width) for width, count in widths.items()), default=(0, 0))


FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _unguarded(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running the cell."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(FORMULA_STARTS) else cell


def _workbook_sheets(source: Source) -> list[Sheet]:
    import openpyxl

    archive.open_zip(source)
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that we skip
            stored, written = (
                openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=values)
                for values in (True, False)
            )
            return [
                Sheet(f"{source.path}, sheet {quoted(one.title)}", one.title, _rows(one, other))
                for one, other in zip(stored.worksheets, written.worksheets, strict=True)
            ]
    except InputError:
        raise
    except Exception as error:  # openpyxl fails in many ways on a damaged file
        raise InputError(f"not a readable xlsx workbook ({type(error).__name__})") from None


def _rows(stored: object, written: object) -> list[Row]:
    """A formula gives the value that was saved with it, or else its own text."""
    rows, cell_count = [], 0
    for sheet in (stored, written):
        sheet.reset_dimensions()  # type: ignore[attr-defined]
    pairs = zip(stored.iter_rows(), written.iter_rows(), strict=True)  # type: ignore[attr-defined]
    for line, (cells, formulas) in enumerate(pairs, 1):
        if (cell_count := cell_count + len(cells) + 1) > MAX_CELLS:
            raise InputError(f"too many cells: the limit is {MAX_CELLS:,}", line)
        raw = [
            formula.value if cell.value is None and cell.data_type != "str" else cell.value
            for cell, formula in zip(cells, formulas, strict=True)
        ]
        while raw and raw[-1] is None:
            raw.pop()
        formats = [cell.number_format or "General" for cell in cells[: len(raw)]]
        if any(texts := list(map(shown, raw, formats))):
            within_limit("columns", len(raw))
            rows.append(Row(line, texts, raw, formats))
            within_limit("rows", len(rows))
    return rows


def shown(value: object, number_format: str) -> str:
    """A cell as the spreadsheet shows it, as far as we need: an id formatted 00000 keeps zeros."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is int and set(number_format) == {"0"}:
        return str(value).zfill(min(len(number_format), LIMITS["columns"]))
    if isinstance(value, datetime) and value == datetime.combine(value, datetime.min.time()):
        value = value.date()
    return (
        value.isoformat()
        if isinstance(value, date)
        else ""
        if value is None
        else str(value).strip()
    )
