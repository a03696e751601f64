"""The layout of an xls workbook's sheets. The records are those of Microsoft's [MS-XLS]."""

import io
from collections.abc import Iterator
from struct import unpack_from

from carseq.formats.sheets.grid import SheetLayout, Style
from carseq.formats.sheets.xlsb import ERRORS, STRUCK_FONT
from carseq.formats.sheets.xlsx import number_format
from carseq.values.hints import DAY_ZERO_OF_1904

BEGIN, END, SHEET, FONT, FORMAT, STYLE, CALCULATED_BY = 0x809, 0xA, 0x85, 0x31, 0x41E, 0xE0, 0x1C1
ROW, COLUMNS, MERGES, FORMULA, ERROR, NUMBERS = 0x208, 0x7D, 0xE5, 0x6, 0x205, 0xBD
VALUES = (FORMULA, ERROR, 0x203, 0x204, 0x27E, 0xD6, 0xFD)
DATE_MODE = 0x22
HIDDEN_ROW, EXCEL_97 = 0x20, 0x600
FAILED_FORMULA, EMPTY_FORMULA = 2, 3


def layouts(data: bytes) -> list[SheetLayout]:
    """In the order of the workbook's sheets."""
    import olefile

    with olefile.OleFileIO(io.BytesIO(data)) as file:
        stream = file.openstream("Workbook" if file.exists("Workbook") else "Book").read()
    records = list(_records(stream, 0))
    styles = _styles(records)
    starts = (unpack_from("<I", body)[0] for kind, body in records if kind == SHEET)
    scans = [_Scan(_records(stream, start), styles) for start in starts]
    # A program that cannot calculate saves an empty text or 0 for every formula, and signs none.
    if not any(kind == CALCULATED_BY for kind, _ in records):
        for scan in scans if not any(scan.has_results for scan in scans) else ():
            scan.layout.unsaved = scan.empty_formulas
    if any(kind == DATE_MODE and body[0] for kind, body in records):
        for scan in scans:
            scan.layout.day_zero = DAY_ZERO_OF_1904
    return [scan.layout for scan in scans]


class _Scan:
    def __init__(self, records: Iterator[tuple[int, bytes]], styles: list[Style]) -> None:
        self.layout, self._styles = SheetLayout(), styles
        self.has_results, self.empty_formulas = False, dict[tuple[int, int], str]()
        for kind, body in records:
            if kind in VALUES:
                self._cell(kind, body)
            elif kind == NUMBERS:
                row, first = unpack_from("<HH", body)
                for k in range((len(body) - 6) // 6):
                    self._holds(row, first + k, unpack_from("<H", body, 4 + 6 * k)[0])
            elif kind == ROW and body[12] & HIDDEN_ROW:
                self.layout.hidden_rows.add(unpack_from("<H", body)[0])
            elif kind == COLUMNS and body[8] & 1:
                self.layout.hide_columns(*unpack_from("<HH", body))
            elif kind == MERGES:
                for at in range(2, len(body) - 7, 8):
                    top, bottom, left, right = unpack_from("<4H", body, at)
                    self.layout.merges.append(((top, left), (bottom, right)))

    def _holds(self, row: int, column: int, style: int) -> None:
        self.layout.holds(row, column)
        if style < len(self._styles):
            self.layout.styles((row, column), self._styles[style])

    def _cell(self, kind: int, body: bytes) -> None:
        row, column, style = unpack_from("<3H", body)
        self._holds(row, column, style)
        if kind == ERROR and body[7]:
            self.layout.errors[row, column] = ERRORS.get(body[6], "#N/A")
        elif kind == FORMULA:
            result = body[6] if body[12:14] == b"\xff\xff" else None  # Otherwise it is a number.
            if result == FAILED_FORMULA:
                self.layout.errors[row, column] = ERRORS.get(body[8], "#N/A")
            elif result == EMPTY_FORMULA or not any(body[6:14]):
                self.empty_formulas[row, column] = "=..."
            else:
                self.has_results = True


def _styles(records: list[tuple[int, bytes]]) -> list[Style]:
    struck = [bool(body[2] & STRUCK_FONT) for kind, body in records if kind == FONT]
    struck.insert(4, False)  # The format has no font with this number.
    is_unicode, custom = unpack_from("<H", records[0][1])[0] >= EXCEL_97, {}
    for body in (body for kind, body in records if kind == FORMAT):
        text, is_wide = (body[5:], body[4] & 1) if is_unicode else (body[3:], False)
        code = text.decode("utf-16-le" if is_wide else "latin-1", "replace")
        custom[unpack_from("<H", body)[0]] = code
    used = (unpack_from("<HH", body) for kind, body in records if kind == STYLE)
    return [
        Style(number_format(id_, custom), font < len(struck) and struck[font]) for font, id_ in used
    ]


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Those of the workbook or of one sheet, without those of a chart that lies on it."""
    depth = 0
    while True:
        kind, size = unpack_from("<HH", stream, at)
        depth += (kind == BEGIN) - (kind == END)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size
