"""Saves an answer in the files that `--out` names. A file's extension says what goes in it."""

from __future__ import annotations

import logging
import os
import tempfile
from collections.abc import Callable, Iterable
from contextlib import chdir, suppress
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from carseq import InputError, Result
from carseq.formats import native
from carseq.formats.output import require_writable, write_atomically
from carseq.formats.plans.rows import Rows, own_rows, plan_rows, rows_at_fault, solution_text
from carseq.formats.sheets.writing import Tab, csv_bytes, workbook_bytes
from workbench.display.terminal import complain
from workbench.exit_status import BAD_INPUT, FAILED

if TYPE_CHECKING:  # The reader of order books is slow to import.
    from carseq.formats.books.orderbook import OrderBook

PICTURES = (".html", ".png", ".svg")
USE_OF_PARTS = "use of parts"  # This sheet is not called "parts", lest a reader take it for stock.
# A run sets this much time aside for each file, so as to end on time. If a figure is raised, the
# search stops earlier.
SECONDS_TO_WRITE = {".html": 2.0, ".png": 1.5, ".svg": 1.5, ".xlsx": 0.3}


def extension_of(path: Path) -> str:
    """The extension in lower case, with ".htm" taken as ".html"."""
    extension = path.suffix.lower()
    return ".html" if extension == ".htm" else extension


def require_usable(paths: Iterable[Path], inputs: list[Path]) -> None:
    """Refuses, before any search, a file that cannot be written or that is one of the `inputs`."""
    for path in paths:
        if extension_of(path) in (".xls", ".xlsb", ".ods", ".pdf", ".jpg", ".dzn"):
            raise InputError(
                "cannot write this format: use .json, .txt, .csv, .xlsx or .html", file=path
            )
        require_writable(path, inputs)


def load_reports() -> ModuleType:
    """Imports `workbench.reports`, shielded from the user's own settings of matplotlib.

    matplotlib reads the first `matplotlibrc` that it finds, and a damaged one stops it. It looks in
    the working folder first, so the import is done in a folder whose `matplotlibrc` sets nothing.
    """
    os.environ.pop("MPLBACKEND", None)
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # It warns of a read-only home.
    with chdir(Path(__file__).parent / "reports" / "templates"):
        from workbench import reports
    return reports


def save_all(paths: Iterable[Path], save_one: Callable[[Path], Path]) -> tuple[list[Path], int]:
    """Saves an answer in each file. Returns the files that were written, and the exit status.

    Pictures come last, and no file's failure keeps another from being written. If a failure leaves
    no file that holds the plan, the answer goes to a new JSON file instead.
    """
    paths = list(paths)
    written: dict[Path, Path] = {}  # A file may have had to be saved under another name.
    status = 0
    for path in sorted(paths, key=is_picture):
        try:
            written[path] = save_one(path)
        except InputError as error:
            complain("error", error)
            status = BAD_INPUT
        except Exception as error:
            complain("error", f"{path}: cannot make it ({type(error).__name__}: {error})")
            status = status or FAILED
    if status and all(map(is_picture, written)):
        spare = _save_spare(paths[0], save_one)
        if spare:
            return [*written.values(), spare], status
    return [written[path] for path in paths if path in written], status


def is_picture(path: Path) -> bool:
    """Whether the file is a page or an image, from which no plan can be read back."""
    return extension_of(path) in PICTURES


def _save_spare(wanted: Path, save_one: Callable[[Path], Path]) -> Path | None:
    """Saves the answer as JSON, in the first of three folders that can be written."""
    for folder in (wanted.parent, Path(), Path(tempfile.gettempdir())):
        with suppress(InputError):
            spare = save_one(_unused_json_path(folder, wanted.stem))
            complain("warning", f"so that the answer is not lost, it is saved as {spare}")
            return spare
    return None


def _unused_json_path(folder: Path, stem: str) -> Path:
    """The first of "plan.json", "plan (2).json" and so on that does not exist."""
    path = folder / f"{stem}.json"
    number = 1
    while os.path.lexists(path):
        number += 1
        path = folder / f"{stem} ({number}).json"
    return path


def save(result: Result, path: Path, book: OrderBook | None = None) -> Path:
    """Saves a result, and returns the file's path. A plan keeps the columns of its `book`."""
    return write_atomically(path, content_of(result, extension_of(path), book))


def content_of(result: Result, extension: str, book: OrderBook | None) -> str | bytes:
    """What a file with this extension holds of a result."""
    if extension in PICTURES:
        return load_reports().render_result(result, extension)
    if extension == ".json":
        return native.dumps(result.to_json())
    if extension == ".xlsx":
        return _workbook(result, book)
    if extension in (".csv", ".tsv"):
        return csv_bytes(_plan_rows(result, book), _delimiter(extension, book))
    return solution_text(result)


def _plan_rows(result: Result, book: OrderBook | None) -> Rows:
    """A day with a past has the cells of its built cars too, which the book may lack."""
    own = result.instance.own_rows
    if book and not own:
        own = own_rows(book)
    return plan_rows(result, own)


def _workbook(result: Result, book: OrderBook | None) -> bytes:
    from workbench.display.tables import parts, summary  # Most runs start without these.

    rows = _plan_rows(result, book)
    tabs = {"plan": Tab(rows, marked=rows_at_fault(rows)), "summary": summary.summary(result, book)}
    if result.instance.parts:
        headers, uses = parts.use_rows(result)
        tabs[USE_OF_PARTS] = Tab([headers, *uses])
    return workbook_bytes(tabs)


def _delimiter(extension: str, book: OrderBook | None) -> str:
    """A CSV plan has the delimiter of its book, since the planner's spreadsheet reads that one."""
    if extension == ".tsv":
        return "\t"
    if book and book.table.sheet.delimiter:
        return book.table.sheet.delimiter
    return ","
