"""Finding the sheet or file that has the table for each rule of changeovers."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from carseq.errors import Finding, InputError, Remedy, quoted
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
    """What this module needs of a book's `Tabs`, whose module imports this one."""

    path: Path | None

    def changeovers(self, name: str) -> Sheet | None: ...

    def sidecar(self, holds: str) -> Path | None: ...


def with_tables(
    rules: Sequence[Rule], settings: Settings, reading: Reading, book: Workbook | None = None
) -> list[Rule]:
    """The rules, each rule of changeovers with its table.

    If there is a default table that no rule uses, it gets a rule of its own.
    """
    finder = _Finder(rules, settings, reading, book)
    filled = []
    for rule in rules:
        if rule.phrase.kind == phrases.CHANGEOVERS and not rule.changeovers:
            with rule.blamed("rule"):
                sheet = finder.named(rule.phrase.other)
            rule = replace(rule, changeovers=entries_of(table_on(sheet), settings, reading))
        filled.append(rule)
    if not finder.default_is_used:
        unused = finder.default()
        if unused:
            filled.append(_rule_for(unused, settings, reading))
    return filled


def _rule_for(sheet: Sheet, settings: Settings, reading: Reading) -> Rule:
    """The rule for a table that no rule names."""
    table = table_on(sheet)
    column = column_named_by(table)
    rule = Rule(
        name="changeovers",
        when=f'each "{column}"',
        rule="changeovers",
        priority="high",
        source=sheet.file,
        changeovers=entries_of(table, settings, reading),
    )
    reading.notes.append(
        f"No rule names the changeover table, so it is taken for {quoted(column)}, with the "
        "high priority."
    )
    return rule


class _Finder:
    """Finds the sheets that hold tables of changeovers.

    The phrase `changeovers in NAME` names its table, and a bare `changeovers` means the default
    one. `default_is_used` tells whether a rule has taken the default table, in either way.
    """

    def __init__(
        self, rules: Sequence[Rule], settings: Settings, reading: Reading, book: Workbook | None
    ) -> None:
        self._settings = settings
        self._book = book
        self._sidecar = book.sidecar("changeovers") if book else None
        named = [rule.phrase.other for rule in rules if rule.phrase.kind == phrases.CHANGEOVERS]
        # These are the sheets that a flag calls changeover tables, and that no rule names.
        self._flagged = [
            sheet
            for sheet in settings.changeovers_sheet
            if not any(_means(name, sheet) for name in named)
        ]
        rule_sheets = [use.table.sheet for use in reading.tables if use.holds == "rules"]
        self._rules_file = Path(rule_sheets[0].path) if rule_sheets else None
        self._default_sheet: Sheet | None = None
        self.default_is_used = False

    def default(self) -> Sheet | None:
        """The default table: that of a flag, a sheet with a usual name, or the sidecar."""
        self.default_is_used = True
        if self._settings.changeovers:
            return self._best_sheet_in(self._settings.changeovers)
        if self._flagged:
            return self.named(self._flagged[0])
        if not self._default_sheet:  # It is kept, since the book hands it out only once.
            self._default_sheet = self._sheet_called("")
        if self._default_sheet:
            return self._default_sheet
        if self._sidecar:
            return self._best_sheet_in(self._sidecar)
        return None

    def named(self, name: str) -> Sheet:
        """The sheet or file of that name, or the default table if the name is empty."""
        if not name:
            sheet = self.default()
            if sheet:
                return sheet
            what = (
                "there is no changeover table: add a sheet 'changeovers', or write "
                "'changeovers in NAME' for a sheet or file"
            )
            raise InputError(Finding(what, ", or give one with {}", Remedy("--changeovers")))
        sheet = self._sheet_called(name)
        if sheet:
            if is_called(sheet, "") and not (self._settings.changeovers or self._flagged):
                self.default_is_used = True
            return sheet
        path = self._file_beside_rules(name)
        if not path:
            raise InputError(f"there is no sheet {quoted(name)}, and no such file beside the rules")
        default_files = filter(None, (self._settings.changeovers, self._sidecar))
        if any(path.resolve() == Path(file).resolve() for file in default_files):
            self.default_is_used = True
        return self._best_sheet_in(path)

    def _sheet_called(self, name: str) -> Sheet | None:
        """The sheet of that name in the book, or else in the rules' own workbook."""
        in_book = self._book.changeovers(name) if self._book else None
        if in_book:
            return in_book
        rules = self._settings.rules
        if not self._rules_file or not isinstance(rules, str | os.PathLike):
            return None
        others = sheets(Source.open(rules, self._settings.encoding))
        return next((sheet for sheet in others if is_called(sheet, name)), None)

    def _file_beside_rules(self, name: str) -> Path | None:
        """The file of that name in the rules' folder. A rule may not reach into another folder."""
        is_in_no_folder = self._book is not None and self._book.path is None
        if is_in_no_folder or Path(name).name != name:
            return None
        folder = self._rules_file.parent if self._rules_file else Path()
        for path in (folder / name, folder / f"{name}.csv"):
            if os.path.isfile(path):
                return path
        return None

    def _best_sheet_in(self, path: str | os.PathLike) -> Sheet:
        """The file's sheet with a usual name for changeovers, or else its first visible one."""
        found = sheets(Source.open(path, self._settings.encoding))
        return min(
            found, key=lambda sheet: (sheet.name not in vocabulary.CHANGEOVER_SHEET, sheet.hidden)
        )


def is_called(sheet: Sheet, name: str) -> bool:
    """Whether the sheet has that name. An empty name fits any visible sheet with a usual one."""
    if name:
        return _means(name, sheet.name)
    return not sheet.hidden and sheet.name in vocabulary.CHANGEOVER_SHEET


def _means(name: str, sheet_name: str) -> bool:
    """Whether a rule's name for a table fits a sheet. The file `booth.csv` may have become the
    sheet `booth`."""
    return key(name) in (key(sheet_name + ending) for ending in ("", ".csv", ".xlsx"))
