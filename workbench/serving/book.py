"""The order book that the page has open: copies of its files, with the planner's answers and edited
tables."""

import shutil
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import carseq
from carseq import InputError, InputWarning
from carseq.cars import Label
from carseq.errors import located, quoted
from carseq.formats.books import bundle
from carseq.formats.books.orderbook import OrderBook
from carseq.formats.conversion import workbook_of
from carseq.formats.detect import read_contents
from carseq.formats.plans.claims import read_claim
from carseq.formats.settings import Settings
from carseq.formats.sheets.in_memory import InMemory
from carseq.formats.tables.reading import Reading
from carseq.machine.limits import within_limit
from instances.lookup import path_of
from instances.weeks import made_up_week
from workbench.inputs import Inputs, require_fit
from workbench.serving.answers import FLAGS, DoubtAnswer, preferred_name, with_answers

# These are the tables that the page can edit, each with the reader's setting that names its file.
EDITABLE = {"ratios": "ratios_file", "rules": "rules", "shifts": "shifts"}
LONGEST_NAME = 200  # A file's name has at most this many bytes. File systems refuse more than 255.


class Book:
    """An order book, and all that the planner has said of it. Every change needs a new `read`.

    Attributes:
        path: The file with the orders.
        plan_file: The file of an earlier plan, if one came with the book.
        handed_out: That plan's cars, if it fits the book.
        answers: The flags that the planner has set.
        accepted: The doubts that the planner has waved through.
        edits: The rows of each edited table, with its header.
        last_edited: The column that was edited last, by table and row.
        contents: What was read, or None if there are faults.
        reading: How the files were read, as far as that went.
        faults: Why the book cannot be read.
        doubts: The reader's warnings.
    """

    def __init__(self, path: Path, settings: dict[str, Any]) -> None:
        self.path = path
        self._settings = settings
        self.plan_file: Path | None = None
        self.handed_out: list[Label] = []
        self.answers: list[DoubtAnswer] = []
        self.accepted: set[str] = set()
        self.edits: dict[str, list[list[str]]] = {}
        self.last_edited: dict[tuple[str, int], int] = {}
        self.contents: OrderBook | None = None
        self.reading = Reading()
        self.faults: list[InputError] = []
        self.doubts: list[str] = []

    @classmethod
    def example(cls, folder: Path) -> "Book":
        """A made-up week, written into `folder`."""
        path = folder / "week.xlsx"
        path.write_bytes(workbook_of(made_up_week().tables))
        return cls(path, {})

    @classmethod
    def copy_of(cls, name: str, inputs: Inputs, folder: Path) -> "Book":
        """The book that a command line names, with its files copied into `folder`.

        An input that is no order book, such as a named instance, is written there as one.
        """
        files = inputs.files(name)
        path = path_of(name)
        flagged = _flagged(inputs)
        try:
            with warnings.catch_warnings(action="ignore"):
                source = inputs.open(name, tell=False)
            if not source.book:
                return cls(_as_workbook(source.instance, folder), {})
            files = source.files
        except InputError:
            # If the files exist, the page shows the fault, and may let the planner mend it.
            if not (path and path.is_file() and all(file.is_file() for file in flagged.values())):
                raise
        for file in files:
            if file.is_file():
                shutil.copyfile(file, folder / file.name)
        copies = {}
        for setting, file in flagged.items():  # Two flags may name files of one name.
            is_taken = any(other.name == file.name and other != file for other in files)
            copies[setting] = folder / (f"{setting} {file.name}" if is_taken else file.name)
            shutil.copyfile(file, copies[setting])
        assert path
        orders = shutil.copyfile(path, folder / path.name)
        return cls(orders, inputs.settings | copies)

    def joined_by(self, files: Mapping[str, Path]) -> None:
        """Takes in other files for the same orders, by what `bundle` says that they hold. A file
        replaces any edits of the table that it holds."""
        for setting, file in files.items():
            if setting == bundle.PLAN:
                self.plan_file = file
                continue
            self._settings[setting] = file
            self.edits = {
                holds: rows for holds, rows in self.edits.items() if EDITABLE[holds] != setting
            }

    def answer(self, flag: str, value: str) -> None:
        """Sets a flag. That replaces its earlier value, unless the flag may be repeated."""
        flag = preferred_name(flag)
        answer = DoubtAnswer(flag, value)
        with_answers(self._settings, [*self.answers, answer])  # This refuses a wrong answer.
        if FLAGS[flag].multiple:
            kept = [earlier for earlier in self.answers if earlier != answer]
        else:
            kept = [earlier for earlier in self.answers if earlier.flag != flag]
        self.answers = [*kept, answer]

    def take_back(self, index: int) -> None:
        """Drops the answer with this index, if there is one."""
        self.answers = [answer for k, answer in enumerate(self.answers) if k != index]

    def edit(self, holds: str, rows: list[Any], cell: object = None) -> None:
        """Replaces the table that `holds` the ratios, the rules or the shifts.

        `cell` is the row and column that changed, counted from the header.
        """
        if holds not in EDITABLE or not rows or not all(map(_is_row_of_text, rows)):
            raise InputError("a table is a header and rows of text")
        within_limit("rows", len(rows))
        within_limit("columns", max(map(len, rows)))
        self.edits[holds] = rows
        match cell:
            case [int(row), int(column)]:
                self.last_edited[holds, row] = column

    def edited_source(self, holds: str) -> InMemory:
        """An edited table, in a form that the reader takes in place of a file."""
        return InMemory(self.path.with_name(f"the {holds} on this page"), rows=self.edits[holds])

    def read(self) -> None:
        """Reads the files anew, with the planner's answers and edited tables."""
        settings = with_answers(self._settings, self.answers) | self._settings_of_edits()
        self.contents = None
        self.reading = Reading()
        self.faults = []
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                contents = read_contents(self.path, self.reading, **settings)
                if not self.plan_file:
                    contents.require_position_column(settings.get("position_column"))
                if not contents.book:
                    self._become_workbook_of(contents.pick(settings.get("member")))
                    self.read()
                    return
                self.contents = contents.book
                self.handed_out = self._read_plan(contents.book, Settings(**settings))
            except InputError as error:
                self.faults = self.reading.faults.found or [error]
        doubts = [str(one.message) for one in caught if issubclass(one.category, InputWarning)]
        self.doubts = list(dict.fromkeys(doubts))

    def _settings_of_edits(self) -> dict[str, Any]:
        """The settings that make the reader take each edited table, and not the book's own."""
        settings: dict[str, Any] = {}
        for holds, rows in self.edits.items():
            has_content = any(any(row) for row in rows[1:])
            if holds == "shifts" and not has_content:
                settings[EDITABLE[holds]] = ()  # With no shift left, the book is a plain day.
            else:
                settings[EDITABLE[holds]] = self.edited_source(holds)
            settings[f"{holds}_sheet"] = None
        return settings

    def _become_workbook_of(self, instance: carseq.Instance) -> None:
        """The page can edit only an order book, so an input of another format is written as one."""
        self.path = _as_workbook(instance, self.path.parent)
        self._settings = {}
        self.answers = []

    def _read_plan(self, book: OrderBook, settings: Settings) -> list[Label]:
        """The cars of the plan's file. A plan that does not fit is only a doubt, since the book can
        be planned without it."""
        if not self.plan_file:
            return []
        try:
            with located(self.plan_file):
                line = read_claim(self.plan_file, book.instance, settings, book).sequence
                require_fit(book.instance, line, expects_changes=True)
            return line
        except InputError as error:
            self.reading.warn(
                f"{error}. So this plan is not used. If it is yesterday's, call the file "
                "'yesterday' and drop it in again"
            )
            return []


