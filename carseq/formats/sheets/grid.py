"""Rows and sheets, whatever format of file they came from."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time
from itertools import product
from typing import NamedTuple

from carseq.errors import InputError, Where, quoted
from carseq.formats.source import INVISIBLE
from carseq.machine.limits import LIMITS, PLAN_COLUMNS_ADDED, within_limit
from carseq.values.hints import USUAL_DAY_ZERO

# A spreadsheet may run a text that starts with one of these as a formula.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_PADDED = re.compile("0{2,99}")  # a number format that pads with zeros

Place = tuple[int, int]  # a row and a column, from 0


class Style(NamedTuple):
    """What we need of a cell's look."""

    number_format: str = "General"
    is_struck: bool = False


class Row(NamedTuple):
    """A row of a sheet. Its columns count from 0."""

    line: int  # its number in the file or sheet, from 1
    cells: list[str]  # as shown, and trimmed
    raw: Sequence[object]  # as stored: numbers and dates too, in a workbook
    formats: Sequence[str] = ()  # a workbook's number formats
    hidden: bool = False
    merged: frozenset[int] = frozenset()  # columns that repeat the first cell of a merged range
    unsaved: frozenset[int] = frozenset()  # columns with a formula and no value
    struck: frozenset[int] = frozenset()  # columns whose text is struck through

    def cell(self, column: int | None) -> str:
        """The text in a column. It is empty beyond the row's end, and for no column at all."""
        if column is None or column >= len(self.cells):
            return ""
        return self.cells[column]

    def own(self) -> dict[int, str]:
        """By column, the cells that somebody typed: no blanks, and no copies of a merged cell."""
        return {
            column: cell
            for column, cell in enumerate(self.cells)
            if cell and column not in self.merged
        }

    def first_own(self) -> str:
        """The leftmost cell that somebody typed; empty if there is none."""
        return next(iter(self.own().values()), "")


@dataclass(frozen=True, eq=False)
class Sheet:
    """A sheet's rows, without the blank ones. Only a workbook's sheets have names."""

    path: str
    name: str
    rows: list[Row]
    delimiter: str | None = None  # only for text
    hidden: bool = False
    hidden_columns: frozenset[int] = frozenset()
    day_zero: date = USUAL_DAY_ZERO  # from which its workbook numbers the days

    @property
    def file(self) -> str:
        """The file and the sheet, as messages name them."""
        return f"{self.path}, sheet {quoted(self.name)}" if self.name else self.path

    def where(self, row: Row | None) -> Where:
        """A row of the sheet, or the whole sheet, as messages name it."""
        return Where(self.file, row.line if row else None)


