"""What the page shows of a table to edit: its rows, each with its faults and its plain words."""

import re
from typing import Any, NamedTuple

from carseq import InputError, Instance
from carseq.errors import quoted
from carseq.formats.sheets.grid import Sheet
from carseq.formats.tables.reading import TableUse
from carseq.names import key
from workbench.display.tables import day, rule_words, shifts
from workbench.display.words import counted
from workbench.serving import advice
from workbench.serving.book import Book

# These are each table's usual columns, named after the roles that the reader gives them.
COLUMNS = {
    "ratios": ("option", "ratio", "priority", "weight"),
    "rules": ("name", "when", "rule", "positions", "priority", "weight"),
    "shifts": ("day", "shift", "start", "end", "cars"),
}
# In each table, a fault is most likely in the column with this role.
MAIN_ROLE = {"ratios": "ratio", "rules": "rule", "shifts": "day"}


class _Grid(NamedTuple):
    """A table's cells. `lines` has each row's line in its `sheet`, which is how faults name it."""

    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    sheet: Sheet | None


def of_table(book: Book, holds: str) -> tuple[dict[str, Any], list[InputError]]:
    """The table that `holds` the ratios, the rules or the shifts, as the page shows it, and the
    faults that are shown beside its rows."""
    instance = book.contents.instance if book.contents else None
    use = next((use for use in book.reading.tables if use.holds == holds), None)
    roles = dict(use.roles) if use else {}
    grid = _edited_grid(book, holds) if holds in book.edits else _grid_as_read(use, holds)
    main_column = next((column for column, role in roles.items() if role == MAIN_ROLE[holds]), 0)
    file = grid.sheet.file if grid.sheet else None
    notes = []
    faults_shown = []
    for number, (row, line) in enumerate(zip(grid.rows, grid.lines, strict=True), 1):
        place = f"{file}, line {line}"
        faults = [fault for fault in book.faults if str(fault).startswith(f"{place}: ")]
        faults_shown += faults
        likely = book.last_edited.get((holds, number), main_column)
        issues = [
            advice.issue(fault.cause) | {"column": _blamed(fault.cause, grid.header, row, likely)}
            for fault in faults
        ]
        words = ""
        if instance and holds != "shifts":
            cells = {role: row[column] for column, role in roles.items() if column < len(row)}
            words = _read_back(instance, place, cells)
        notes.append({"faults": issues, "doubts": _doubts_at(place, book), "words": words})
    summary = ""
    if holds == "shifts" and instance and instance.shifts:
        summary = shifts.in_brief(instance)
    view = {
        "header": grid.header,
        "roles": _roles_of(grid.header, roles, holds),
        "rows": grid.rows,
        "notes": notes,
        "summary": summary,
    }
    return view, faults_shown


def _edited_grid(book: Book, holds: str) -> _Grid:
    header, *rows = book.edits[holds]
    lines = list(range(2, len(rows) + 2))  # The header is line 1.
    return _Grid(header, rows, lines, book.edited_source(holds).sheet())


def _grid_as_read(use: TableUse | None, holds: str) -> _Grid:
    """The planner's own columns, and then any usual ones that the table lacks."""
    if not use:
        return _Grid(list(COLUMNS[holds]), [], [], None)
    header = [use.table.name(column) for column in range(max(use.table.columns) + 1)]
    known = {*use.roles.values(), *map(key, header)}
    header += [name for name in COLUMNS[holds] if name not in known]
    rows = []
    lines = []
    for row in use.stated_rows:
        rows.append([row.cell(column) for column in range(len(header))])
        lines.append(row.line)
    return _Grid(header, rows, lines, use.table.sheet)


def _roles_of(header: list[str], roles: dict[int, str], holds: str) -> list[str]:
    """Each column's role: the one that the reader gave it, or else its name if that is usual."""
    found = []
    for column, name in enumerate(header):
        usual = name if name in COLUMNS[holds] else ""
        found.append(roles.get(column, usual))
    return found


def _doubts_at(place: str, book: Book) -> list[str]:
    """The doubts about one row that the planner has not yet waved through."""
    prefix = f"{place}: "
    return [
        advice.without_flags(doubt.removeprefix(prefix))
        for doubt in book.doubts
        if doubt.startswith(prefix) and doubt not in book.accepted
    ]


def _blamed(cause: str, header: list[str], row: list[str], likely: int) -> int:
    """Guesses the column that a fault is about, and falls back on the `likely` one.

    A fault names its column, or quotes the text that it is about. The surest signs are tried first.
    """
    about = re.sub(rf"\bof {advice.QUOTED}", "", cause)  # "of 'x'" only says whose ratio it is.
    quotes = [text[1:-1].casefold() for text in re.findall(advice.QUOTED, about)]
    cells = [cell.casefold() for cell in row]

    def is_named(column: int) -> bool:
        return column < len(header) and f"{quoted(header[column])} cell" in cause

    def is_likely_and_has_a_quote(column: int) -> bool:
        return column == likely and any(quote in cells[column] for quote in quotes)

    def is_quoted_whole(column: int) -> bool:
        return cells[column] in quotes

    def has_first_quote(column: int) -> bool:
        return bool(quotes) and quotes[0] in cells[column]

    for sign in (is_named, is_likely_and_has_a_quote, is_quoted_whole, has_first_quote):
        for column in reversed(range(len(row))):
            if sign(column):
                return column
    return likely


def _read_back(instance: Instance, place: str, cells: dict[str, str]) -> str:
    """How a row of ratios or rules was understood. `cells` has the row's cells by their roles."""
    sentences = _rules_in_words(instance, place)
    if not sentences:
        # A rule that is a plain ratio has become an option, which is known only by its name.
        made_up_name = f"{cells.get('when')} {cells.get('rule')}"
        name = cells.get("option") or cells.get("name") or made_up_name
        sentences = _options_in_words(instance, name)
    return "; ".join(sentences)


def _rules_in_words(instance: Instance, place: str) -> list[str]:
    sentences = []
    for laid in instance.laid_rules:
        if laid.rule.source == place:
            words = rule_words.in_words(laid.rule, instance.cars, instance.calendar)
            sentences.append(f"{words} ({counted(laid.cars_picked, 'car')})")
            if laid.idle:
                sentences.append(f"it {laid.idle}")
    return sentences


def _options_in_words(instance: Instance, name: str) -> list[str]:
    _, rows = day.option_rows(instance)
    sentences = []
    for option, (*_, cars, load) in zip(instance.options, rows, strict=True):
        if key(option.name) == key(name):
            ratio = f"at most {option.capacity} in any {option.window} in a row"
            sentences.append(f"{ratio} ({counted(cars, 'car')}, a load of {load})")
            if option.objective not in instance.objectives:
                sentences.append("it is left out, since no objective counts its priority")
    return sentences