def _is_row_of_text(row: object) -> bool:
    return isinstance(row, list) and all(isinstance(cell, str) for cell in row)


def _flagged(inputs: Inputs) -> dict[str, Path]:
    """The files that flags name, by their settings."""
    return {name: value for name, value in inputs.settings.items() if isinstance(value, Path)}


def _as_workbook(instance: carseq.Instance, folder: Path) -> Path:
    name = instance.name if is_plain_name(instance.name) else "day"
    path = folder / f"{name}.xlsx"
    carseq.write(instance, path)
    return path


def is_plain_name(name: str) -> bool:
    """Whether a name is safe for a file: short, printable, not hidden, and with no folder in it."""
    size = len(name.encode(errors="replace"))
    if not 0 < size <= LONGEST_NAME or not name.isprintable():
        return False
    has_separator = any(separator in name for separator in "/\\:")
    return not name.startswith(".") and not has_separator


def saved(files: Mapping[str, bytes], folder: Path) -> dict[str, Path]:
    """Writes uploaded files into a folder, and returns their paths by what they hold."""
    if not files:
        raise InputError("no file came")
    for name, content in files.items():
        refusal = InputError(f"cannot keep a file called {quoted(name)}: rename it")
        if not is_plain_name(name):
            raise refusal
        try:
            (folder / name).write_bytes(content)
        except OSError:
            raise refusal from None
    with warnings.catch_warnings(action="ignore"):
        return bundle.sorted_out(folder / name for name in files)
