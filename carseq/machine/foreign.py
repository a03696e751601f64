"""The values of numpy, pandas and polars, recognised and converted without importing those."""

from typing import Any

FRAME_LIBRARIES = ("pandas", "polars")
_PLAIN = {bool, int, float, str, type(None)}


def frame_library(value: object) -> str | None:
    """The name of the value's library, if the value is a DataFrame."""
    for base in type(value).__mro__:
        library = _library_of(base)
        if library in FRAME_LIBRARIES and base.__name__ in ("DataFrame", "LazyFrame"):
            return library
    return None


def _library_of(value_type: type) -> str:
    return value_type.__module__.partition(".")[0]


def plain(value: Any) -> Any:
    """The value with those libraries' numbers, dates, arrays and series turned into Python's own.

    It looks inside lists, tuples, sets and dicts. A DataFrame stays as it is.
    """
    value_type = type(value)
    if value_type in _PLAIN:
        return value
    if value_type in (list, tuple, set):
        is_plain_already = set(map(type, value)) <= _PLAIN
        return value if is_plain_already else value_type(map(plain, value))
    if value_type is dict:
        return {plain(key): plain(item) for key, item in value.items()}
    is_foreign = _library_of(value_type) in ("numpy", *FRAME_LIBRARIES)
    if not is_foreign or frame_library(value):
        return value
    if _holds_numpy_dates(value):
        value = value.astype("datetime64[s]")  # Finer dates would come out as numbers.
    for method in ("to_list", "tolist"):
        if hasattr(value, method):
            return plain(getattr(value, method)())
    return value


def _holds_numpy_dates(value: object) -> bool:
    dtype = getattr(value, "dtype", None)
    return type(value).__module__ == "numpy" and getattr(dtype, "kind", "") == "M"


def settle_plainly(frozen: object) -> None:
    """Makes the fields of a frozen dataclass plain, while it is being made."""
    fields = vars(frozen)
    converted = {name: plain(value) for name, value in fields.items() if type(value) not in _PLAIN}
    fields.update(converted)
