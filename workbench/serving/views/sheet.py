"""What the page shows of one sheet: its cells, and beside each row what the reader made of it."""

from collections import defaultdict
from typing import Any, NamedTuple

from carseq import Instance
from carseq.formats.books.flag_sheet import name_of
from carseq.formats.sheets.grid import column_letters
from carseq.formats.tables import body, groups, understood
from carseq.formats.tables.reading import TableUse
from carseq.names import folded, key
from workbench.display import reading
from workbench.display.tables import day, rule_words
from workbench.display.words import counted
from workbench.serving.commands.settings import COLUMN_CHOICES, NOT_USED, role_of_column
from workbench.serving.commands.tables import USUAL_COLUMNS
from workbench.serving.derived.book import book_of
from workbench.serving.derived.issues import Issue
from workbench.serving.derived.morning import morning_of
from workbench.serving.document.document import Answer, Document
from workbench.serving.document.flags import ANSWERABLE
from workbench.serving.document.sheets import (
    CHANGEOVERS,
    KEEP_ROW,
    ORDERS,
    RATIOS,
    OwnRow,
    OwnSheet,
)
from workbench.serving.views import issues

ROWS_AT_ONCE = 50  # A longer sheet is shown in pages. If it is raised, each edit redraws more.
# A table that has the first of these roles needs no column for the second.
_STANDS_IN_FOR = {"ratio in that shift": "ratio", "day": "positions", "shift": "positions"}
_GUESSED_TO_BE_NO_ORDER = (body.TOTALS, body.NOTE, groups.HEADING)
_ROLES_IN_WORDS = {"date": "build date"}


class Window(NamedTuple):
    """Which rows to show: of those that have the text to `find`, some from `start` on, or else the
    page that has the row with this id."""

    start: int = 0
    find: str = ""
    row_id: str = ""


def of_sheet(document: Document, sheet: OwnSheet, window: Window) -> dict[str, Any]:
    """A page of the sheet's rows. The header and all above it are on every page."""
    book = book_of(document)
    use = book.uses.get(sheet.id) or morning_of(document).uses.get(sheet.id)
    header_lines = use.header_lines if use else []
    top = [own for own in sheet.rows if header_lines and own.row.line <= header_lines[-1]]
    below = sheet.rows[len(top) :]
    if window.find:
        wanted = folded(window.find.strip())
        below = tuple(own for own in below if any(wanted in folded(cell) for cell in own.row.cells))
    start = next(
        (index for index, own in enumerate(below) if own.id == window.row_id), window.start
    )
    start = max(0, min(start, len(below) - 1)) // ROWS_AT_ONCE * ROWS_AT_ONCE
    rows = _RowViews(document, sheet, use)
    return {
        "id": sheet.id,
        "columns": [_of_column(document, sheet, column, use) for column in range(sheet.width)],
        "rows": list(map(rows.of, (*top, *below[start : start + ROWS_AT_ONCE]))),
        "start": start,
        "page": ROWS_AT_ONCE,
        "count": len(below),
        "lacking": _lacking_columns(sheet, use),
        "choices": [[role, _ROLES_IN_WORDS.get(role, role)] for role in COLUMN_CHOICES]
        if use and sheet.role == ORDERS
        else None,
    }


def _of_column(
    document: Document, sheet: OwnSheet, column: int, use: TableUse | None
) -> dict[str, str]:
    """A column's name and role, and what its cells were taken for."""
    if not use:
        return {"name": column_letters(column), "role": "", "summary": ""}
    name = use.table.name(column)
    book = book_of(document)
    role = role_of_column(document, use, column)
    if role == NOT_USED and name.casefold() in USUAL_COLUMNS.get(sheet.role, ()):
        role = name.casefold() if not any(use.table.cells(column)) else role
    summary = {}
    if sheet.id in book.readings and sheet.role == ORDERS:
        summary = understood.of_column(use, column, book.readings[sheet.id])
    return {"name": name, "role": role, "summary": reading.column_in_words(summary)}


