"""The layout of an xls workbook's sheets.

The file is a stream of records, each with a type and a body of bytes. Microsoft's [MS-XLS] says
what stands at each offset of a body.
"""

import io
from collections.abc import Iterator
from struct import unpack_from

from carseq.formats.sheets.grid import Place, SheetLayout, Style
from carseq.formats.sheets.xlsb import ERRORS, STRUCK_FONT
from carseq.formats.sheets.xlsx import cell_style
from carseq.values.hints import DAY_ZERO_OF_1904

# The types of record, each with its name in [MS-XLS].
BEGIN = 0x809  # BOF
END = 0xA  # EOF
SHEET = 0x85  # BoundSheet8
FONT = 0x31  # Font
FORMAT = 0x41E  # Format
STYLE = 0xE0  # XF
CALCULATED_BY = 0x1C1  # RecalcId
DATE_MODE = 0x22  # Date1904
ROW = 0x208  # Row
COLUMNS = 0x7D  # ColInfo
MERGES = 0xE5  # MergeCells
FORMULA = 0x6  # Formula
BOOLEAN_OR_ERROR = 0x205  # BoolErr
NUMBER = 0x203  # Number
SHORT_NUMBER = 0x27E  # RK
SHORT_NUMBERS = 0xBD  # MulRk, for several cells in a row
TEXT = 0x204  # Label
RICH_TEXT = 0xD6  # RString, from before Excel 97
SHARED_TEXT = 0xFD  # LabelSst
SINGLE_CELLS = (FORMULA, BOOLEAN_OR_ERROR, NUMBER, SHORT_NUMBER, TEXT, RICH_TEXT, SHARED_TEXT)

HIDDEN_ROW = 0x20  # a bit of a row's flags
HIDDEN_COLUMNS = 0x01  # a bit of the flags of a run of columns
EXCEL_97 = 0x600  # the first version of the format with Unicode
# Two types of a formula's result.
FAILED_FORMULA = 2
EMPTY_FORMULA = 3

Record = tuple[int, bytes]  # a type and a body


def layouts(data: bytes) -> list[SheetLayout]:
    """The layout of each of the workbook's sheets, from the first to the last."""
    import olefile

    with olefile.OleFileIO(io.BytesIO(data)) as file:
        stream = file.openstream("Workbook" if file.exists("Workbook") else "Book").read()
    records = list(_records(stream, 0))
    styles = _styles(records)
    scans = []
    for body in _bodies(records, SHEET):
        (start,) = unpack_from("<I", body)
        scans.append(_Scan(_records(stream, start), styles))

    # A program that cannot calculate saves an empty text or 0 for every formula, and does not say
    # who calculated them.
    if not _bodies(records, CALCULATED_BY) and not any(scan.has_results for scan in scans):
        for scan in scans:
            scan.layout.unsaved = scan.empty_formulas
    if any(body[0] for body in _bodies(records, DATE_MODE)):
        for scan in scans:
            scan.layout.day_zero = DAY_ZERO_OF_1904
    return [scan.layout for scan in scans]


class _Scan:
    """What one sheet's records say.

    Attributes:
        has_results: Whether any formula has a result other than 0 or an empty text.
        empty_formulas: The formulas whose result is 0 or an empty text.
    """

    def __init__(self, records: Iterator[Record], styles: list[Style]) -> None:
        self.layout = SheetLayout()
        self.has_results = False
        self.empty_formulas: dict[Place, str] = {}
        self._styles = styles
        for record_type, body in records:
            if record_type in SINGLE_CELLS:
                self._read_cell(record_type, body)
            elif record_type == SHORT_NUMBERS:
                self._read_short_numbers(body)
            elif record_type == ROW and body[12] & HIDDEN_ROW:
                (row,) = unpack_from("<H", body)
                self.layout.hidden_rows.add(row)
            elif record_type == COLUMNS and body[8] & HIDDEN_COLUMNS:
                first, last = unpack_from("<HH", body)
                self.layout.hide_columns(first, last)
            elif record_type == MERGES:
                self._read_merges(body)

    def _read_cell(self, record_type: int, body: bytes) -> None:
        row, column, style = unpack_from("<3H", body)
        self._note_cell(row, column, style)
        if record_type == BOOLEAN_OR_ERROR:
            is_error = body[7]
            if is_error:
                self.layout.errors[row, column] = ERRORS.get(body[6], "#N/A")
        elif record_type == FORMULA:
            self._read_result((row, column), body[6:14])

    def _read_result(self, place: Place, result: bytes) -> None:
        """A formula's result is a float, unless it ends in FFFF. Then its first byte is a type."""
        result_type = result[0] if result[6:] == b"\xff\xff" else None
        is_zero = not any(result)
        if result_type == FAILED_FORMULA:
            self.layout.errors[place] = ERRORS.get(result[2], "#N/A")
        elif result_type == EMPTY_FORMULA or is_zero:
            self.empty_formulas[place] = "=..."
        else:
            self.has_results = True

    def _read_short_numbers(self, body: bytes) -> None:
        """The body has the row, the first column, six bytes for each cell, and the last column."""
        row, first_column = unpack_from("<HH", body)
        cell_count = (len(body) - 6) // 6
        for index in range(cell_count):
            (style,) = unpack_from("<H", body, 4 + 6 * index)
            self._note_cell(row, first_column + index, style)

    def _read_merges(self, body: bytes) -> None:
        """The body has a count in two bytes, and then eight bytes for each range."""
        for offset in range(2, len(body) - 7, 8):
            top, bottom, left, right = unpack_from("<4H", body, offset)
            self.layout.merges.append(((top, left), (bottom, right)))

    def _note_cell(self, row: int, column: int, style: int) -> None:
        self.layout.note_value(row, column)
        if style < len(self._styles):
            self.layout.note_style((row, column), self._styles[style])


def _styles(records: list[Record]) -> list[Style]:
    """The workbook's styles, which cells refer to by their index."""
    is_font_struck = [bool(body[2] & STRUCK_FONT) for body in _bodies(records, FONT)]
    is_font_struck.insert(4, False)  # The format has no font with this number.
    custom_formats = _custom_formats(records)
    styles = []
    for body in _bodies(records, STYLE):
        font, format_id = unpack_from("<HH", body)
        styles.append(cell_style(format_id, font, custom_formats, is_font_struck))
    return styles


def _custom_formats(records: list[Record]) -> dict[int, str]:
    """The number formats that the workbook defines itself, by id."""
    _, first_body = records[0]
    (version,) = unpack_from("<H", first_body)
    formats = {}
    for body in _bodies(records, FORMAT):
        if version >= EXCEL_97:
            is_wide = body[4] & 1
            code = body[5:].decode("utf-16-le" if is_wide else "latin-1", "replace")
        else:
            code = body[3:].decode("latin-1")
        (format_id,) = unpack_from("<H", body)
        formats[format_id] = code
    return formats


def _bodies(records: list[Record], wanted_type: int) -> list[bytes]:
    return [body for record_type, body in records if record_type == wanted_type]


def _records(stream: bytes, offset: int) -> Iterator[Record]:
    """The records of the workbook or the sheet that begins at the offset.

    A diagram on a sheet has its own records between a further BEGIN and END, which are left out.
    """
    depth = 0
    while True:
        record_type, size = unpack_from("<HH", stream, offset)
        if record_type == BEGIN:
            depth += 1
        elif record_type == END:
            depth -= 1
        if depth <= 0:
            return
        start = offset + 4
        offset = start + size
        if depth == 1:
            yield record_type, stream[start:offset]
