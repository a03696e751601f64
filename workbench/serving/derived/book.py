"""The document's order book, as the ordinary reader reads it.

The reader stops at the first table that has a fault, but the planner wants each row to speak for
itself. So a book with faults is read again on *trial*, without the rows at fault, until it reads.
That finds the other tables' faults and plain words. Nothing is ever planned on a trial.
"""

import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

from carseq import InputError, InputWarning, Rule
from carseq.cars import settle
from carseq.errors import Finding, Remedy, Where, quoted
from carseq.formats.books import orderbook
from carseq.formats.books.flag_sheet import name_of
from carseq.formats.books.orderbook import OrderBook
from carseq.formats.plans.rows import own_rows
from carseq.formats.settings import Settings
from carseq.formats.sheets.grid import Sheet
from carseq.formats.tables.reading import Reading, TableUse, text_of
from carseq.names import key
from workbench.serving.derived.issues import Issue, column_with
from workbench.serving.document import workbook
from workbench.serving.document.document import Answer, Document
from workbench.serving.document.flags import ANSWERABLE, IGNORE, without_a_column
from workbench.serving.document.sheets import (
    BUILT,
    CHANGEOVERS,
    ORDERS,
    PARTS,
    PLAN,
    RATIOS,
    RULES,
    SHIFTS,
    OwnRow,
    OwnSheet,
)

MOST_TRIALS = 6  # Each reads the book again. With more, a book with many faults is slower to edit.
READINGS_KEPT = 3  # If it is raised, more undos are quick, and more memory is used.
NO_ORDERS = Finding("there are no orders yet: drop in their file, or say which sheet holds them")


@dataclass(eq=False)
class Book:
    """What the reader made of the document's sheets.

    Attributes:
        contents: The order book, or None if it has faults.
        trial: The book without its rows at fault, if that could be read. Without any faults, it is
            the same as `contents`.
        issues: The faults and the doubts.
        notes: What was assumed, and is hardly wrong.
        uses: How each table was used, by the id of its sheet.
        readings: For each of those, the reading that it is part of.
    """

    contents: OrderBook | None = None
    trial: OrderBook | None = None
    issues: list[Issue] = field(default_factory=list)
    notes: list[Finding] = field(default_factory=list)
    uses: dict[str, TableUse] = field(default_factory=dict)
    readings: dict[str, Reading] = field(default_factory=dict)

    def column_with(self, sheet: OwnSheet, role: str) -> int | None:
        """The column of a sheet that has a role."""
        return column_with(self.uses.get(sheet.id), role)

    def rows_for_option(self, ratios: OwnSheet, name: str) -> list[OwnRow]:
        """The rows of the table of ratios that name an option."""
        use = self.uses.get(ratios.id)
        column = self.column_with(ratios, "option")
        rows = use.table.rows if use else []
        return [ratios.by_line[row.line] for row in rows if key(row.cell(column)) == key(name)]

    @cached_property
    def rules_by_row(self) -> dict[tuple[str, int], list[Rule]]:
        """The rules as they were stated, even those that have become ratios, by the file of their
        sheet and their line there."""
        found: dict[tuple[str, int], list[Rule]] = {}
        for rule in self.trial.read_cars.rules if self.trial and self.trial.read_cars else ():
            if isinstance(rule.source, Where) and rule.source.line:
                found.setdefault((rule.source.file, rule.source.line), []).append(rule)
        return found

    def rules_in(self, sheet: OwnSheet, row: OwnRow) -> list[Rule]:
        """The rules that a row states."""
        return self.rules_by_row.get((sheet.as_read.file, row.row.line), [])


def book_of(document: Document) -> Book:
    """The document's book, which does not depend on its plan, its past or its line."""
    sheets = tuple(sheet for sheet in document.sheets if sheet.role not in (PLAN, BUILT))
    return _book(document.name, sheets, document.answers)


class _Attempt(NamedTuple):
    """One run of the reader."""

    contents: OrderBook | None
    reading: Reading
    faults: list[InputError]
    doubts: list[Finding]


def _attempt(name: str, sheets: list[Sheet]) -> _Attempt:
    reading = Reading()
    contents = None
    faults = []
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            contents = orderbook.read_sheets(name, sheets, Settings(), reading)
        except InputError as error:
            faults = reading.faults.found or [error]
    return _Attempt(contents, reading, faults, doubts_among(caught))


def doubts_among(caught: list[warnings.WarningMessage]) -> list[Finding]:
    """The warnings that are about the input. A library's own say nothing of the planner's book."""
    about_input = [one for one in caught if issubclass(one.category, InputWarning)]
    return [Finding.of(text_of(warning)) for warning in about_input]


