"""The layout of an xlsx workbook's sheets, from their XML (ECMA-376, SpreadsheetML)."""

import re

from carseq.formats.sheets.grid import Place, SheetLayout, Style, column_number
from carseq.formats.sheets.package import Attributes, Package
from carseq.values.hints import DAY_ZERO_OF_1904

_REFERENCE = re.compile(r"\$?([A-Za-z]{1,3})\$?([0-9]+)")  # B7 or $B$7
_TRUE = ("1", "true")

# The names of a cell's element, and of those within it.
_CELL = "c"
_VALUE = "v"
_FORMULA = "f"
_INLINE_TEXT = "is"
_CONTENTS = (_VALUE, _FORMULA, _INLINE_TEXT)
# Some types of cell, which its attribute `t` gives.
_SHARED_TEXT = "s"
_ERROR = "e"
_FORMULA_TEXT = "str"


def layouts(package: Package, workbook: str) -> dict[str, SheetLayout]:
    """The layout of each sheet, by the sheet's name. `workbook` is the package's main part."""
    links = package.links(workbook)
    styles = _styles(package, links.get("styles", "xl/styles.xml"))
    texts = _SharedTexts()
    shared = links.get("sharedStrings", "xl/sharedStrings.xml")
    package.scan(shared, texts.start, texts.end, texts.text)
    elements = package.elements(workbook, "sheet", "calcPr", "workbookPr")
    asks_to_calculate = any(given.get("fullCalcOnLoad") in _TRUE for _, given in elements)
    is_from_1904 = any(given.get("date1904") in _TRUE for _, given in elements)
    sheets = [given for name, given in elements if name == "sheet"]
    found = {}
    for sheet in sheets:
        part = links.get(sheet.get("id", ""), "")
        if part not in package:
            continue
        scan = _Scan(styles, texts)
        package.scan(part, scan.start, scan.end, scan.text.append)
        if is_from_1904:
            scan.layout.day_zero = DAY_ZERO_OF_1904
        # Programs that cannot calculate save 0 for every formula, and ask Excel to redo them.
        if asks_to_calculate and not scan.has_results:
            scan.layout.unsaved |= scan.zero_formulas
        found[sheet["name"]] = scan.layout
    return found


def cell_style(
    format_id: int, font: int, custom_formats: dict[int, str], is_font_struck: list[bool]
) -> Style:
    """The style with this number format and font. All of Excel's formats number them alike."""
    is_struck = font < len(is_font_struck) and is_font_struck[font]
    return Style(_number_format(format_id, custom_formats), is_struck)


def _number_format(format_id: int, custom_formats: dict[int, str]) -> str:
    if format_id in custom_formats:
        return custom_formats[format_id]
    if format_id == 0:  # This spares most workbooks the slow import.
        return "General"
    from openpyxl.styles.numbers import BUILTIN_FORMATS

    return BUILTIN_FORMATS.get(format_id, "General")


def _styles(package: Package, part: str) -> list[Style]:
    """The styles that cells refer to by their index.

    Elements of one name stand in several sections of the part, and only some of those matter.
    """
    custom_formats = {}
    is_font_struck: list[bool] = []
    styles = []
    section = "numFmts"  # It comes first.
    later_sections = ("fonts", "cellXfs", "cellStyleXfs", "dxfs")
    for name, given in package.elements(part, "numFmt", "font", "strike", "xf", *later_sections):
        format_id = int(given.get("numFmtId") or 0)
        if name in later_sections:
            section = name
        elif name == "numFmt" and section in ("numFmts", "fonts"):
            custom_formats[format_id] = given.get("formatCode", "General")
        elif name == "font" and section == "fonts":
            is_font_struck.append(False)
        elif name == "strike" and section == "fonts" and is_font_struck:
            is_font_struck[-1] = _strikes(name, given)
        elif name == "xf" and section == "cellXfs":
            font = int(given.get("fontId") or 0)
            styles.append(cell_style(format_id, font, custom_formats, is_font_struck))
    return styles


