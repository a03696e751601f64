"""What `validate` returns, and the files that it can be saved as."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from carseq import InputError
from carseq.formats import native
from carseq.formats.output import write_atomically
from carseq.formats.sheets.writing import Tab, csv_bytes, workbook_bytes
from workbench.comparison import latex, tables
from workbench.comparison.summary import COLUMNS
from workbench.outputs import extension_of, load_reports

FIGURE_EXTENSIONS = (".png", ".svg", ".pdf")
EXTENSIONS = (".json", ".csv", ".xlsx", ".tex", ".html", *FIGURE_EXTENSIONS)


class Validation(dict[str, Any]):
    """The statistics of an experiment: a dict with the keys of its JSON, such as `rows`. The plots
    of `workbench.reports` take it, and a notebook shows it as tables."""

    def to_latex(self) -> str:
        """Its tables for a paper. They need the package `booktabs`."""
        return latex.tables_of(self)

    def save(self, path: str | os.PathLike, figure: str | None = None) -> Path:
        """Writes a .json, .csv, .xlsx, .tex or .html file, or a figure as .svg, .pdf or .png.

        The `figure` is "gaps", "curves", "times", "profile" or "ranks". By default it is the one
        that the file's name ends with. Failing that, a PDF has them all, and any other the gaps.
        """
        path = Path(path)
        require_known_extension(path)
        return write_atomically(path, self._content(path, figure))

    def _content(self, path: Path, figure: str | None) -> str | bytes:
        extension = extension_of(path)
        if extension == ".json":
            return native.dumps(self)
        if extension == ".csv":
            return csv_bytes(cells_of(self))
        if extension == ".xlsx":
            return workbook_bytes({"rows": Tab(cells_of(self))})
        if extension == ".tex":
            return self.to_latex()
        named = [name for name in tables.FIGURES if path.stem.casefold().endswith(name)]
        return load_reports().render_validation(self, extension, figure or next(iter(named), None))

    def failures_in_words(self) -> list[str]:
        """A sentence for each entry that has failed runs, with the cause of the first."""
        return tables.failures_in_words(self)

    def _repr_html_(self) -> str:
        return load_reports().pages.validation_summary(self)


def require_known_extension(path: Path) -> None:
    """Refuses a file that a validation cannot be saved as."""
    if extension_of(path) not in EXTENSIONS:
        raise InputError(f"a validation is saved as {', '.join(EXTENSIONS)}", file=path)


def cells_of(validation: Validation) -> list[Sequence[object]]:
    """The table for a CSV file or a workbook, with its header."""
    cells: list[Sequence[object]] = [COLUMNS]
    for row in validation["rows"]:
        cells.append([row.get(column) for column in COLUMNS])
    return cells
