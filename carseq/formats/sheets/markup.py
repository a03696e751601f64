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
_EXCEL_2003 = "{urn:schemas-microsoft-com:office:spreadsheet}"  # the namespace of its XML
_HEAD = 2000  # the characters in which markup must show itself, and name its code page
_LINE_BREAK = "\0"  # stands for <br> and the like, since a line end in HTML is only a space


def declared(source: Source) -> Source:
    """The source with the code page that its markup names, unless the user has named one."""
    head = source.data[:_HEAD]
    if source.encoding or not head.lstrip().startswith(b"<"):
        return source
    charset = _CHARSET.search(head)
    return replace(source, encoding=charset[1].decode()) if charset else source


def looks_like(source: Source) -> bool:
    """Whether the text starts as markup does, and has a table or an encoded part that may."""
    text = source.text
    return bool(_START.match(text[:_HEAD]) and re.search(r"<(\w+:)?table\b|base64", text, re.I))


def read(source: Source) -> list[Sheet]:
    """A sheet for each table of a web page or archive, or for each worksheet of Excel 2003."""
    text = source.text.lstrip()
    if text[: len("mime-version:")].lower() == "mime-version:":
        return _html_sheets(source.path, _pages_of_archive(source))
    if re.search(r"<(\w+:)?Worksheet\b[^>]*\bss:Name", text):
        return _excel_2003(source.path, text)
    return _html_sheets(source.path, text)


def _html_sheets(path: object, text: str) -> list[Sheet]:
    parser = _TableParser()
    parser.feed(text)
    if parser.open:
        line, _ = parser.getpos()
        raise InputError("a table never closes: is the file cut off?", line)
    tables = _joined([table for table in parser.closed if table.cells])
    if not tables:
        raise InputError("this page has no table")
    if len(tables) == 1:
        return [tables[0].sheet(path, "")]
    return [table.sheet(path, f"table {number}") for number, table in enumerate(tables, 1)]


@dataclass
class _Cells:
    """A table whose cells come one by one, and may span others.

    `row` and `column` say where the next cell goes, unless a cell above spans that place.
    """

    layout: SheetLayout = field(default_factory=SheetLayout)
    cells: dict[Place, object] = field(default_factory=dict)
    has_header: bool = False
    row: int = -1
    column: int = 0
    _covered_to: dict[int, int] = field(default_factory=dict)  # by column, a span's last row

    def start_row(self, row: int, hidden: bool) -> None:
        self.row = row
        self.column = 0
        if hidden:
            self.layout.hidden_rows.add(row)

    def add(self, value: object, down: int, across: int) -> Place:
        """Adds a cell that spans so many rows and columns, and returns its place."""
        while self._covered_to.get(self.column, -1) >= self.row:
            self.column += 1
        place = (self.row, self.column)
        bottom = self.row + down - 1
        right = self.column + across - 1
        self.layout.note_value(self.row, right)
        self.cells[place] = value
        if (bottom, right) != place:
            self.layout.merges.append((place, (bottom, right)))
            for column in range(self.column, right + 1):
                self._covered_to[column] = bottom
        self.column += across
        return place

    def append(self, other: "_Cells") -> None:
        """Puts another table's rows under this one's."""
        layout = self.layout
        height = layout.height

        def lowered(place: Place) -> Place:
            row, column = place
            return height + row, column

        layout.note_value(height + other.layout.height - 1, 0)
        self.cells |= {lowered(place): value for place, value in other.cells.items()}
        layout.hidden_rows |= {height + row for row in other.layout.hidden_rows}
        layout.struck |= {lowered(place) for place in other.layout.struck}
        layout.merges += [(lowered(first), lowered(last)) for first, last in other.layout.merges]

    def values_in(self, row: int) -> list[object]:
        return [self.cells.get((row, column), "") for column in range(self.layout.width)]

    def sheet(self, path: object, name: str) -> Sheet:
        return self.layout.sheet(path, name, map(self.values_in, range(self.layout.height)))