@dataclass
class SheetLayout:
    """What a sheet holds beside its plain values. A reader fills it in, cell by cell.

    It refuses a sheet as soon as that outgrows our limits.
    """

    hidden: bool = False
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merges: list[tuple[Place, Place]] = field(default_factory=list)  # first and last
    errors: dict[Place, str] = field(default_factory=dict)  # such as #N/A
    unsaved: dict[Place, str] = field(default_factory=dict)  # formulas without a saved value
    formats: dict[Place, str] = field(default_factory=dict)  # number formats, unless "General"
    struck: set[Place] = field(default_factory=set)
    day_zero: date = USUAL_DAY_ZERO
    height: int = 0
    width: int = 0
    _text_length: int = 0  # of all cells so far

    def note_value(self, row: int, column: int, text_length: int = 0) -> None:
        """Notes that a cell has a value, and checks the sheet's size.

        The reader of the values will allocate the whole rectangle, and a copy of each shared text.
        """
        if min(row, column) < 0:
            raise InputError("a cell lies outside the sheet: the file is damaged")
        self._text_length = within_limit("bytes once unpacked", self._text_length + text_length)
        if row >= self.height or column >= self.width:
            self.height = max(self.height, row + 1)
            self.width = max(self.width, column + 1)
            within_limit("columns", self.width, PLAN_COLUMNS_ADDED)
            within_limit("cells", self.height * self.width, self.height * PLAN_COLUMNS_ADDED)

    def note_style(self, place: Place, style: Style) -> None:
        """Notes a cell's number format, and whether it is struck through."""
        if style.number_format != "General":
            self.formats[place] = style.number_format
        if style.is_struck:
            self.struck.add(place)

    def hide_columns(self, first: int, last: int) -> None:
        """Notes that the columns from `first` to `last`, both included, are hidden."""
        self.hidden_columns.update(range(max(first, 0), min(last + 1, LIMITS["columns"])))

    def sheet(self, path: object, name: str, values: Iterable[Sequence[object]]) -> Sheet:
        """The sheet with this layout and these rows of values, which start at A1."""
        stored: dict[int, list[object]] = {}
        for index, row in enumerate(values):
            is_blank = row.count("") == len(row)
            if not is_blank:
                stored[index] = [None if value == "" else value for value in row]
        for place, text in (self.errors | self.unsaved).items():
            _put(stored, place, text)
        within_limit("rows", len(stored))
        merged = self._fill_merges(stored)
        return Sheet(
            path=str(path),
            name=name,
            rows=self._rows(stored, merged),
            hidden=self.hidden,
            hidden_columns=frozenset(self.hidden_columns),
            day_zero=self.day_zero,
        )

    def _rows(self, stored: dict[int, list[object]], merged: dict[int, set[int]]) -> list[Row]:
        """The rows that show anything. `stored` and `merged` are by the row's index."""
        unsaved = _columns_by_row(self.unsaved)
        struck = _columns_by_row(self.struck)
        rows = []
        for index, raw in sorted(stored.items()):
            while raw and raw[-1] is None:
                raw.pop()
            # A workbook stores a whole number as a float.
            raw = [int(v) if isinstance(v, float) and v.is_integer() else v for v in raw]
            formats = [self.formats.get((index, column), "General") for column in range(len(raw))]
            cells = list(map(shown, raw, formats))
            if any(cells):
                row = Row(
                    line=index + 1,
                    cells=cells,
                    raw=raw,
                    formats=formats,
                    hidden=index in self.hidden_rows,
                    merged=frozenset(merged.get(index, ())),
                    unsaved=frozenset(unsaved.get(index, ())),
                    struck=frozenset(struck.get(index, ())),
                )
                rows.append(row)
        return rows

    def _fill_merges(self, stored: dict[int, list[object]]) -> dict[int, set[int]]:
        """Copies each merged cell's value to all that it covers, except in rows that are blank.

        Returns, for each row's index, the columns that hold such a copy.
        """
        merged: dict[int, set[int]] = {}
        area = 0
        for (top, left), (bottom, right) in self.merges:
            if left >= len(stored.get(top, ())):  # The merged cell has no value.
                continue
            rows = range(top, min(bottom + 1, self.height))
            columns = range(left, min(right + 1, self.width))
            area = within_limit("cells", area + len(rows) * len(columns))
            filled_rows = [row for row in rows if row in stored]
            for row, column in product(filled_rows, columns):
                if (row, column) != (top, left):
                    _put(stored, (row, column), stored[top][left])
                    self.formats[row, column] = self.formats.get((top, left), "General")
                    merged.setdefault(row, set()).add(column)
        return merged


def _columns_by_row(places: Iterable[Place]) -> dict[int, set[int]]:
    columns: dict[int, set[int]] = {}
    for row, column in places:
        columns.setdefault(row, set()).add(column)
    return columns


def _put(stored: dict[int, list[object]], place: Place, value: object) -> None:
    """Stores a value, and lengthens its row if that ends before the place."""
    index, column = place
    row = stored.setdefault(index, [])
    while len(row) <= column:
        row.append(None)
    row[column] = value


def shown(value: object, number_format: str) -> str:
    """A cell as the spreadsheet shows it, as far as we need: an id formatted 00000 keeps zeros."""
    if isinstance(value, str):
        plain = value if value.isascii() else unicodedata.normalize("NFC", INVISIBLE.sub("", value))
        return plain.strip()
    if type(value) is int and _PADDED.fullmatch(number_format):
        return str(value).zfill(len(number_format))
    if isinstance(value, datetime) and value.time() == time() and value.tzinfo is None:
        value = value.date()
    if isinstance(value, date):
        return value.isoformat()
    return "" if value is None else str(value)


def column_letters(column: int) -> str:
    """A column's name in a spreadsheet: A for 0, Z for 25, AA for 26."""
    more, last = divmod(column, 26)
    first_letters = column_letters(more - 1) if more else ""
    return first_letters + chr(ord("A") + last)


def column_number(letters: str) -> int:
    """The column that a spreadsheet names so: 0 for A, 25 for Z, 26 for AA."""
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1
