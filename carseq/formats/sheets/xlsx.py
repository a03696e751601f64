"""The layout of an xlsx workbook's sheets."""

import re

from carseq.formats.sheets.grid import Place, SheetLayout, Style, column_number
from carseq.formats.sheets.package import Attributes, Package
from carseq.values.hints import DAY_ZERO_OF_1904

_CELL = re.compile(r"\$?([A-Za-z]{1,3})\$?([0-9]+)")
_TRUE = ("1", "true")


def layouts(package: Package, workbook: str) -> dict[str, SheetLayout]:
    links = package.links(workbook)
    styles = _styles(package, links.get("styles", "xl/styles.xml"))
    texts = _SharedTexts()
    shared = links.get("sharedStrings", "xl/sharedStrings.xml")
    package.scan(shared, texts.start, texts.end, texts.text)
    elements = package.elements(workbook, "sheet", "calcPr", "workbookPr")
    uncalculated = any(given.get("fullCalcOnLoad") in _TRUE for _, given in elements)
    is_from_1904 = any(given.get("date1904") in _TRUE for _, given in elements)
    found = {}
    for sheet in (given for name, given in elements if name == "sheet"):
        scan = _Scan(styles, texts)
        if is_from_1904:
            scan.layout.day_zero = DAY_ZERO_OF_1904
        part = links.get(sheet.get("id", ""), "")
        if part in package:
            package.scan(part, scan.start, scan.end, scan.text.append)
            # Programs that cannot calculate save 0 for every formula, and ask Excel to redo them.
            if uncalculated and not scan.calculated:
                scan.layout.unsaved |= scan.zeros
            found[sheet["name"]] = scan.layout
    return found


def number_format(id_: int, custom: dict[int, str]) -> str:
    if id_ in custom or not id_:
        return custom.get(id_, "General")
    from openpyxl.styles.numbers import BUILTIN_FORMATS

    return BUILTIN_FORMATS.get(id_, "General")


def _styles(package: Package, part: str) -> list[Style]:
    custom, struck, styles, section = {}, list[bool](), [], "numFmts"
    sections = ("fonts", "cellXfs", "cellStyleXfs", "dxfs")
    for name, given in package.elements(part, "numFmt", "font", "strike", "xf", *sections):
        id_ = int(given.get("numFmtId") or 0)
        if name in sections:
            section = name
        elif name == "numFmt" and section in ("numFmts", "fonts"):
            custom[id_] = given.get("formatCode", "General")
        elif section == "fonts" and name == "font":
            struck.append(False)
        elif section == "fonts" and name == "strike" and struck:
            struck[-1] = given.get("val", "1") in _TRUE
        elif section == "cellXfs" and name == "xf":
            font = int(given.get("fontId") or 0)
            styles.append(Style(number_format(id_, custom), font < len(struck) and struck[font]))
    return styles


class _SharedTexts:
    """The length of each text that cells share, and the numbers of those with struck letters."""

    def __init__(self) -> None:
        self.lengths, self.struck = [0], set[int]()

    def start(self, name: str, given: Attributes) -> None:
        if _strikes(name, given):
            self.struck.add(len(self.lengths) - 1)

    def end(self, name: str) -> None:
        if name == "si":
            self.lengths.append(0)

    def text(self, piece: str) -> None:
        self.lengths[-1] += len(piece)


def _strikes(name: str, given: Attributes) -> bool:
    return name == "strike" and given.get("val", "1") in _TRUE


def _place(reference: str) -> Place:
    match = _CELL.fullmatch(reference)
    if not match:
        raise ValueError(reference)
    return int(match[2]) - 1, column_number(match[1])


class _Scan:
    def __init__(self, styles: list[Style], texts: _SharedTexts) -> None:
        self.layout = SheetLayout()
        self.text: list[str] = []
        self.zeros: dict[Place, str] = {}
        self.calculated = False
        self._styles, self._texts = styles, texts
        self._row = self._column = -1
        self._cell: Attributes = {}
        self._parts: dict[str, str] = {}

    def start(self, name: str, given: Attributes) -> None:
        if name in ("v", "f", "is"):
            self.text.clear()
        elif name == "c":
            self._cell, self._parts = given, {}
            self._row, self._column = (
                _place(given["r"]) if "r" in given else (self._row, self._column + 1)
            )
        elif name == "row":
            self._row, self._column = int(given.get("r", self._row + 2)) - 1, -1
            if given.get("hidden") in _TRUE or given.get("ht") == "0":
                self.layout.hidden_rows.add(self._row)
        elif name == "col" and given.get("hidden") in _TRUE:
            self.layout.hide_columns(int(given["min"]) - 1, int(given["max"]) - 1)
        elif _strikes(name, given):  # Some letters of a cell's own text are struck.
            self.layout.struck.add((self._row, self._column))
        elif name == "mergeCell":
            corners = given["ref"].split(":")
            if all(map(_CELL.fullmatch, corners)):
                self.layout.merges.append((_place(corners[0]), _place(corners[-1])))

    def end(self, name: str) -> None:
        if name in ("v", "f", "is"):
            self._parts[name] = "".join(self.text)
        elif name == "c" and self._parts:
            self._end_cell()

    def _end_cell(self) -> None:
        place, kind = (self._row, self._column), self._cell.get("t")
        value = self._parts.get("v") or self._parts.get("is", "")
        shared = int(value) if kind == "s" and value else None
        self.layout.holds(*place, 0 if shared is None else self._texts.lengths[shared])
        if shared in self._texts.struck:
            self.layout.struck.add(place)
        style = int(self._cell.get("s") or 0)
        if 0 < style < len(self._styles):
            self.layout.styles(place, self._styles[style])
        if kind == "e":
            self.layout.errors[place] = value or "#N/A"
        elif "f" in self._parts:
            formula = "=" + self._parts["f"]
            if value == "0":
                self.zeros[place] = formula
            elif value or (kind == "str" and "v" in self._parts):
                self.calculated = True
            else:
                self.layout.unsaved[place] = formula
