"""A book on the desk: copies of its files, with the planner's answers and edited tables."""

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
from workbench.serving.answers import FLAGS, DoubtAnswer, with_answers

EDITABLE = {"ratios": "ratios_file", "rules": "rules", "shifts": "shifts"}  # and their settings
LONGEST_NAME = 200  # in bytes


class Book:
    """After `read`, it has its `contents` or its `faults`, and in both cases its `reading`. If a
    plan's file came with it, that plan's cars are `handed_out`."""

    def __init__(self, path: Path, settings: dict[str, Any]) -> None:
        self.path, self._settings = path, settings
        self.plan_file: Path | None = None
        self.handed_out: list[Label] = []
        self.answers, self.accepted = list[DoubtAnswer](), set[str]()
        self.edits: dict[str, list[list[str]]] = {}  # each with its header
        self.last_edited: dict[tuple[str, int], int] = {}  # a column, by table and row
        self.contents: OrderBook | None = None
        self.reading, self.faults, self.doubts = Reading(), list[InputError](), list[str]()

    @classmethod
    def example(cls, folder: Path) -> "Book":
        path = folder / "week.xlsx"
        path.write_bytes(workbook_of(made_up_week().tables))
        return cls(path, {})

    @classmethod
    def copy_of(cls, name: str, inputs: Inputs, folder: Path) -> "Book":
        """What is no order book, such as a named instance, is first written as one."""
        files, path = inputs.files(name), path_of(name)
        try:
            with warnings.catch_warnings(action="ignore"):
                source = inputs.open(name, tell=False)
            if not source.book:
                return cls(_as_workbook(source.instance, folder), {})
            files = source.files
        except InputError:  # The page shows the fault, and may let the planner mend it.
            if not (path and path.is_file() and all(map(Path.is_file, _flagged(inputs).values()))):
                raise
        for file in filter(Path.is_file, files):
            shutil.copyfile(file, folder / file.name)
        copies = {}
        for flag, file in _flagged(inputs).items():  # Two flags may name files of one name.
            is_taken = any(other.name == file.name and other != file for other in files)
            copies[flag] = folder / (f"{flag} {file.name}" if is_taken else file.name)
            shutil.copyfile(file, copies[flag])
        assert path
        return cls(shutil.copyfile(path, folder / path.name), inputs.settings | copies)

    def joined_by(self, files: Mapping[str, Path]) -> None:
        """Other files for the same orders, by what `bundle` says that they hold."""
        for setting, file in files.items():
            if setting == bundle.PLAN:
                self.plan_file = file
                continue
            self._settings[setting] = file
            self.edits = {holds: e for holds, e in self.edits.items() if EDITABLE[holds] != setting}

    def answer(self, flag: str, value: str) -> None:
        answer = DoubtAnswer(flag, value)
        with_answers(self._settings, [*self.answers, answer])
        replaced = [a for a in self.answers if a.flag == flag and not FLAGS[flag].multiple]
        self.answers = [a for a in self.answers if a not in (answer, *replaced)] + [answer]

    def take_back(self, index: int) -> None:
        self.answers = [answer for k, answer in enumerate(self.answers) if k != index]

    def edit(self, holds: str, rows: list[Any], cell: object = None) -> None:
        """`cell` is the row and column that changed, counted from the header."""
        is_text = all(
            isinstance(row, list) and all(isinstance(c, str) for c in row) for row in rows
        )
        if holds not in EDITABLE or not (rows and is_text):
            raise InputError("a table is a header and rows of text")
        within_limit("rows", len(rows))
        within_limit("columns", max(map(len, rows)))
        self.edits[holds] = rows
        match cell:
            case [int(row), int(column)]:
                self.last_edited[holds, row] = column

    def edited_source(self, holds: str) -> InMemory:
        return InMemory(self.path.with_name(f"the {holds} on this page"), rows=self.edits[holds])

    def read(self) -> None:
        settings = with_answers(self._settings, self.answers)
        for holds, rows in self.edits.items():
            is_empty = holds == "shifts" and not any(map(any, rows[1:]))
            settings = settings | {EDITABLE[holds]: () if is_empty else self.edited_source(holds)}
            settings[f"{holds}_sheet"] = None
        self.contents, self.reading, self.faults = None, Reading(), []
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                contents = read_contents(self.path, self.reading, **settings)
                if not self.plan_file:
                    contents.require_position_column(settings.get("position_column"))
                if not contents.book:
                    self.path = _as_workbook(
                        contents.pick(settings.get("member")), self.path.parent
                    )
                    self._settings, self.answers = {}, []
                    return self.read()
                self.contents = contents.book
                self.handed_out = self._read_plan(contents.book, Settings(**settings))
            except InputError as error:
                self.faults = self.reading.faults.found or [error]
        said = (str(one.message) for one in caught if issubclass(one.category, InputWarning))
        self.doubts = list(dict.fromkeys(said))

    def _read_plan(self, book: OrderBook, settings: Settings) -> list[Label]:
        """A plan that does not fit is only a doubt, since the book can be planned without it."""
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


def _flagged(inputs: Inputs) -> dict[str, Path]:
    return {flag: file for flag, file in inputs.settings.items() if isinstance(file, Path)}


def _as_workbook(instance: carseq.Instance, folder: Path) -> Path:
    name = instance.name if is_plain_name(instance.name) else "day"
    path = folder / f"{name}.xlsx"
    carseq.write(instance, path)
    return path


def is_plain_name(name: str) -> bool:
    is_short = 0 < len(name.encode(errors="replace")) <= LONGEST_NAME
    return is_short and name.isprintable() and not (name.startswith(".") or set(name) & set("/\\:"))


def saved(files: Mapping[str, bytes], folder: Path) -> dict[str, Path]:
    """Writes uploads, and tells which holds what."""
    if not files:
        raise InputError("no file came")
    for name, content in files.items():
        try:
            if not is_plain_name(name):
                raise OSError
            (folder / name).write_bytes(content)
        except OSError:
            raise InputError(f"cannot keep a file called {quoted(name)}: rename it") from None
    with warnings.catch_warnings(action="ignore"):
        return bundle.sorted_out(folder / name for name in files)
