"""Writing sheets to a workbook so that they read back as they are.

Beside each cell's value and number format, that takes all else that the readers heed: which rows,
columns and sheets are hidden, which cells are struck through, and which are merged.
"""

import io
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from carseq.formats.sheets import writing
from carseq.formats.sheets.grid import Row, Sheet, column_letters
from carseq.values.hints import USUAL_DAY_ZERO


class Merge(NamedTuple):
    """A merged cell: the lines of the rows that it covers, and its columns."""

    lines: list[int]
    columns: range


def merges_in(rows: Sequence[Row]) -> Iterator[Merge]:
    """The merged cells among these rows. A reader has left a copy of each one's value in all the
    cells that it covers, and has marked those copies."""
    if not any(row.merged for row in rows):
        return
    for index, row in enumerate(rows):
        for left, text in row.own().items():
            right = left + 1
            while _is_copy(row, right, text):
                right += 1
            columns = range(left, right)
            lines = [row.line]
            for later in range(index + 1, len(rows)):
                if not all(_is_copy(rows[later], column, text) for column in columns):
                    break
                lines.append(rows[later].line)
            if len(lines) * len(columns) > 1:
                yield Merge(lines, columns)


def _is_copy(row: Row, column: int, text: str) -> bool:
    return column in row.merged and row.cell(column) == text


def workbook_with(sheets: Sequence[Sheet], headers: Mapping[str, Collection[int]]) -> bytes:
    """An xlsx file with these sheets. `headers` has the lines to set in bold, by the sheet's
    name."""
    import openpyxl
    from openpyxl.utils.datetime import CALENDAR_MAC_1904

    book = openpyxl.Workbook(write_only=True)
    if any(sheet.day_zero != USUAL_DAY_ZERO for sheet in sheets):
        book.epoch = CALENDAR_MAC_1904
    for sheet in sheets:
        target = book.create_sheet(sheet.name)
        _lay_out(target, sheet)
        _write_rows(target, sheet, headers.get(sheet.name, ()))
    book.active = next(index for index, sheet in enumerate(sheets) if not sheet.hidden)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _lay_out(target: Any, sheet: Sheet) -> None:
    if sheet.hidden:
        target.sheet_state = "hidden"
    for column, width in _column_widths(sheet).items():
        dimension = target.column_dimensions[column_letters(column)]
        dimension.width = min(width + writing.FILTER_BUTTON, writing.WIDEST_COLUMN)
    for column in sheet.hidden_columns:
        target.column_dimensions[column_letters(column)].hidden = True
    for row in sheet.rows:
        if row.hidden:
            target.row_dimensions[row.line].hidden = True
    for lines, columns in merges_in(sheet.rows):
        first = f"{column_letters(columns[0])}{lines[0]}"
        target.merged_cells.add(f"{first}:{column_letters(columns[-1])}{lines[-1]}")
    writing.fit_to_pages(target)


def _column_widths(sheet: Sheet) -> dict[int, int]:
    """By column, the length of its longest text. A title may run on into the cells beside it."""
    widths: dict[int, int] = {}
    tabular = [own for own in map(Row.own, sheet.rows) if len(own) > 1]
    for own in tabular or map(Row.own, sheet.rows):
        for column, text in own.items():
            widths[column] = max(widths.get(column, 0), len(text))
    return widths


def _write_rows(target: Any, sheet: Sheet, header_lines: Collection[int]) -> None:
    from openpyxl.styles import Alignment, Font, PatternFill

    left = Alignment(horizontal="left")
    grey = PatternFill("solid", fgColor=writing.HEADING_FILL)
    lines_written = 0
    for row in sheet.rows:
        for _ in range(row.line - 1 - lines_written):
            target.append([])
        is_header = row.line in header_lines
        cells = []
        for column, item in enumerate(_items_of(row)):
            cell = writing.cell_for(target, None if column in row.merged else item)
            if not isinstance(cell.value, str | None):  # It would stand far from its heading.
                cell.alignment = left
            if is_header or column in row.struck:
                cell.font = Font("Calibri", 11, bold=is_header, strike=column in row.struck)
            if is_header:
                cell.fill = grey
            cells.append(cell)
        target.append(cells)
        lines_written = row.line


def _items_of(row: Row) -> Sequence[object]:
    """A row of a workbook has its values with their formats, and one of a text file only texts."""
    if row.formats:
        return list(map(writing.Formatted, row.raw, row.formats))
    return [cell or None for cell in row.cells]
