"""The layout of an OpenDocument spreadsheet's sheets."""

import re
from datetime import date
from itertools import product

from carseq.formats.sheets.grid import Place, SheetLayout
from carseq.formats.sheets.package import Attributes, Package, bare
from carseq.machine.limits import LIMITS, within_limit
from carseq.values.hints import USUAL_DAY_ZERO

_CELLS = ("table-cell", "covered-table-cell")


def layouts(package: Package) -> dict[str, SheetLayout]:
    """The layout of each sheet, by the sheet's name."""
    scan = _Scan()
    for part in ("styles.xml", "content.xml"):
        package.scan(part, scan.start, scan.end, scan.text.append)
    return scan.layouts


class _Scan:
    """Follows the XML element by element, and fills in a layout for each table.

    One element may stand for a run of equal rows, columns or cells.
    """

    def __init__(self) -> None:
        self.layouts: dict[str, SheetLayout] = {}
        self.text: list[str] = []  # the pieces of text since the cell began
        # Of the whole document:
        self._day_zero = USUAL_DAY_ZERO
        self._struck_styles: set[str] = set()
        self._style = ""  # the style that is being defined
        self._spaces = 0
        # Of the current table:
        self._layout = SheetLayout()
        self._columns_declared = 0
        self._struck_columns: set[int] = set()
        # Of the current run of rows:
        self._rows = range(0)
        self._row_style: str | None = None
        self._column = 0  # where the next cell goes
        # Of the current cell:
        self._cell: Attributes = {}
        self._is_error = False
        self._shows_text = False
        self._has_struck_letters = False

    def start(self, name: str, attributes: Attributes) -> None:
        given = bare(attributes)
        if name == "style":
            self._style = given.get("name", "")
            if given.get("parent-style-name") in self._struck_styles:
                self._struck_styles.add(self._style)
        elif name == "text-properties" and "text-line-through-style" in given:
            if given["text-line-through-style"] == "none":
                self._struck_styles.discard(self._style)
            else:
                self._struck_styles.add(self._style)
        elif name == "null-date" and "date-value" in given:
            self._day_zero = date.fromisoformat(given["date-value"][:10])
        elif name == "span" and given.get("style-name") in self._struck_styles:
            self._has_struck_letters = True
        elif name == "table":
            self._start_table(given)
        elif name == "table-column":
            self._declare_columns(given)
        elif name == "table-row":
            self._start_rows(given)
        elif name in _CELLS:
            self._start_cell(given, is_error="error" in attributes.values())
        elif name == "p":  # A formula whose value is empty still has its paragraph.
            self._shows_text = True
        elif name == "s":  # This is a run of spaces, which calamine would allocate.
            self._spaces = within_limit("bytes in a file", self._spaces + int(given.get("c", 1)))

    def end(self, name: str) -> None:
        if name in _CELLS:
            self._end_cell()

    def _start_table(self, given: Attributes) -> None:
        self._layout = SheetLayout(day_zero=self._day_zero)
        self.layouts[given.get("name", "")] = self._layout
        self._columns_declared = 0
        self._struck_columns = set()
        self._rows = range(0)

    def _declare_columns(self, given: Attributes) -> None:
        first = self._columns_declared
        self._columns_declared += _number_of(given, "columns-repeated")
        if _is_hidden(given):
            self._layout.hide_columns(first, self._columns_declared - 1)
        if given.get("default-cell-style-name") in self._struck_styles:
            columns = range(first, self._columns_declared)
            self._struck_columns.update(columns[: LIMITS["columns"]])

    def _start_rows(self, given: Attributes) -> None:
        first = self._rows.stop
        self._rows = range(first, first + _number_of(given, "rows-repeated"))
        self._row_style = given.get("default-cell-style-name")
        self._column = 0
        if _is_hidden(given) and first < LIMITS["rows"]:
            self._layout.hidden_rows.update(self._rows[: LIMITS["rows"]])

    def _start_cell(self, given: Attributes, is_error: bool) -> None:
        self._cell = given
        self._is_error = is_error
        self._shows_text = False
        self._has_struck_letters = False
        self.text.clear()

    def _end_cell(self) -> None:
        cell = self._cell
        text = "".join(self.text).strip()
        rows = self._rows
        columns = range(self._column, self._column + _number_of(cell, "columns-repeated"))
        self._column = columns.stop
        if not (text or "value-type" in cell or "formula" in cell):
            return
        self._layout.note_value(rows[-1], columns[-1], len(text) * len(rows) * len(columns))
        down = _number_of(cell, "rows-spanned")
        across = _number_of(cell, "columns-spanned")
        if down > 1 or across > 1:
            first = (rows.start, columns.start)
            last = (rows.start + down - 1, columns.start + across - 1)
            self._layout.merges.append((first, last))
        for row, column in product(rows, columns):
            if self._is_struck(column):
                self._layout.struck.add((row, column))
            self._note_content((row, column), text)

    def _is_struck(self, column: int) -> bool:
        """A cell without a style of its own has its row's, or else its column's."""
        if self._has_struck_letters:
            return True
        style = self._cell.get("style-name", self._row_style)
        if style:
            return style in self._struck_styles
        return column in self._struck_columns

    def _note_content(self, place: Place, text: str) -> None:
        """Notes an error, a formula without a value, or a number with leading zeros."""
        cell = self._cell
        if self._is_error and "formula" in cell:
            self._layout.errors[place] = text if text.startswith(("#", "Err:")) else "#N/A"
        elif "formula" in cell and "value-type" not in cell and not self._shows_text:
            _, _, formula = cell["formula"].partition("=")  # It is stored as `of:=SUM(...)`.
            self._layout.unsaved[place] = f"={formula}"
        elif cell.get("value-type") == "float" and re.fullmatch(r"0\d+", text):
            self._layout.formats[place] = "0" * len(text)


def _is_hidden(given: Attributes) -> bool:
    return given.get("visibility", "visible") != "visible"


def _number_of(given: Attributes, what: str) -> int:
    """An attribute such as `number-rows-repeated`, which is 1 unless it says more."""
    return max(1, int(given.get(f"number-{what}", 1)))
