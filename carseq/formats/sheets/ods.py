"""The layout of an OpenDocument spreadsheet's sheets."""

import re
from datetime import date
from itertools import product

from carseq.formats.sheets.grid import SheetLayout
from carseq.formats.sheets.package import Attributes, Package, bare
from carseq.machine.limits import LIMITS, within_limit
from carseq.values.hints import USUAL_DAY_ZERO

_CELLS = ("table-cell", "covered-table-cell")


def layouts(package: Package) -> dict[str, SheetLayout]:
    scan = _Scan()
    for part in ("styles.xml", "content.xml"):
        package.scan(part, scan.start, scan.end, scan.text.append)
    return scan.layouts


class _Scan:
    def __init__(self) -> None:
        self.layouts: dict[str, SheetLayout] = {}
        self.text: list[str] = []
        self._layout = SheetLayout()
        self._rows = range(0)
        self._column = self._columns_declared = self._spaces = 0
        self._cell: Attributes = {}
        self._is_error = self._shows_text = False
        self._style, self._struck_styles = "", set[str]()
        self._row_style: str | None = None
        self._struck_columns: set[int] = set()
        self._has_struck_letters, self._day_zero = False, USUAL_DAY_ZERO

    def start(self, name: str, attributes: Attributes) -> None:
        given = bare(attributes)
        hidden = given.get("visibility", "visible") != "visible"
        if name == "style":
            self._style = given.get("name", "")
            if given.get("parent-style-name") in self._struck_styles:
                self._struck_styles.add(self._style)
        elif name == "text-properties" and "text-line-through-style" in given:
            self._struck_styles.discard(self._style)
            if given["text-line-through-style"] != "none":
                self._struck_styles.add(self._style)
        elif name == "null-date" and "date-value" in given:
            self._day_zero = date.fromisoformat(given["date-value"][:10])
        elif name == "span" and given.get("style-name") in self._struck_styles:
            self._has_struck_letters = True
        elif name == "table":
            self._layout = self.layouts[given.get("name", "")] = SheetLayout(
                day_zero=self._day_zero
            )
            self._struck_columns = set()
            self._rows, self._columns_declared = range(0), 0
        elif name == "table-column":
            first = self._columns_declared
            self._columns_declared += _repeats(given, "columns-repeated")
            if hidden:
                self._layout.hide_columns(first, self._columns_declared - 1)
            if given.get("default-cell-style-name") in self._struck_styles:
                self._struck_columns.update(
                    range(first, self._columns_declared)[: LIMITS["columns"]]
                )
        elif name == "table-row":
            self._rows = range(self._rows.stop, self._rows.stop + _repeats(given, "rows-repeated"))
            self._column, self._row_style = 0, given.get("default-cell-style-name")
            if hidden and self._rows.start < LIMITS["rows"]:
                self._layout.hidden_rows.update(self._rows[: LIMITS["rows"]])
        elif name in _CELLS:
            self._cell, self._is_error = given, "error" in attributes.values()
            self._shows_text = self._has_struck_letters = False
            self.text.clear()
        elif name == "p":  # a formula whose value is empty still has its paragraph
            self._shows_text = True
        elif name == "s":  # a run of spaces
            self._spaces = within_limit("bytes in a file", self._spaces + int(given.get("c", 1)))

    def end(self, name: str) -> None:
        if name not in _CELLS:
            return
        cell, text, layout = self._cell, "".join(self.text).strip(), self._layout
        columns = range(self._column, self._column + _repeats(cell, "columns-repeated"))
        self._column = columns.stop
        if not (text or "value-type" in cell or "formula" in cell):
            return
        layout.holds(self._rows[-1], columns[-1], len(text) * len(self._rows) * len(columns))
        top, left = self._rows.start, columns.start
        down, across = _repeats(cell, "rows-spanned"), _repeats(cell, "columns-spanned")
        if down * across > 1:
            layout.merges.append(((top, left), (top + down - 1, left + across - 1)))
        for place in product(self._rows, columns):
            # A cell without a style of its own has its row's, or else its column's.
            style = cell.get("style-name", self._row_style)
            is_struck = style in self._struck_styles if style else place[1] in self._struck_columns
            if is_struck or self._has_struck_letters:
                layout.struck.add(place)
            if self._is_error and "formula" in cell:
                layout.errors[place] = text if text.startswith(("#", "Err:")) else "#N/A"
            elif "formula" in cell and "value-type" not in cell and not self._shows_text:
                layout.unsaved[place] = "=" + cell["formula"].partition("=")[2]
            elif cell.get("value-type") == "float" and re.fullmatch(r"0\d+", text):
                layout.formats[place] = "0" * len(text)


def _repeats(given: Attributes, what: str) -> int:
    return max(1, int(given.get(f"number-{what}", 1)))
