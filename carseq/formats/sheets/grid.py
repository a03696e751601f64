"""Rows and sheets, whatever kind of file they came from."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time
from typing import NamedTuple

from carseq.errors import InputError, quoted
from carseq.formats.source import INVISIBLE
from carseq.machine.limits import LIMITS, PLAN_COLUMNS_ADDED, within_limit
from carseq.values.hints import USUAL_DAY_ZERO

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_PADDED = re.compile("0{2,99}")

Place = tuple[int, int]  # a row and a column, from 0


class Style(NamedTuple):
    """What we need of a cell's look."""

    number_format: str = "General"
    is_struck: bool = False


class Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed
    raw: Sequence[object]  # as stored: numbers and dates too, in a workbook
    formats: Sequence[str] = ()  # a workbook's number formats
    hidden: bool = False
    merged: frozenset[int] = frozenset()  # columns that repeat the first cell of a merged range
    unsaved: frozenset[int] = frozenset()  # columns with a formula and no value
    struck: frozenset[int] = frozenset()  # columns whose text is struck through

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    def own(self) -> dict[int, str]:
        """By column, the cells that somebody typed."""
        return {c: cell for c, cell in enumerate(self.cells) if cell and c not in self.merged}


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows that are not blank. Only a workbook's sheets have names."""

    path: str
    name: str
    rows: list[Row]
    delimiter: str | None = None  # only for text
    hidden: bool = False
    hidden_columns: frozenset[int] = frozenset()
    day_zero: date = USUAL_DAY_ZERO  # from which its workbook numbers the days

    @property
    def file(self) -> str:
        return f"{self.path}, sheet {quoted(self.name)}" if self.name else self.path


@dataclass
class SheetLayout:
    """What a sheet holds beside its plain values. It holds the sheet to our limits as it grows."""

    hidden: bool = False
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merges: list[tuple[Place, Place]] = field(default_factory=list)  # first and last
    errors: dict[Place, str] = field(default_factory=dict)
    unsaved: dict[Place, str] = field(default_factory=dict)
    formats: dict[Place, str] = field(default_factory=dict)
    struck: set[Place] = field(default_factory=set)
    day_zero: date = USUAL_DAY_ZERO
    height: int = 0
    width: int = 0
    _text: int = 0

    def holds(self, row: int, column: int, text_length: int = 0) -> None:
        """Notes a value. Readers allocate the whole rectangle, and a copy of each shared text."""
        if min(row, column) < 0:
            raise InputError("a cell lies outside the sheet: the file is damaged")
        self._text = within_limit("bytes once unpacked", self._text + text_length)
        if row >= self.height or column >= self.width:
            self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)
            within_limit("columns", self.width, PLAN_COLUMNS_ADDED)
            within_limit("cells", self.height * self.width, self.height * PLAN_COLUMNS_ADDED)

    def styles(self, place: Place, style: Style) -> None:
        if style.number_format != "General":
            self.formats[place] = style.number_format
        if style.is_struck:
            self.struck.add(place)

    def hide_columns(self, first: int, last: int) -> None:
        self.hidden_columns.update(range(max(first, 0), min(last + 1, LIMITS["columns"])))

    def sheet(self, path: object, name: str, values: Iterable[Sequence[object]]) -> Sheet:
        """From the values of each row, the first at A1."""
        stored = {
            r: [None if value == "" else value for value in row]
            for r, row in enumerate(values)
            if row.count("") < len(row)
        }
        for place, text in (self.errors | self.unsaved).items():
            _put(stored, place, text)
        within_limit("rows", len(stored))
        by_row = [self._fill_merges(stored), _by_row(self.unsaved), _by_row(self.struck)]
        rows = []
        for r, raw in sorted(stored.items()):
            while raw and raw[-1] is None:
                raw.pop()
            raw = [int(v) if isinstance(v, float) and v.is_integer() else v for v in raw]
            formats = [self.formats.get((r, column), "General") for column in range(len(raw))]
            cells = list(map(shown, raw, formats))
            if any(cells):
                marks = (frozenset(columns.get(r, ())) for columns in by_row)
                rows.append(Row(r + 1, cells, raw, formats, r in self.hidden_rows, *marks))
        hidden_columns = frozenset(self.hidden_columns)
        return Sheet(str(path), name, rows, None, self.hidden, hidden_columns, self.day_zero)

    def _fill_merges(self, stored: dict[int, list[object]]) -> dict[int, set[int]]:
        """A merged cell's value stands for all that it covers, but in rows that are blank."""
        merged: dict[int, set[int]] = {}
        area = 0
        for first, (bottom, right) in self.merges:
            top, left = first
            if left >= len(stored.get(top, ())):
                continue
            rows = range(top, min(bottom + 1, self.height))
            columns = range(left, min(right + 1, self.width))
            area = within_limit("cells", area + len(rows) * len(columns))
            for place in ((r, c) for r in rows if r in stored for c in columns if (r, c) != first):
                _put(stored, place, stored[top][left])
                self.formats[place] = self.formats.get(first, "General")
                merged.setdefault(place[0], set()).add(place[1])
        return merged


def _by_row(places: Iterable[Place]) -> dict[int, set[int]]:
    columns: dict[int, set[int]] = {}
    for row, column in places:
        columns.setdefault(row, set()).add(column)
    return columns


def _put(stored: dict[int, list[object]], place: Place, value: object) -> None:
    row = stored.setdefault(place[0], [])
    row += [None] * (place[1] + 1 - len(row))
    row[place[1]] = value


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
    more, letter = divmod(column, 26)
    return (column_letters(more - 1) if more else "") + chr(ord("A") + letter)


def column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1
