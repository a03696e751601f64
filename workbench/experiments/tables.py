"""A validation's figures as text, for the terminal and the page alike."""

from typing import Any

Table = tuple[list[str], list[list[str]]]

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
    columns = [name for name in _COLUMNS if rows and name in rows[0]]
    cells = [
        ["-" if row[c] is None else _COLUMNS[c][1].format(row[c]) for c in columns] for row in rows
    ]
    return [_COLUMNS[name][0] for name in columns], cells


def tests(rows: list[dict[str, Any]]) -> Table:
    cells = [
        [*test["variants"], str(test["pairs"]), f"{test['mean_difference']:+.2f}"]
        + [
            f"{test['p_value']:.2g}",
            f"{test['p_holm']:.2g}",
            "yes" if test["p_holm"] < 0.05 else "no",
        ]
        for test in rows
    ]
    return ["variant", "against", "pairs", "difference", "p", "Holm's p", "significant"], cells
