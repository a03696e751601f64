"""Rows as CSV or a workbook, with users' text kept as text."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from carseq.formats.books.tables import FORMULA_STARTS, shown

_PLAIN_NUMBER = re.compile(r"[-+]?[\d.,]*")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class Formatted(NamedTuple):
    """A workbook's cell with its number format."""

    value: object
    number_format: str


def csv_text(rows: Iterable[Sequence[object]], delimiter: str = ",") -> str:
    """Text that a spreadsheet would run gets an apostrophe in front; our readers take it off."""

    def guarded(cell: object) -> object:
        cell = shown(*cell) if isinstance(cell, Formatted) else cell
        if isinstance(cell, str) and cell.startswith(FORMULA_STARTS):
            return cell if _PLAIN_NUMBER.fullmatch(cell) else "'" + cell
        return cell

    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerows(map(guarded, row) for row in rows)
    return text.getvalue()


def csv_bytes(rows: Iterable[Sequence[object]], delimiter: str = ",") -> bytes:
    """Without a byte-order mark, Excel would misread any letter beyond ASCII."""
    text = csv_text(rows, delimiter)
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def workbook_bytes(tabs: Mapping[str, Iterable[Sequence[object]]]) -> bytes:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    book = openpyxl.Workbook(write_only=True)
    for name, rows in tabs.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for row in rows:
            cells = []
            for item in row:
                value, number_format = item if isinstance(item, Formatted) else (item, None)
                cell = WriteOnlyCell(
                    sheet, _NOT_IN_XML.sub("\ufffd", value) if isinstance(value, str) else value
                )
                if isinstance(value, str):
                    cell.data_type = "s"  # or one that starts with = would become a formula
                if number_format:
                    cell.number_format = number_format
                cells.append(cell)
            sheet.append(cells)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
