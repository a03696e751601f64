"""The values of numpy, pandas and polars, told and taken without importing any of them."""

from typing import Any

FRAME_LIBRARIES = ("pandas", "polars")
_PLAIN = {bool, int, float, str, type(None)}


def frame_library(value: object) -> str | None:
    """The name of its library, if it is a DataFrame."""
    for kind in type(value).__mro__:
        library = kind.__module__.partition(".")[0]
        if library in FRAME_LIBRARIES and kind.__name__ in ("DataFrame", "LazyFrame"):
            return library
    return None


def plain(value: Any) -> Any:
    """Their numbers, dates, arrays and series as Python's own, also inside lists and dicts."""
    kind = type(value)
    if kind in _PLAIN:
        return value
    if kind in (list, tuple, set):
        return value if set(map(type, value)) <= _PLAIN else kind(map(plain, value))
    if kind is dict:
        return {plain(key): plain(item) for key, item in value.items()}
    if kind.__module__.partition(".")[0] not in ("numpy", *FRAME_LIBRARIES) or frame_library(value):
        return value
    if kind.__module__ == "numpy" and getattr(getattr(value, "dtype", None), "kind", "") == "M":
        value = value.astype("datetime64[s]")  # Finer dates would come out as numbers.
    for method in ("to_list", "tolist"):
        if hasattr(value, method):
            return plain(getattr(value, method)())
    return value


def settle_plainly(frozen: object) -> None:
    """Makes the fields of a frozen dataclass plain, while it is being made."""
    fields = vars(frozen)
    fields.update(
        {name: plain(value) for name, value in fields.items() if type(value) not in _PLAIN}
    )
