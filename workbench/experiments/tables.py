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
    def cells(test: dict[str, Any]) -> list[str]:
        chances = (f"{test[name]:.2g}" for name in ("p_value", "p_holm"))
        difference, significant = f"{test['mean_difference']:+.2f}", test["p_holm"] < 0.05
        return [
            *test["variants"],
            str(test["pairs"]),
            difference,
            *chances,
            "yes" if significant else "no",
        ]

    headers = ["variant", "against", "pairs", "difference", "p", "Holm's p", "significant"]
    return headers, list(map(cells, rows))
