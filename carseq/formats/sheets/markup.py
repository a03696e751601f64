"""What report tools save under the name .xls: HTML tables, web archives and Excel 2003's XML."""

import re
from dataclasses import dataclass, field, replace
from html.parser import HTMLParser
from typing import Any

from carseq.errors import InputError
from carseq.formats.sheets.grid import Place, Sheet, SheetLayout
from carseq.formats.source import Source
from carseq.machine.limits import within_limit

_CHARSET = re.compile(rb"""(?:charset|encoding)\s*=\s*["']?([\w-]+)""", re.IGNORECASE)
_START = re.compile(r"\s*(<[a-z!?][^\n,;]*(>|\n)|<!doctype|<html|mime-version:)", re.IGNORECASE)
_EXCEL_2003 = "{urn:schemas-microsoft-com:office:spreadsheet}"


def declared(source: Source) -> Source:
    """With the code page that the markup names, if it is markup."""
    head = source.data[:2000]
    if not source.encoding and head.lstrip().startswith(b"<") and (name := _CHARSET.search(head)):
        return replace(source, encoding=name[1].decode())
    return source


def looks_like(source: Source) -> bool:
    text = source.text
    return bool(_START.match(text[:2000]) and re.search(r"<(\w+:)?table\b|base64", text, re.I))


def read(source: Source) -> list[Sheet]:
    text = source.text.lstrip()
    if text[:13].lower() == "mime-version:":
        text = _pages_of_archive(source)
    elif re.search(r"<(\w+:)?Worksheet\b[^>]*\bss:Name", text):
        return _excel_2003(source.path, text)
    parser = _Tables()
    parser.feed(text)
    if parser.open:
        raise InputError("a table never closes: is the file cut off?", parser.getpos()[0])
    tables = _joined([table for table in parser.closed if table.cells])
    if not tables:
        raise InputError("this page has no table")
    return [
        table.sheet(source.path, f"table {number}" if len(tables) > 1 else "")
        for number, table in enumerate(tables, 1)
    ]


@dataclass
class _Cells:
    """A table whose cells come one by one, and may span others."""

    layout: SheetLayout = field(default_factory=SheetLayout)
    cells: dict[Place, object] = field(default_factory=dict)
    has_header: bool = False
    row: int = -1
    column: int = 0
    _covered_to: dict[int, int] = field(default_factory=dict)  # by column, the last row

    def start_row(self, row: int, hidden: bool) -> None:
        self.row, self.column = row, 0
        if hidden:
            self.layout.hidden_rows.add(row)

    def add(self, value: object, down: int, across: int) -> Place:
        while self._covered_to.get(self.column, -1) >= self.row:
            self.column += 1
        place, last = (self.row, self.column), (self.row + down - 1, self.column + across - 1)
        self.layout.holds(self.row, last[1])
        self.cells[place] = value
        if last != place:
            self.layout.merges.append((place, last))
            self._covered_to |= dict.fromkeys(range(self.column, last[1] + 1), last[0])
        self.column += across
        return place

    def line(self, row: int) -> list[object]:
        return [self.cells.get((row, column), "") for column in range(self.layout.width)]

    def sheet(self, path: object, name: str) -> Sheet:
        return self.layout.sheet(path, name, map(self.line, range(self.layout.height)))


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.open: list[_Cells] = []
        self.closed: list[_Cells] = []
        self._place: Place | None = None
        self._text: list[str] = []
        self._is_row_struck = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {name: value or "" for name, value in attrs}
        if tag in ("table", "tr", "td", "th", "script", "style"):
            self._end_cell()
        if tag == "table":
            self.open.append(_Cells())
            within_limit("levels of nesting", len(self.open))
        elif tag in ("br", "p", "div", "li"):
            self._text.append("\0")
        elif tag in ("tr", "td", "th") and self.open:
            table = self.open[-1]
            if tag == "tr" or table.row < 0:
                hidden = "hidden" in given or re.search(r"display:\s*none", given.get("style", ""))
                table.start_row(table.row + 1, bool(hidden))
            if tag != "tr":
                table.has_header |= tag == "th" and not table.row
                spans = (_count(given.get(name)) for name in ("rowspan", "colspan"))
                self._place = table.add("", *spans)
        is_struck = tag in ("s", "strike", "del") or "line-through" in given.get("style", "")
        if tag == "tr":
            self._is_row_struck = is_struck
        elif self._place and (is_struck or self._is_row_struck):
            self.open[-1].layout.struck.add(self._place)

    def handle_endtag(self, tag: str) -> None:
        if tag in ("table", "tr", "td", "th"):
            self._end_cell()
        if tag == "table" and self.open:
            self.closed.append(self.open.pop())

    def handle_data(self, data: str) -> None:
        self._text.append(data)

    def _end_cell(self) -> None:
        if self._place:
            lines = (" ".join(line.split()) for line in "".join(self._text).split("\0"))
            self.open[-1].cells[self._place] = "\n".join(filter(None, lines))
        self._place, self._text = None, []


