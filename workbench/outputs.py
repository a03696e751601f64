"""`--out`: the file's extension says what goes in it."""

import logging
import os
import tempfile
from collections.abc import Callable, Iterable
from contextlib import chdir, suppress
from itertools import count
from pathlib import Path
from types import ModuleType

from carseq import InputError, Result
from carseq.formats import native
from carseq.formats.books.orderbook import OrderBook
from carseq.formats.output import require_writable, write_atomically
from carseq.formats.plans.rows import own_rows, plan_rows, solution_text
from carseq.formats.sheets.writing import Tab, csv_bytes, workbook_bytes
from workbench.display.tables.summary import summary
from workbench.display.terminal import complain
from workbench.exit_status import BAD_INPUT, FAILED

PICTURES = (".html", ".png", ".svg")
# A rough time to write one, which a run sets aside so as to end on time.
SECONDS_TO_WRITE = {".html": 2.0, ".png": 1.5, ".svg": 1.5, ".xlsx": 0.3}


def kind_of(path: Path) -> str:
    return ".html" if path.suffix.lower() == ".htm" else path.suffix.lower()


def require_usable(paths: Iterable[Path], inputs: list[Path]) -> None:
    for path in paths:
        if kind_of(path) in (".xls", ".xlsb", ".ods", ".pdf", ".jpg", ".dzn"):
            raise InputError(
                "cannot write this format: use .json, .txt, .csv, .xlsx or .html", file=path
            )
        require_writable(path, inputs)


def load_reports() -> ModuleType:
    """matplotlib reads the first `matplotlibrc` that it finds, and one in a bad state stops it.
    It looks in the working folder first, and ours is empty."""
    os.environ.pop("MPLBACKEND", None)
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # of a read-only home
    with chdir(Path(__file__).parent / "reports" / "templates"):
        from workbench import reports
    return reports


def save_all(paths: Iterable[Path], save_one: Callable[[Path], Path]) -> tuple[list[Path], int]:
    """The files that were written, and the exit status if any could not be.

    Pictures come last, and no file's failure keeps another from being written. If a failure leaves
    no file that holds the plan, the answer goes to a new JSON file instead.
    """
    paths, written, status = list(paths), dict[Path, Path](), 0
    for path in sorted(paths, key=lambda path: kind_of(path) in PICTURES):
        try:
            written[path] = save_one(path)
        except InputError as error:
            complain("error", error)
            status = BAD_INPUT
        except Exception as error:
            complain("error", f"{path}: cannot make it ({type(error).__name__}: {error})")
            status = status or FAILED
    if status and all(kind_of(path) in PICTURES for path in written):
        for folder in (paths[0].parent, Path(), Path(tempfile.gettempdir())):
            spares = (folder / f"{paths[0].stem}{f' ({n})' * (n > 1)}.json" for n in count(1))
            with suppress(InputError):
                spare = save_one(next(path for path in spares if not os.path.lexists(path)))
                complain("warning", f"so that the answer is not lost, it is saved as {spare}")
                return [*written.values(), spare], status
    return [written[path] for path in paths if path in written], status


def save(result: Result, path: Path, book: OrderBook | None = None) -> Path:
    kind = kind_of(path)
    content: str | bytes
    if kind in PICTURES:
        content = load_reports().render_result(result, kind)
    elif kind == ".json":
        content = native.dumps(result.to_json())
    elif kind == ".xlsx":
        rows = plan_rows(result, own_rows(book) if book else None)
        marked = {r for r, row in enumerate(rows) if r and row[-1]}
        content = workbook_bytes(
            {"plan": Tab(rows, marked=marked), "summary": summary(result, book)}
        )
    elif kind in (".csv", ".tsv"):
        own = book.table.sheet.delimiter if book else None
        content = csv_bytes(
            plan_rows(result, own_rows(book) if book else None),
            "\t" if kind == ".tsv" else own or ",",
        )
    else:
        content = solution_text(result)
    return write_atomically(path, content)
