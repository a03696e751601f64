"""`--out`: the file's extension says what goes in it."""

import logging
import os
from collections.abc import Iterable
from contextlib import chdir
from pathlib import Path
from types import ModuleType

from carseq import InputError, Result
from carseq.formats import native
from carseq.formats.books.orderbook import OrderBook
from carseq.formats.output import require_writable, write_atomically
from carseq.formats.plans.rows import plan_rows, solution_text
from carseq.formats.sheets.writing import Tab, csv_bytes, workbook_bytes
from workbench.display.summary import summary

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


def save(result: Result, path: Path, book: OrderBook | None = None) -> Path:
    kind = kind_of(path)
    content: str | bytes
    if kind in PICTURES:
        content = load_reports().render_result(result, kind)
    elif kind == ".json":
        content = native.dumps(result.to_json())
    elif kind == ".xlsx":
        rows = plan_rows(result, book)
        marked = {r for r, row in enumerate(rows) if r and row[-1]}
        content = workbook_bytes(
            {"plan": Tab(rows, marked=marked), "summary": summary(result, book)}
        )
    elif kind in (".csv", ".tsv"):
        own = book.table.sheet.delimiter if book else None
        content = csv_bytes(plan_rows(result, book), "\t" if kind == ".tsv" else own or ",")
    else:
        content = solution_text(result)
    return write_atomically(path, content)