@lru_cache(READINGS_KEPT)
def _book(name: str, sheets: tuple[OwnSheet, ...], answers: tuple[Answer, ...]) -> Book:
    book = Book()
    has_orders = any(sheet.role == ORDERS and sheet.as_read.rows for sheet in sheets)
    if not has_orders:
        book.issues.append(Issue(NO_ORDERS, is_fault=True))
    lapsed = [answer for answer in without_a_column(answers, sheets) if answer.flag != IGNORE]
    book.issues += map(_lapsed_answer, lapsed if has_orders else ())
    trial = _Trial(sheets, tuple(answer for answer in answers if answer not in lapsed))
    for number in range(MOST_TRIALS if sheets else 0):
        attempt = _attempt(name, trial.as_workbook())
        _record_uses(book, attempt.reading, sheets)
        faults = [_fault_at_its_cell(error, book, sheets) for error in attempt.faults]
        if not has_orders:  # The reader's own word for that names no sheet.
            faults = [fault for fault in faults if fault.sheet]
        doubts = [Issue.placed(doubt, False, sheets, book.uses) for doubt in attempt.doubts]
        book.issues += [issue for issue in (*faults, *doubts) if trial.is_truly_there(issue)]
        if attempt.contents:
            book.trial = attempt.contents
            book.contents = None if number or lapsed else attempt.contents
            book.notes = [] if number else list(map(Finding.of, attempt.reading.notes))
            settle(book.trial.instance, own_rows=own_rows(book.trial))
        if attempt.contents or not trial.get_past(faults, book):
            break
    book.issues = list({_identity(issue): issue for issue in book.issues}.values())
    return book


def _lapsed_answer(answer: Answer) -> Issue:
    """A remedy with an empty value takes its setting back."""
    what = f"there is no column {quoted(answer.value)}, which is set as the {name_of(answer.flag)}"
    return Issue(Finding(what, "", Remedy(answer.flag, "")), is_fault=True)


def _identity(issue: Issue) -> tuple[object, ...]:
    return issue.sheet, issue.row and issue.row.id, issue.column, issue.finding.what


def _record_uses(book: Book, reading: Reading, sheets: tuple[OwnSheet, ...]) -> None:
    """Keeps each table's first use, which has all its rows. Only the orders' values are read after
    their use is recorded, so for those the last reading says more."""
    by_file = {sheet.as_read.file: sheet for sheet in sheets}
    for use in reading.tables:
        sheet = by_file[use.table.sheet.file]
        if sheet.id not in book.uses or sheet.role == ORDERS:
            book.uses[sheet.id] = use
            book.readings[sheet.id] = reading


def _fault_at_its_cell(error: InputError, book: Book, sheets: tuple[OwnSheet, ...]) -> Issue:
    """An option that has no column is most likely misspelt among the ratios."""
    issue = Issue.placed(error.as_finding(), True, sheets, book.uses)
    ratios = next((sheet for sheet in sheets if sheet.role == RATIOS), None)
    if not (error.option and ratios and issue.sheet and issue.sheet.role == ORDERS):
        return issue
    rows = book.rows_for_option(ratios, error.option)
    if not rows:
        return issue
    return Issue(issue.finding, True, ratios, rows[0], book.column_with(ratios, "option"))


class _Trial:
    """The book, less what had to go for the reader to get past its faults."""

    def __init__(self, sheets: tuple[OwnSheet, ...], answers: tuple[Answer, ...]) -> None:
        self._sheets = list(sheets)
        self._answers = list(answers)
        self._lines_left_out: dict[str, set[int]] = {sheet.id: set() for sheet in sheets}
        self._damaged: set[str] = set()  # These are the roles of the tables that have lost rows.

    def as_workbook(self) -> list[Sheet]:
        """The sheets to read, with a flag sheet just as the download has one."""
        sheets = []
        for sheet in self._sheets:
            left_out = self._lines_left_out[sheet.id]
            rows = [row for row in sheet.as_read.rows if row.line not in left_out]
            sheets.append(replace(sheet.as_read, rows=rows) if left_out else sheet.as_read)
        rows_of_flags = workbook.flag_rows(self._sheets, self._answers)
        return [*sheets, workbook.our_sheet(rows_of_flags, "carseq", sheets)]

    def get_past(self, faults: list[Issue], book: Book) -> bool:
        """Works around each fault that it can. Returns whether anything has changed."""
        changes = [self._try_a_remedy(fault) or self._leave_out(fault, book) for fault in faults]
        return any(changes)

    def _try_a_remedy(self, fault: Issue) -> bool:
        for flag, value, _ in fault.finding.remedies:
            if value and flag in ANSWERABLE:
                self._answers.append(Answer(flag, value))
                return True
        return False

    def _leave_out(self, fault: Issue, book: Book) -> bool:
        """Leaves out the row at fault, or else its whole table, unless that has the orders."""
        sheet = fault.sheet
        if sheet not in self._sheets or not sheet:
            return False
        self._damaged.add(sheet.role)
        use = book.uses.get(sheet.id)
        if use and fault.row and fault.row.row.line > use.table.header.line:
            self._lines_left_out[sheet.id].add(fault.row.row.line)
        elif sheet.role == ORDERS:
            return False
        else:
            self._sheets.remove(sheet)
        return True

    def is_truly_there(self, issue: Issue) -> bool:
        """Whether an issue is the book's own, and does not just follow from what was left out."""
        damaged = self._damaged
        if not damaged:
            return True
        role = issue.sheet.role if issue.sheet else None
        part = issue.finding.column
        if issue.is_fault and not issue.row:
            return False
        if role in damaged and (role in (PARTS, CHANGEOVERS) or part is None):
            return False
        if SHIFTS in damaged and (issue.offers("--shifts") or part == "positions"):
            return False
        if CHANGEOVERS in damaged and part == "rule":
            return False
        return not (damaged & {RATIOS, RULES, PARTS} and issue.offers("--ratio"))
