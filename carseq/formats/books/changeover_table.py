"""A changeover table in a sheet or file: earlier values down the side, and later ones along the
top."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from carseq.errors import InputError, located, quoted
from carseq.formats import values
from carseq.formats.settings import Settings
from carseq.formats.sheets.grid import Sheet
from carseq.formats.sheets.opening import sheets
from carseq.formats.source import Source
from carseq.formats.tables import body, vocabulary
from carseq.formats.tables.reading import Reading
from carseq.formats.tables.table import MAX_TITLE_ROWS, Table, table_at
from carseq.machine.limits import within_limit
from carseq.names import key, words
from carseq.rules import phrases
from carseq.rules.changeovers import NEVER, Changeover
from carseq.rules.matching import canonical
from carseq.rules.rule import Rule

_NEVER = {"x", "\u00d7", "never", "no", "forbidden", "nie", "verboten", "jamais", "nunca", "mai"}
_FREE = {"-", "\u2013", "\u2014"}
_DIRECTIONS = {"from", "to", "von", "nach", "zu", "de", "a", "vers", "da", "before", "after"}


class Workbook(Protocol):
    def changeovers(self, name: str) -> Sheet | None: ...


def with_tables(
    rules: Sequence[Rule],
    settings: Settings,
    reading: Reading,
    book: Workbook | None = None,
    sidecar: Path | None = None,
) -> list[Rule]:
    """Gives each rule of changeovers its table. A table that no rule names gets a rule of its
    own."""
    finder, filled = _Finder(settings, reading, book, sidecar), []
    for rule in rules:
        if rule.phrase.kind == phrases.CHANGEOVERS and not rule.changeovers:
            with rule.blamed():
                sheet = finder.named(rule.phrase.other)
            rule = replace(rule, changeovers=_entries(_table(sheet), settings, reading))
        filled.append(rule)
    if not finder.default_is_used and (unnamed := finder.default()):
        table = _table(unnamed)
        corner = table.header.cell(table.columns[0])
        column = "colour" if set(words(corner)) <= _DIRECTIONS else corner
        entries, source = _entries(table, settings, reading), unnamed.file
        when = f'each "{column}"'
        filled.append(Rule("changeovers", when, "changeovers", None, "high", source, 1, entries))
        reading.notes.append(
            f"No rule names the changeover table, so it is taken for {quoted(column)}, with the "
            "high priority."
        )
    return filled


class _Finder:
    def __init__(
        self, settings: Settings, reading: Reading, book: Workbook | None, sidecar: Path | None
    ) -> None:
        self._settings, self._book, self._sidecar = settings, book, sidecar
        used = (use.table.sheet for use in reading.tables if use.holds == "rules")
        self._rules_file = next((Path(sheet.path) for sheet in used), None)
        self.default_is_used = False
        self._default: Sheet | None = None

    def _first_of(self, path: str | os.PathLike) -> Sheet:
        found = sheets(Source.open(path, self._settings.encoding))
        return min(found, key=lambda s: (s.name not in vocabulary.CHANGEOVER_SHEET, s.hidden))

    def _sheet(self, name: str) -> Sheet | None:
        """In the book, or else in the rules' own workbook."""
        if self._book and (sheet := self._book.changeovers(name)):
            return sheet
        if not self._rules_file or not isinstance(given := self._settings.rules, str | os.PathLike):
            return None
        others = sheets(Source.open(given, self._settings.encoding))
        return next((sheet for sheet in others if is_called(sheet, name)), None)

    def default(self) -> Sheet | None:
        self.default_is_used = True
        if path := self._settings.changeovers:
            return self._first_of(path)
        has_sidecar = self._sidecar and self._sidecar.is_file()
        self._default = self._default or self._sheet("")
        return self._default or (self._first_of(str(self._sidecar)) if has_sidecar else None)

    def named(self, name: str) -> Sheet:
        if not name:
            if sheet := self.default():
                return sheet
            raise InputError(
                "there is no changeover table: add a sheet 'changeovers', give one with "
                "--changeovers, or write 'changeovers in NAME' for a sheet or file"
            )
        if sheet := self._sheet(name):
            self.default_is_used |= is_called(sheet, "") and not self._settings.changeovers
            return sheet
        folder = self._rules_file.parent if self._rules_file else Path()
        for path in (folder / name, folder / f"{name}.csv"):
            if Path(name).name == name and os.path.isfile(path):
                given = filter(None, (self._settings.changeovers, self._sidecar))
                self.default_is_used |= any(path.resolve() == Path(p).resolve() for p in given)
                return self._first_of(path)
        raise InputError(f"there is no sheet {quoted(name)}, and no such file beside the rules")


