"""The layout of an xlsb workbook's sheets. The records are those of Microsoft's [MS-XLSB]."""

from collections.abc import Iterator
from struct import unpack_from

from carseq.formats.sheets.grid import SheetLayout, Style
from carseq.formats.sheets.package import Package
from carseq.formats.sheets.xlsx import number_format
from carseq.values.hints import DAY_ZERO_OF_1904

ROW, ERROR, SHARED_TEXT, FORMULA_ERROR, TEXT_ITEM = 0, 3, 7, 11, 19
FONT, FORMAT, STYLE, COLUMNS, SHEET, MERGE, CELL_STYLES = 43, 44, 47, 60, 156, 176, 617
PROPERTIES = 153  # of the workbook. Its first bit says that days count from 1904.
VALUES = (*range(2, 12), 62)
HIDDEN_ROW, STRUCK_FONT = 0x10, 0x08
ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}


def layouts(package: Package, workbook: str) -> dict[str, SheetLayout]:
    links = package.links(workbook)
    styles = _styles(package.read(links.get("styles", "xl/styles.bin")))
    texts = _records(package.read(links.get("sharedStrings", "xl/sharedStrings.bin")))
    lengths = [len(body) // 2 for kind, body in texts if kind == TEXT_ITEM]
    found = {}
    for kind, body in _records(package.read(workbook)):
        if kind == SHEET:
            link, end = _text(body, 8)
            if links.get(link, "") in package:
                found[_text(body, end)[0]] = _layout(package.read(links[link]), styles, lengths)
    if any(kind == PROPERTIES and body[0] & 1 for kind, body in _records(package.read(workbook))):
        for layout in found.values():
            layout.day_zero = DAY_ZERO_OF_1904
    return found


def _layout(data: bytes, styles: list[Style], lengths: list[int]) -> SheetLayout:
    layout, row = SheetLayout(), 0
    for kind, body in _records(data):
        if kind == ROW:
            (row,) = unpack_from("<I", body)
            if len(body) > 11 and body[11] & HIDDEN_ROW:
                layout.hidden_rows.add(row)
        elif kind in VALUES:
            column, style = unpack_from("<IH", body)
            length = lengths[unpack_from("<I", body, 8)[0]] if kind == SHARED_TEXT else 0
            layout.holds(row, column, length)
            if 0 < style < len(styles):
                layout.styles((row, column), styles[style])
            if kind in (ERROR, FORMULA_ERROR):
                layout.errors[row, column] = ERRORS.get(body[8], "#N/A")
        elif kind == COLUMNS and body[16] & 1:
            layout.hide_columns(*unpack_from("<II", body))
        elif kind == MERGE:
            top, bottom, left, right = unpack_from("<4I", body)
            layout.merges.append(((top, left), (bottom, right)))
    return layout


def _styles(data: bytes) -> list[Style]:
    custom, struck, styles, of_cells = {}, list[bool](), [], False
    for kind, body in _records(data):
        of_cells |= kind == CELL_STYLES
        if kind == FORMAT:
            custom[unpack_from("<H", body)[0]] = _text(body, 2)[0]
        elif kind == FONT:
            struck.append(bool(body[2] & STRUCK_FONT))
        elif kind == STYLE and of_cells:
            id_, font = unpack_from("<HH", body, 2)
            styles.append(Style(number_format(id_, custom), font < len(struck) and struck[font]))
    return styles


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(data):
        kind, at = _number(data, at)
        size, at = _number(data, at)
        yield kind, data[at : (at := at + size)]


def _number(data: bytes, at: int) -> tuple[int, int]:
    """Seven bits to a byte, low ones first; and where it ends."""
    number = 0
    for length in range(4):
        number |= (data[at + length] & 0x7F) << 7 * length
        if data[at + length] < 0x80:
            break
    return number, at + length + 1


def _text(body: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + 2 * max(0, unpack_from("<i", body, at)[0])
    return body[at + 4 : end].decode("utf-16-le"), end
