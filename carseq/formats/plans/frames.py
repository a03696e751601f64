"""A plan as a DataFrame of pandas or polars."""

from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec
from types import NoneType
from typing import Any

from carseq.errors import InputError, quoted
from carseq.formats.plans.rows import Rows, plan_rows
from carseq.formats.sheets.writing import Formatted
from carseq.machine.foreign import FRAME_LIBRARIES, frame_library
from carseq.result import Result

Columns = dict[str, list[Any]]


def to_frame(result: Result, library: str | None = None) -> Any:
    """Gives the plan as `--out plan.csv` has it: a row for each car, in build order.

    Args:
        result: What a solver returned. If its day was read from an order book, the rows are the
            book's own.
        library: "pandas" or "polars". By default that of the orders, or else one that is installed.

    Returns:
        A DataFrame. `start` and `plan` of the solvers take it back.

    Raises:
        InputError: If the library is unknown, or not installed.
    """
    own = result.instance.own_rows
    template = own.empty_frame if own else None
    library = _chosen_library(library or frame_library(template))
    if frame_library(template) != library:
        template = None
    columns = _as_columns(plan_rows(result, own))
    if library == "pandas":
        return _pandas_frame(columns, template)
    return _polars_frame(columns, template)


def _chosen_library(wanted: str | None) -> str:
    """The library that is wanted, or else the first that is installed."""
    installed = [name for name in FRAME_LIBRARIES if find_spec(name)]
    library = wanted or next(iter(installed), FRAME_LIBRARIES[0])
    if library not in FRAME_LIBRARIES:
        raise InputError(f"the library is {' or '.join(FRAME_LIBRARIES)}, not {quoted(library)}")
    if library not in installed:
        raise InputError(f"a DataFrame needs {library}: pip install {library}")
    return library


def _as_columns(rows: Rows) -> Columns:
    """The values under each name of the header. A repeated name gets its column's number."""
    columns: Columns = {}
    for name, *cells in zip(*rows, strict=True):
        if name in columns:
            name = f"{name} ({len(columns) + 1})"
        columns[name] = [cell.value if isinstance(cell, Formatted) else cell for cell in cells]
    return columns


def _pandas_frame(columns: Columns, template: Any) -> Any:
    """Makes the DataFrame, with the column types of the orders' `template` where they fit."""
    frame = import_module("pandas").DataFrame(columns)
    dtypes = {}
    for name, values in columns.items():
        # Whole numbers with gaps, such as the positions beside a backlog, would become floats.
        if set(map(type, values)) == {int, NoneType}:
            dtypes[name] = "Int64"
    if template is not None:
        dtypes |= dict(template.dtypes)
    for name, dtype in dtypes.items():
        with suppress(TypeError, ValueError, KeyError):
            frame[name] = frame[name].astype(dtype)
    return frame


def _polars_frame(columns: Columns, template: Any) -> Any:
    """Makes the DataFrame, with the column types of the orders' `template` where they fit."""
    polars = import_module("polars")
    frame = polars.DataFrame(columns, strict=False)
    if template is None:
        return frame
    for name, dtype in template.collect_schema().items():
        with suppress(polars.exceptions.PolarsError):
            if not dtype.is_nested():
                frame = frame.cast({name: dtype})
    return frame
