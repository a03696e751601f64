"""The layout of an xlsb workbook's sheets.

Each part of the file is a stream of records, each with a type and a body of bytes. Microsoft's
[MS-XLSB] says what stands at each offset of a body.
"""

from collections.abc import Iterator
from struct import unpack_from

from carseq.formats.sheets.grid import SheetLayout, Style
from carseq.formats.sheets.package import Package
from carseq.formats.sheets.xlsx import cell_style
from carseq.values.hints import DAY_ZERO_OF_1904

# The types of record, each with its name in [MS-XLSB].
ROW = 0  # BrtRowHdr
ERROR = 3  # BrtCellError
SHARED_TEXT = 7  # BrtCellIsst, a cell that refers to a TEXT_ITEM
FORMULA_ERROR = 11  # BrtFmlaError
TEXT_ITEM = 19  # BrtSSTItem
FONT = 43  # BrtFont
FORMAT = 44  # BrtFmt
STYLE = 47  # BrtXF
COLUMNS = 60  # BrtColInfo
RICH_TEXT = 62  # BrtCellRString
PROPERTIES = 153  # BrtWbProp
SHEET = 156  # BrtBundleSh
MERGE = 176  # BrtMergeCell
CELL_STYLES = 617  # BrtBeginCellXFs
CELLS = (*range(2, 12), RICH_TEXT)  # Types 2 to 11 are the cells with a value or a formula.

# Bits in the flags of a row, a run of columns, a font and the workbook's properties.
HIDDEN_ROW = 0x10
HIDDEN_COLUMNS = 0x01
STRUCK_FONT = 0x08
DAYS_FROM_1904 = 0x01

ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}


def layouts(package: Package, workbook: str) -> dict[str, SheetLayout]:
    """The layout of each sheet, by the sheet's name. `workbook` is the package's main part."""
    links = package.links(workbook)
    styles = _styles(package.read(links.get("styles", "xl/styles.bin")))
    shared_texts = package.read(links.get("sharedStrings", "xl/sharedStrings.bin"))
    text_lengths = [len(body) // 2 for body in _bodies(shared_texts, TEXT_ITEM)]  # in UTF-16
    data = package.read(workbook)
    found = {}
    for body in _bodies(data, SHEET):
        link_id, name_offset = _text(body, 8)
        if links.get(link_id, "") in package:
            layout = _layout(package.read(links[link_id]), styles, text_lengths)
            name, _ = _text(body, name_offset)
            found[name] = layout
    if any(body[0] & DAYS_FROM_1904 for body in _bodies(data, PROPERTIES)):
        for layout in found.values():
            layout.day_zero = DAY_ZERO_OF_1904
    return found


def _layout(data: bytes, styles: list[Style], text_lengths: list[int]) -> SheetLayout:
    layout = SheetLayout()
    row = 0
    for record_type, body in _records(data):
        if record_type == ROW:
            (row,) = unpack_from("<I", body)
            if len(body) > 11 and body[11] & HIDDEN_ROW:
                layout.hidden_rows.add(row)
        elif record_type in CELLS:
            column, style = unpack_from("<IH", body)
            text_length = 0
            if record_type == SHARED_TEXT:
                (text_index,) = unpack_from("<I", body, 8)
                text_length = text_lengths[text_index]
            layout.note_value(row, column, text_length)
            if 0 < style < len(styles):
                layout.note_style((row, column), styles[style])
            if record_type in (ERROR, FORMULA_ERROR):
                layout.errors[row, column] = ERRORS.get(body[8], "#N/A")
        elif record_type == COLUMNS and body[16] & HIDDEN_COLUMNS:
            first, last = unpack_from("<II", body)
            layout.hide_columns(first, last)
        elif record_type == MERGE:
            top, bottom, left, right = unpack_from("<4I", body)
            layout.merges.append(((top, left), (bottom, right)))
    return layout


def _styles(data: bytes) -> list[Style]:
    """The styles that cells refer to by their index. The named styles before them are left out."""
    custom_formats = {}
    is_font_struck = []
    styles = []
    in_cell_styles = False
    for record_type, body in _records(data):
        if record_type == CELL_STYLES:
            in_cell_styles = True
        elif record_type == FORMAT:
            code, _ = _text(body, 2)
            (format_id,) = unpack_from("<H", body)
            custom_formats[format_id] = code
        elif record_type == FONT:
            is_font_struck.append(bool(body[2] & STRUCK_FONT))
        elif record_type == STYLE and in_cell_styles:
            format_id, font = unpack_from("<HH", body, 2)
            styles.append(cell_style(format_id, font, custom_formats, is_font_struck))
    return styles


def _bodies(data: bytes, wanted_type: int) -> Iterator[bytes]:
    return (body for record_type, body in _records(data) if record_type == wanted_type)


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """The type and the body of each record in a part."""
    offset = 0
    while offset < len(data):
        record_type, offset = _number(data, offset)
        size, offset = _number(data, offset)
        yield record_type, data[offset : offset + size]
        offset += size


def _number(data: bytes, offset: int) -> tuple[int, int]:
    """The number of one to four bytes at the offset, and the offset behind it.

    Each byte has seven bits of it, the low ones first. Its top bit says that a further one follows.
    """
    number = 0
    for shift in (0, 7, 14, 21):
        byte = data[offset]
        offset += 1
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return number, offset


def _text(body: bytes, offset: int) -> tuple[str, int]:
    """The text at the offset, and the offset behind it. A length of -1 stands for no text."""
    (length,) = unpack_from("<i", body, offset)
    start = offset + 4
    end = start + 2 * max(0, length)
    return body[start:end].decode("utf-16-le"), end