def _count(text: str | None, default: int = 1) -> int:
    return max(int(text), default) if text and re.fullmatch(r"[0-9]{1,9}", text) else default


def _joined(tables: list[_Cells]) -> list[_Cells]:
    """A report's pages are tables of one width, under the same header or none."""
    joined: dict[tuple[int, object], _Cells] = {}
    headers: dict[int, object] = {}
    for table in tables:
        width = table.layout.width
        if table.has_header or width not in headers:
            headers[width] = tuple(table.line(0))
        whole = joined.setdefault((width, headers[width]), table)
        if whole is not table:
            top, layout = whole.layout.height, whole.layout
            layout.holds(top + table.layout.height - 1, 0)
            whole.cells |= {(top + r, c): value for (r, c), value in table.cells.items()}
            layout.hidden_rows |= {top + r for r in table.layout.hidden_rows}
            layout.struck |= {(top + r, c) for r, c in table.layout.struck}
            layout.merges += [
                ((top + a, b), (top + c, d)) for (a, b), (c, d) in table.layout.merges
            ]
    return list(joined.values())


def _pages_of_archive(source: Source) -> str:
    import email
    import email.policy

    try:
        parts = email.message_from_bytes(source.data, policy=email.policy.default).walk()
        return "".join(p.get_content() for p in parts if p.get_content_type() == "text/html")
    except (LookupError, ValueError) as error:
        raise InputError(f"not a readable web archive ({error})") from None


def _excel_2003(path: object, text: str) -> list[Sheet]:
    from defusedxml import ElementTree

    try:
        root = ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", text))
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"not a readable XML workbook ({error})") from None
    sheets, styles = [], root.iter(_EXCEL_2003 + "Style")
    struck = {_given(s, "ID") for s in styles if any(_given(f, "StrikeThrough") == "1" for f in s)}
    for sheet in root.iter(_EXCEL_2003 + "Worksheet"):
        table = _Cells()
        table.layout.hidden = "Hidden" in sheet.findtext(".//{*}Visible", "")
        for row in sheet.iter(_EXCEL_2003 + "Row"):
            number = _count(_given(row, "Index"), table.row + 2)
            table.start_row(number - 1, _given(row, "Hidden") == "1")
            for cell in row.iter(_EXCEL_2003 + "Cell"):
                table.column = _count(_given(cell, "Index"), table.column + 1) - 1
                data = cell.find(_EXCEL_2003 + "Data")
                spans = (_count(_given(cell, name), 0) + 1 for name in ("MergeDown", "MergeAcross"))
                place = table.add("" if data is None else "".join(data.itertext()), *spans)
                if (_given(cell, "StyleID") or _given(row, "StyleID")) in struck:
                    table.layout.struck.add(place)
                if data is None and (formula := _given(cell, "Formula")):
                    table.layout.unsaved[place] = formula
            table.row += _count(_given(row, "Span"), 0)
        sheets.append(table.sheet(path, _given(sheet, "Name") or ""))
    return sheets


def _given(element: Any, name: str) -> str | None:
    return element.get(_EXCEL_2003 + name)