def is_called(sheet: Sheet, name: str) -> bool:
    """Without a name, any usual one will do."""
    if name:
        return key(sheet.name) == key(name)
    return not sheet.hidden and sheet.name in vocabulary.CHANGEOVER_SHEET


def _table(sheet: Sheet) -> Table:
    """Its header is the first row that has the values of the rows below."""
    for index, row in enumerate(sheet.rows[:MAX_TITLE_ROWS]):
        below = {canonical(next(iter(r.own().values()), "")) for r in sheet.rows[index + 1 :]}
        along = [cell for cell in row.own().values() if canonical(cell) in below]
        if along and 2 * len(along) >= len(row.own()):
            return table_at(sheet, index)
    raise InputError(
        "a changeover table needs the same values along its top and down its side", file=sheet.file
    )


def _entries(table: Table, settings: Settings, reading: Reading) -> list[Changeover]:
    table, skipped = body.visible(table, settings, reading)
    side, *columns = table.columns
    roles = {side: "earlier value"} | dict.fromkeys(columns, "later value")
    reading.used("changeovers", table, roles, skipped)
    table.require_whole(roles)
    with located(table.sheet.file):
        within_limit("values in a changeover table", len(columns))
    names = _same_values(table, side, columns)
    cells: dict[tuple[str, str], int | str] = {}
    for row in table.rows:
        for column in (column for column in columns if row.cell(column)):
            pair = names[canonical(row.cell(side))], table.header.cell(column)
            with reading.faults.noted(table.sheet.file, row.line):
                cells[pair] = _cost(row.cell(column), pair)
    return _completed(cells, list(names.values()), table.sheet, reading)


def _same_values(table: Table, side: int, columns: list[int]) -> dict[object, str]:
    """Each value once along the top and once down the side, or a pair would have no cost, or
    two."""
    along, down = dict[object, str](), set[object]()
    for name in map(table.header.cell, columns):
        if not name or along.setdefault(canonical(name), name) is not name:
            raise table.error(f"{quoted(name)} is repeated" if name else "a column has no value")
    for row in table.rows:
        if (value := canonical(name := row.cell(side))) in down or value not in along:
            cause = "is repeated" if value in down else "has a row and no column"
            raise table.error(f"{quoted(name)} {cause}", row)
        down.add(value)
    for name in (name for value, name in along.items() if value not in down):
        raise table.error(f"{quoted(name)} has a column and no row")
    if len(along) < len(columns):
        raise table.error("a value is repeated along the top")
    return along


def _cost(cell: str, pair: tuple[str, str]) -> int | str:
    if cell.casefold() in _NEVER:
        return NEVER
    if cell in _FREE:
        return 0
    if not values.is_number(cell):
        raise InputError(
            f"from {quoted(pair[0])} to {quoted(pair[1])}, the cost must be a whole number, or x "
            f"for never, not {quoted(cell)}"
        )
    return within_limit("units in a weight", values.number(cell, ""))


def _completed(
    cells: dict[tuple[str, str], int | str], names: list[str], sheet: Sheet, reading: Reading
) -> list[Changeover]:
    pairs = [(a, b) for k, a in enumerate(names) for b in names[k + 1 :]]
    halves = [sum(pair[::step] in cells for pair in pairs) for step in (1, -1)]
    if len(names) > 2 and sorted(halves) == [0, len(pairs)]:
        reading.doubt(sheet, "half of the table is empty, so each change costs the same both ways")
        cells = {pair[::-1]: cost for pair, cost in cells.items()} | cells
    elif empty := 2 * len(pairs) - sum(halves):
        reading.doubt(sheet, f"empty cells are taken to cost nothing ({empty} of them): write 0")
    if all(cells.get((name, name)) == NEVER for name in names):
        reading.doubt(sheet, "the x along the diagonal is taken to strike it out, and bars nothing")
        cells = {pair: cost for pair, cost in cells.items() if pair[0] != pair[1]}
    return [Changeover(a, b, cells.get((a, b), 0)) for a in names for b in names]