class _SharedTexts:
    """The length of each text that cells share, and the indices of those with struck letters."""

    def __init__(self) -> None:
        self.lengths = [0]  # The last is that of the text that is being read.
        self.struck: set[int] = set()

    def start(self, name: str, given: Attributes) -> None:
        if _strikes(name, given):
            self.struck.add(len(self.lengths) - 1)

    def end(self, name: str) -> None:
        if name == "si":  # This element holds one shared text.
            self.lengths.append(0)

    def text(self, piece: str) -> None:
        self.lengths[-1] += len(piece)


def _strikes(name: str, given: Attributes) -> bool:
    return name == "strike" and given.get("val", "1") in _TRUE


def _place(reference: str) -> Place:
    """The row and the column of a reference: B7 is (6, 1)."""
    match = _REFERENCE.fullmatch(reference)
    if not match:
        raise ValueError(reference)
    letters, row_number = match.groups()
    return int(row_number) - 1, column_number(letters)


class _Scan:
    """Follows one sheet's XML element by element, and fills in its layout.

    Attributes:
        text: The pieces of text since a cell's value or formula began.
        zero_formulas: The formulas whose saved result is 0.
        has_results: Whether any formula has another saved result.
    """

    def __init__(self, styles: list[Style], texts: _SharedTexts) -> None:
        self.layout = SheetLayout()
        self.text: list[str] = []
        self.zero_formulas: dict[Place, str] = {}
        self.has_results = False
        self._styles = styles
        self._texts = texts
        # Of the current cell:
        self._row = -1
        self._column = -1
        self._cell: Attributes = {}
        self._contents: dict[str, str] = {}  # the text of each element within it

    def start(self, name: str, given: Attributes) -> None:
        if name in _CONTENTS:
            self.text.clear()
        elif name == _CELL:
            self._start_cell(given)
        elif name == "row":
            self._start_row(given)
        elif name == "col" and given.get("hidden") in _TRUE:
            self.layout.hide_columns(int(given["min"]) - 1, int(given["max"]) - 1)
        elif _strikes(name, given):  # Some letters of a cell's own text are struck.
            self.layout.struck.add((self._row, self._column))
        elif name == "mergeCell":
            corners = given["ref"].split(":")
            if all(map(_REFERENCE.fullmatch, corners)):
                self.layout.merges.append((_place(corners[0]), _place(corners[-1])))

    def end(self, name: str) -> None:
        if name in _CONTENTS:
            self._contents[name] = "".join(self.text)
        elif name == _CELL and self._contents:
            self._end_cell()

    def _start_row(self, given: Attributes) -> None:
        """A row follows the one before, unless its attribute `r` gives its number."""
        self._row = int(given["r"]) - 1 if "r" in given else self._row + 1
        self._column = -1
        has_no_height = given.get("ht") == "0"
        if given.get("hidden") in _TRUE or has_no_height:
            self.layout.hidden_rows.add(self._row)

    def _start_cell(self, given: Attributes) -> None:
        """A cell follows the one before, unless its attribute `r` gives its reference."""
        self._cell = given
        self._contents = {}
        if "r" in given:
            self._row, self._column = _place(given["r"])
        else:
            self._column += 1

    def _end_cell(self) -> None:
        place = (self._row, self._column)
        cell_type = self._cell.get("t")
        value = self._contents.get(_VALUE) or self._contents.get(_INLINE_TEXT, "")
        text_length = 0
        if cell_type == _SHARED_TEXT and value:
            text_index = int(value)
            text_length = self._texts.lengths[text_index]
            if text_index in self._texts.struck:
                self.layout.struck.add(place)
        self.layout.note_value(self._row, self._column, text_length)
        style = int(self._cell.get("s") or 0)
        if 0 < style < len(self._styles):
            self.layout.note_style(place, self._styles[style])
        if cell_type == _ERROR:
            self.layout.errors[place] = value or "#N/A"
        elif _FORMULA in self._contents:
            formula = "=" + self._contents[_FORMULA]
            has_saved_text = (
                cell_type == _FORMULA_TEXT and _VALUE in self._contents
            )  # even if empty
            if value == "0":
                self.zero_formulas[place] = formula
            elif value or has_saved_text:
                self.has_results = True
            else:
                self.layout.unsaved[place] = formula
