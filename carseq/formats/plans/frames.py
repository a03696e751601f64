"""A plan as a DataFrame of pandas or polars."""

from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec
from types import NoneType
from typing import Any

from carseq.errors import InputError, quoted
from carseq.formats.plans.rows import plan_rows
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
    like = own.empty_frame if own else None
    installed = [name for name in FRAME_LIBRARIES if find_spec(name)]
    library = library or frame_library(like) or next(iter(installed), FRAME_LIBRARIES[0])
    if library not in FRAME_LIBRARIES:
        raise InputError(f"the library is {' or '.join(FRAME_LIBRARIES)}, not {quoted(library)}")
    if library not in installed:
        raise InputError(f"a DataFrame needs {library}: pip install {library}")
    columns: Columns = {}
    for name, *cells in zip(*plan_rows(result, own), strict=True):
        name = f"{name} ({len(columns) + 1})" if name in columns else name
        columns[name] = [cell.value if isinstance(cell, Formatted) else cell for cell in cells]
    make = _of_pandas if library == "pandas" else _of_polars
    return make(columns, like if frame_library(like) == library else None)


def _of_pandas(columns: Columns, like: Any) -> Any:
    frame = import_module("pandas").DataFrame(columns)
    # Whole numbers with gaps, such as the positions beside a backlog, would become floats.
    kinds = {
        name: "Int64" for name, own in columns.items() if set(map(type, own)) == {int, NoneType}
    }
    for name, kind in (kinds | ({} if like is None else dict(like.dtypes))).items():
        with suppress(TypeError, ValueError, KeyError):
            frame[name] = frame[name].astype(kind)
    return frame


def _of_polars(columns: Columns, like: Any) -> Any:
    polars = import_module("polars")
    frame = polars.DataFrame(columns, strict=False)
    for name, kind in like.collect_schema().items() if like is not None else ():
        with suppress(polars.exceptions.PolarsError):
            frame = frame if kind.is_nested() else frame.cast({name: kind})
    return frame
