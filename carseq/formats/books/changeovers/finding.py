"""Finding the sheet or file that has the table for each rule of changeovers."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from carseq.errors import InputError, quoted
from carseq.formats.books.changeovers.costs import column_named_by, entries_of, table_on
from carseq.formats.settings import Settings
from carseq.formats.sheets.grid import Sheet
from carseq.formats.sheets.opening import sheets
from carseq.formats.source import Source
from carseq.formats.tables import vocabulary
from carseq.formats.tables.reading import Reading
from carseq.names import key
from carseq.rules import phrases
from carseq.rules.rule import Rule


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
            rule = replace(rule, changeovers=entries_of(table_on(sheet), settings, reading))
        filled.append(rule)
    if not finder.default_is_used and (unnamed := finder.default()):
        table = table_on(unnamed)
        column = column_named_by(table)
        entries, source = entries_of(table, settings, reading), unnamed.file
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
        path = self._settings.changeovers
        if path:
            return self._first_of(path)
        has_sidecar = self._sidecar and self._sidecar.is_file()
        self._default = self._default or self._sheet("")
        return self._default or (self._first_of(str(self._sidecar)) if has_sidecar else None)

    def named(self, name: str) -> Sheet:
        if not name:
            sheet = self.default()
            if sheet:
                return sheet
            raise InputError(
                "there is no changeover table: add a sheet 'changeovers', give one with "
                "--changeovers, or write 'changeovers in NAME' for a sheet or file"
            )
        sheet = self._sheet(name)
        if sheet:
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