def _lacking_columns(sheet: OwnSheet, use: TableUse | None) -> list[str]:
    """The usual columns that a table could still get."""
    if not (use and use.header_lines) or sheet.role == CHANGEOVERS:
        return []
    present = {*map(key, use.roles.values()), *map(key, use.table.header.cells)}
    if sheet.role != "shifts":
        present |= {_STANDS_IN_FOR[role] for role in use.roles.values() if role in _STANDS_IN_FOR}
    return [name for name in USUAL_COLUMNS.get(sheet.role, ()) if key(name) not in present]


class _RowViews:
    """Describes the rows of one sheet."""

    def __init__(self, document: Document, sheet: OwnSheet, use: TableUse | None) -> None:
        self._document = document
        self._sheet = sheet
        self._book = book_of(document)
        self._header_lines = use.header_lines if use else []
        self._why_skipped = {row.line: why for row, why in use.skipped} if use else {}
        self._issues: defaultdict[str, list[Issue]] = defaultdict(list)
        for issue in issues.open_issues(document):
            if issue.sheet and issue.sheet.id == sheet.id and issue.row:
                self._issues[issue.row.id].append(issue)

    def of(self, own: OwnRow) -> dict[str, Any]:
        row = own.row
        own_issues = self._issues[own.id]
        has_a_fault = any(issue.is_fault for issue in own_issues)
        return {
            "id": own.id,
            "line": row.line,
            "cells": row.cells,
            "copies": sorted(row.merged),
            "part": self._part_of_table(row.line),
            "is_struck": bool(row.struck),
            "words": "" if has_a_fault else self._in_words(own),
            "issues": [issues.of_issue(issue, self._document) for issue in own_issues],
            "ruling": self._choice_of_ruling(own),
        }

    def _part_of_table(self, line: int) -> str:
        if line in self._header_lines:
            return "header"
        if self._header_lines and line < self._header_lines[0]:
            return "title"
        return "skipped" if line in self._why_skipped else "used"

    def _choice_of_ruling(self, own: OwnRow) -> dict[str, Any] | None:
        """A button that takes the planner's ruling back, or keeps a row that the reader skips."""
        line = own.row.line
        command = {"do": "rule-on-rows", "sheet": self._sheet.id, "rows": [own.id]}
        if own.ruling:
            said = issues.in_words(Answer(own.ruling, str(line)))
            return {"label": f"Take back: {said}", "command": command | {"ruling": ""}}
        is_skipped = self._sheet.role == ORDERS and self._part_of_table(line) == "skipped"
        if is_skipped and self._why_skipped[line] in _GUESSED_TO_BE_NO_ORDER:
            return {"label": "It is an order", "command": command | {"ruling": KEEP_ROW}}
        return None

    def _in_words(self, own: OwnRow) -> str:
        """Why a row is not used, or how its ratio or rule was understood."""
        line = own.row.line
        if self._part_of_table(line) == "skipped":
            why = self._why_skipped[line]
            return f"not used: {f'by the setting “{name_of(why)}”' if why in ANSWERABLE else why}"
        sentences = ["hidden in its file"] if own.row.hidden else []
        trial = self._book.trial
        if trial and self._part_of_table(line) == "used":
            rules = self._book.rules_in(self._sheet, own)
            for rule in rules:
                sentences += _in_plain_words(trial.instance, rule.name)
            option_at = self._book.column_with(self._sheet, "option")
            if self._sheet.role == RATIOS and not rules:
                sentences += _in_plain_words(trial.instance, own.row.cell(option_at))
        return "; ".join(sentences)


def _in_plain_words(instance: Instance, name: str) -> list[str]:
    """What the rule or the option of this name asks. A rule that is a plain ratio is an option."""
    sentences = []
    for laid in instance.laid_rules:
        if laid.rule.name == name:
            words = rule_words.in_words(laid.rule, instance.cars, instance.calendar)
            sentences.append(f"{words} ({counted(laid.cars_picked, 'car')})")
    _, rows = day.option_rows(instance)
    for option, (*_, cars, load) in zip(instance.options, rows, strict=True):
        if key(option.name) == key(name) and not sentences:
            ratio = f"at most {option.capacity} in any {option.window} in a row"
            sentences.append(f"{ratio} ({counted(cars, 'car')}, a load of {load})")
            if option.objective not in instance.objectives:
                sentences.append("it is left out, since no objective counts its priority")
    return sentences
