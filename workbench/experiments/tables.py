"""A validation's figures as text, for the terminal and the page alike."""

from typing import Any

Table = tuple[list[str], list[list[str]]]

SIGNIFICANCE = 0.05  # A difference is called significant if Holm's p is below this.
# For each key of a row, these are its column's header and the format of its cells.
_COLUMNS = {
    "instance": ("instance", "{}"),
    "variant": ("variant", "{}"),
    "optimum": ("opt", "{}"),
    "mean": ("mean", "{:.2f}"),
    "std": ("dev", "{:.2f}"),
    "min": ("min", "{}"),
    "max": ("max", "{}"),
    "gap": ("gap", "{:.2f}"),
    "hit_rate": ("hits", "{:.0%}"),
    "best_cycle": ("cycle", "{:.0f}"),
    "seconds": ("time", "{:.2f}"),
    "thesis_mean": ("thesis", "{:.2f}"),
}


def figures(rows: list[dict[str, Any]]) -> Table:
    """The headers and cells of a summary's rows or totals, in the columns that those have."""
    if not rows:
        return [], []
    keys = [key for key in _COLUMNS if key in rows[0]]
    headers = [header for key, (header, _) in _COLUMNS.items() if key in keys]
    cells = []
    for row in rows:
        cells.append([_cell(key, row[key]) for key in keys])
    return headers, cells


def _cell(key: str, value: object) -> str:
    _, template = _COLUMNS[key]
    return "-" if value is None else template.format(value)


def tests(rows: list[dict[str, Any]]) -> Table:
    """The headers and cells of a summary's paired tests."""
    headers = ["variant", "against", "pairs", "difference", "p", "Holm's p", "significant"]
    cells = [
        [
            *test["variants"],
            str(test["pairs"]),
            f"{test['mean_difference']:+.2f}",
            f"{test['p_value']:.2g}",
            f"{test['p_holm']:.2g}",
            "yes" if test["p_holm"] < SIGNIFICANCE else "no",
        ]
        for test in rows
    ]
    return headers, cells
