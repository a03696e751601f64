"""Rows as CSV or a workbook, with users' text kept as text."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date, datetime, time
from typing import Any, NamedTuple

from carseq.formats.sheets.grid import FORMULA_STARTS, column_letters, shown
from carseq.formats.source import LINE_END

HEADING_FILL = "FFDDE3EA"  # grey
MARK_FILL = "FFFBD9B5"  # orange
# Widths, in characters.
WIDEST_COLUMN = 50  # If it is raised, less text is cut off, and a printed page gets smaller type.
MARGIN = 2  # beside a cell's text
FILTER_BUTTON = 4  # beside a heading's text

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
    """A sheet to write.

    Attributes:
        rows: The values of each row. One that needs a number format comes as `Formatted`.
        is_list: Whether it gets a frozen header and a filter. Otherwise it is a report.
        headings: The rows, from 0, that are set in bold on grey.
        marked: The rows, from 0, that are set on orange.
        widest: The most characters that a column is wide.
    """

    rows: Sequence[Sequence[object]]
    is_list: bool = True
    headings: Collection[int] = (0,)
    marked: Collection[int] = ()
    widest: int = WIDEST_COLUMN


def csv_text(rows: Iterable[Sequence[object]], delimiter: str = ",") -> str:
    """The rows as CSV.

    Text that a spreadsheet would run as a formula gets an apostrophe in front, which our readers
    take off.
    """
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerows(map(_guarded, row) for row in rows)
    return text.getvalue()


def _guarded(cell: object) -> object:
    if isinstance(cell, Formatted):
        cell = shown(cell.value, cell.number_format)
    if not isinstance(cell, str):
        return cell
    # The writer quotes a cell only for the line end that it writes itself.
    text = LINE_END.sub("\n", cell).replace("\0", "\ufffd")
    if text.lstrip("'").startswith(FORMULA_STARTS) and not _PLAIN_NUMBER.fullmatch(text):
        return "'" + text
    return text


def as_read_back(text: str) -> str:
    """What a text becomes when it is written to a table and read again."""
    return shown(LINE_END.sub("\n", text), "")


def csv_bytes(rows: Iterable[Sequence[object]], delimiter: str = ",") -> bytes:
    """The rows as a CSV file. Beyond ASCII it has a byte-order mark, or Excel would misread it."""
    text = csv_text(rows, delimiter)
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def workbook_bytes(tabs: Mapping[str, Tab]) -> bytes:
    """An xlsx file with a sheet for each tab, by name."""
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    for name, tab in tabs.items():
        sheet = book.create_sheet(name)
        _lay_out(sheet, tab)
        _write_rows(sheet, tab)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _write_rows(sheet: Any, tab: Tab) -> None:
    from openpyxl.styles import Alignment, Font, PatternFill

    bold = Font("Calibri", 11, bold=True)
    left = Alignment(horizontal="left")
    grey = PatternFill("solid", fgColor=HEADING_FILL)
    orange = PatternFill("solid", fgColor=MARK_FILL)
    for index, row in enumerate(tab.rows):
        cells = []
        for item in row:
            cell = cell_for(sheet, item)
            if index in tab.headings:
                cell.font = bold
                cell.fill = grey
            elif index in tab.marked:
                cell.fill = orange
            cell.alignment = left
            cells.append(cell)
        sheet.append(cells)


def cell_for(sheet: Any, item: object) -> Any:
    """A cell of openpyxl's `sheet` with this value, which may come as `Formatted`."""
    from openpyxl.cell import WriteOnlyCell

    value, number_format = _value_and_format(item)
    value = _storable(value)
    cell = WriteOnlyCell(sheet, value)
    if isinstance(value, str):
        cell.data_type = "s"  # Otherwise a text that starts with = would become a formula.
    # A date keeps the writer's own format if we could not tell its workbook's.
    if number_format and not (cell.is_date and number_format == "General"):
        cell.number_format = number_format
    return cell


def _value_and_format(item: object) -> tuple[object, str]:
    """A cell's value, and its number format, which is empty if it has none."""
    if isinstance(item, Formatted):
        return item.value, item.number_format
    return item, ""


def _storable(value: object) -> object:
    """The value in a form that a workbook can hold. Zoned times and early dates become text."""
    has_zone = isinstance(value, datetime | time) and value.tzinfo is not None
    if has_zone or (isinstance(value, date) and value.year < FIRST_YEAR):
        return shown(value, "")
    if isinstance(value, str):
        escaped = _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", value)
        return _NO_LETTER.sub("\ufffd", escaped)
    return value


def _lay_out(sheet: Any, tab: Tab) -> None:
    """Sets the columns' widths, the printed page, and a list's frozen header and filter."""
    widths = _column_widths(tab)
    for column, width in widths.items():
        sheet.column_dimensions[column_letters(column)].width = min(width, tab.widest)
    fit_to_pages(sheet)
    if tab.is_list:
        sheet.freeze_panes = "A2"
        sheet.print_title_rows = "1:1"
        sheet.auto_filter.ref = f"A1:{column_letters(len(widths) - 1)}{len(tab.rows)}"


def fit_to_pages(sheet: Any) -> None:
    """Makes openpyxl's `sheet` print one page wide, and as many long as it takes."""
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToHeight = 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True


def _column_widths(tab: Tab) -> dict[int, int]:
    """By column, the characters that its longest text needs."""
    widths: dict[int, int] = {}
    for index, row in enumerate(tab.rows):
        # The last text in a report's short row may run on into the empty cells beside it.
        last_runs_on = not tab.is_list and len(row) <= 2
        measured = row[:-1] if last_runs_on else row
        margin = FILTER_BUTTON if index in tab.headings else MARGIN
        for column, item in enumerate(measured):
            value, number_format = _value_and_format(item)
            width = len(shown(value, number_format)) + margin
            widths[column] = max(widths.get(column, 0), width)
    return widths
