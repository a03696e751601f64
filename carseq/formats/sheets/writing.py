"""Rows as CSV or a workbook, with users' text kept as text."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date, datetime, time
from typing import Any, NamedTuple

from carseq.formats.sheets.grid import FORMULA_STARTS, column_letters, shown
from carseq.formats.source import LINE_END

HEADING_FILL, MARK_FILL = "FFDDE3EA", "FFFBD9B5"
WIDEST_COLUMN = 50
FILTER_BUTTON = 4  # its width, in characters
_PLAIN_NUMBER = re.compile(r"[-+]?[\d.,]*")
# A workbook writes a letter that XML lacks as _x000D_, and so must escape a text that looks so.
_NEEDS_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f]|_(?=x[0-9A-Fa-f]{4}_)")
_NO_LETTER = re.compile("[\ufffe\uffff]")
FIRST_YEAR = 1900  # A workbook has no earlier date.


class Formatted(NamedTuple):
    """A workbook's cell with its number format."""

    value: object
    number_format: str


class Tab(NamedTuple):
    """A sheet to write. A list gets a frozen header and a filter. Rows count from 0."""

    rows: Sequence[Sequence[object]]
    is_list: bool = True
    headings: Collection[int] = (0,)
    marked: Collection[int] = ()


def csv_text(rows: Iterable[Sequence[object]], delimiter: str = ",") -> str:
    """Text that a spreadsheet would run gets an apostrophe in front; our readers take it off."""

    def guarded(cell: object) -> object:
        cell = shown(*cell) if isinstance(cell, Formatted) else cell
        if isinstance(cell, str):  # The writer quotes a cell only for its own kind of line end.
            cell = LINE_END.sub("\n", cell).replace("\0", "\ufffd")
        if isinstance(cell, str) and cell.lstrip("'").startswith(FORMULA_STARTS):
            return cell if _PLAIN_NUMBER.fullmatch(cell) else "'" + cell
        return cell

    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerows(map(guarded, row) for row in rows)
    return text.getvalue()


def as_read_back(text: str) -> str:
    """What a text becomes when it is written to a table and read again."""
    return shown(LINE_END.sub("\n", text), "")


def csv_bytes(rows: Iterable[Sequence[object]], delimiter: str = ",") -> bytes:
    """Without a byte-order mark, Excel would misread any letter beyond ASCII."""
    text = csv_text(rows, delimiter)
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def workbook_bytes(tabs: Mapping[str, Tab]) -> bytes:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font, PatternFill

    book = openpyxl.Workbook(write_only=True)
    bold, left = Font("Calibri", 11, bold=True), Alignment(horizontal="left")
    grey, orange = (PatternFill("solid", fgColor=colour) for colour in (HEADING_FILL, MARK_FILL))
    for name, tab in tabs.items():
        sheet = book.create_sheet(name)
        _lay_out(sheet, tab)
        for r, row in enumerate(tab.rows):
            cells = []
            for item in row:
                value, number_format = item if isinstance(item, Formatted) else (item, None)
                value = _storable(value)
                cell = WriteOnlyCell(sheet, value)
                if isinstance(value, str):
                    cell.data_type = "s"  # or one that starts with = would become a formula
                # A date keeps the writer's own format if we could not tell its workbook's.
                if number_format and not (cell.is_date and number_format == "General"):
                    cell.number_format = number_format
                if r in tab.headings:
                    cell.font, cell.fill = bold, grey
                elif r in tab.marked:
                    cell.fill = orange
                cell.alignment = left
                cells.append(cell)
            sheet.append(cells)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _storable(value: object) -> object:
    """A workbook has no time zones, so a time with one becomes text."""
    has_zone = isinstance(value, datetime | time) and value.tzinfo is not None
    if has_zone or (isinstance(value, date) and value.year < FIRST_YEAR):
        return shown(value, "")
    if isinstance(value, str):
        escaped = _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", value)
        return _NO_LETTER.sub("\ufffd", escaped)
    return value


def _lay_out(sheet: Any, tab: Tab) -> None:
    widths: dict[int, int] = {}
    for r, row in enumerate(tab.rows):
        # The last text of a report's row may run on into the empty cells beside it.
        for column, item in enumerate(row if tab.is_list or len(row) > 2 else row[:-1]):
            text = shown(*item) if isinstance(item, Formatted) else shown(item, "")
            room = len(text) + (FILTER_BUTTON if r in tab.headings else 2)
            widths[column] = max(widths.get(column, 0), room)
    for column, width in widths.items():
        sheet.column_dimensions[column_letters(column)].width = min(width, WIDEST_COLUMN)
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    if tab.is_list:
        sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
        sheet.auto_filter.ref = f"A1:{column_letters(len(widths) - 1)}{len(tab.rows)}"