class _TableParser(HTMLParser):
    """Collects a page's tables. Those that are still `open` are nested, the innermost last."""

    def __init__(self) -> None:
        super().__init__()
        self.open: list[_Cells] = []
        self.closed: list[_Cells] = []
        self._place: Place | None = None  # of the cell that is being read
        self._text: list[str] = []  # the pieces of that cell's text
        self._is_row_struck = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {name: value or "" for name, value in attrs}
        if tag in ("table", "tr", "td", "th", "script", "style"):
            self._end_cell()  # HTML need not close its cells.
        if tag == "table":
            self.open.append(_Cells())
            within_limit("levels of nesting", len(self.open))
        elif tag in ("br", "p", "div", "li"):
            self._text.append(_LINE_BREAK)
        elif tag == "tr" and self.open:
            self._start_row(given)
        elif tag in ("td", "th") and self.open:
            self._start_cell(tag, given)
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

    def _start_row(self, given: dict[str, str]) -> None:
        table = self.open[-1]
        hidden = "hidden" in given or re.search(r"display:\s*none", given.get("style", ""))
        table.start_row(table.row + 1, bool(hidden))

    def _start_cell(self, tag: str, given: dict[str, str]) -> None:
        table = self.open[-1]
        if table.row < 0:  # The first row may lack its <tr>.
            self._start_row(given)
        if tag == "th" and table.row == 0:
            table.has_header = True
        down = _number(given.get("rowspan"), at_least=1)
        across = _number(given.get("colspan"), at_least=1)
        self._place = table.add("", down, across)

    def _end_cell(self) -> None:
        if self._place:
            lines = "".join(self._text).split(_LINE_BREAK)
            tidy_lines = [" ".join(line.split()) for line in lines]
            self.open[-1].cells[self._place] = "\n".join(filter(None, tidy_lines))
        self._place = None
        self._text = []


def _number(text: str | None, at_least: int) -> int:
    """An attribute's whole number. If that is missing, unreadable or too small, it is the least."""
    if text and re.fullmatch(r"[0-9]{1,9}", text):
        return max(int(text), at_least)
    return at_least


def _joined(tables: list[_Cells]) -> list[_Cells]:
    """The tables with a report's pages joined: those of one width, under one header or none."""
    first_pages: dict[tuple[int, object], _Cells] = {}  # by width and header
    latest_header: dict[int, object] = {}  # by width
    for table in tables:
        width = table.layout.width
        if table.has_header or width not in latest_header:
            latest_header[width] = tuple(table.values_in(0))
        report = (width, latest_header[width])
        if report in first_pages:
            first_pages[report].append(table)
        else:
            first_pages[report] = table
    return list(first_pages.values())


def _pages_of_archive(source: Source) -> str:
    """The HTML of all pages in a web archive (MHTML), which is packed as an email is."""
    import email
    import email.policy

    try:
        parts = email.message_from_bytes(source.data, policy=email.policy.default).walk()
        pages = [part.get_content() for part in parts if part.get_content_type() == "text/html"]
        return "".join(pages)
    except (LookupError, ValueError) as error:
        raise InputError(f"not a readable web archive ({error})") from None


def _excel_2003(path: object, text: str) -> list[Sheet]:
    from defusedxml import ElementTree

    try:
        root = ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", text))
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"not a readable XML workbook ({error})") from None
    struck_styles = set()
    for style in root.iter(_EXCEL_2003 + "Style"):
        if any(_attribute(part, "StrikeThrough") == "1" for part in style):
            struck_styles.add(_attribute(style, "ID"))
    sheets = []
    for worksheet in root.iter(_EXCEL_2003 + "Worksheet"):
        table = _Cells()
        table.layout.hidden = "Hidden" in worksheet.findtext(".//{*}Visible", "")
        for row in worksheet.iter(_EXCEL_2003 + "Row"):
            _add_excel_2003_row(table, row, struck_styles)
        sheets.append(table.sheet(path, _attribute(worksheet, "Name") or ""))
    return sheets


def _add_excel_2003_row(table: _Cells, row: Any, struck_styles: set[str | None]) -> None:
    """A row or a cell follows the one before, unless its `Index`, from 1, puts it further on."""
    next_row = table.row + 1
    row_number = _number(_attribute(row, "Index"), at_least=next_row + 1)
    table.start_row(row_number - 1, hidden=_attribute(row, "Hidden") == "1")
    for cell in row.iter(_EXCEL_2003 + "Cell"):
        column_number = _number(_attribute(cell, "Index"), at_least=table.column + 1)
        table.column = column_number - 1
        data = cell.find(_EXCEL_2003 + "Data")
        text = "" if data is None else "".join(data.itertext())
        down = 1 + _number(_attribute(cell, "MergeDown"), at_least=0)
        across = 1 + _number(_attribute(cell, "MergeAcross"), at_least=0)
        place = table.add(text, down, across)
        style = _attribute(cell, "StyleID") or _attribute(row, "StyleID")
        if style in struck_styles:
            table.layout.struck.add(place)
        formula = _attribute(cell, "Formula")
        if formula and data is None:
            table.layout.unsaved[place] = formula
    table.row += _number(_attribute(row, "Span"), at_least=0)  # So many empty rows follow.


def _attribute(element: Any, name: str) -> str | None:
    return element.get(_EXCEL_2003 + name)
