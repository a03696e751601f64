"""A validation's figures as text, for the terminal, the page and a paper alike."""

from collections.abc import Mapping, Sequence
from typing import Any

from workbench.comparison.inference import SIGNIFICANCE
from workbench.comparison.rows import Row, by_variant

Table = tuple[list[str], list[list[str]]]

FIGURES = ("gaps", "curves", "times", "profile", "ranks")  # those that can be drawn of a validation
# For each key of a row, these are its column's header and the format of its cells.
_COLUMNS = {
    "instance": ("instance", "{}"),
    "variant": ("variant", "{}"),
    "optimum": ("opt", "{}"),
    "mean": ("mean", "{:.2f}"),
    "reach": ("±95%", "{:.2f}"),
    "std": ("dev", "{:.2f}"),
    "min": ("min", "{}"),
    "max": ("max", "{}"),
    "gap": ("gap", "{:.2f}"),
    "hit_rate": ("hits", "{:.0%}"),
    "best_cycle": ("cycle", "{:.0f}"),
    "seconds": ("time", "{:.2f}"),
    "ert": ("ERT", "{:.3g}"),
    "thesis_mean": ("thesis", "{:.2f}"),
    "failed": ("failed", "{}"),
}
_LEFT_OUT_IF_BLANK = ("reach", "best_cycle", "ert", "thesis_mean", "failed")


def reach_of(row: Row) -> float | None:
    """How far the confidence interval reaches on each side of the row's mean."""
    return None if row.get("ci_high") is None else row["ci_high"] - row["mean"]


def figures(rows: Sequence[Row]) -> Table:
    """The headers and cells of a summary's rows or totals, in the columns that those have."""
    if not rows:
        return [], []
    rows = [row | {"reach": reach_of(row), "failed": row.get("failed") or None} for row in rows]
    keys = []
    for key in _COLUMNS:
        is_blank = all(row.get(key) is None for row in rows)
        if not is_blank or (key in rows[0] and key not in _LEFT_OUT_IF_BLANK):
            keys.append(key)
    cells = []
    for row in rows:
        cells.append([_cell(key, row.get(key)) for key in keys])
    return [_COLUMNS[key][0] for key in keys], cells


def _cell(key: str, value: object) -> str:
    _, template = _COLUMNS[key]
    return "-" if value is None else template.format(value)


def tests(rows: Sequence[Row]) -> Table:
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


def ranks(validation: Mapping[str, Any]) -> Table:
    """The headers and cells of the entries' mean ranks, the best first."""
    means = validation["ranks"]["means"] if validation.get("ranks") else []
    return ["variant", "mean rank"], [[one["variant"], f"{one['rank']:.2f}"] for one in means]


def ranks_in_words(validation: Mapping[str, Any]) -> str:
    """What Friedman's test says of the mean ranks, or nothing if there is no test."""
    found = validation.get("ranks")
    if not found or found["p_value"] is None:
        return ""
    return (
        f"Friedman's test over {found['instances']} instances: p = {found['p_value']:.2g}. Two "
        "mean "
        f"ranks differ significantly if they are over {found['critical_difference']:.2f} apart "
        "(Nemenyi)."
    )


def failures(validation: Mapping[str, Any]) -> Table:
    """The headers and cells of the failed runs."""
    cells = []
    for row in validation["rows"]:
        for failure in row.get("failures", []):
            cells.append([row["instance"], row["variant"], failure["cause"], str(failure["seed"])])
    return ["instance", "variant", "cause", "seed"], cells


def doubts_in_words(validation: Mapping[str, Any]) -> list[str]:
    """A sentence for each entry whose runs count, but had more time than the others, or too
    little."""
    sentences = []
    for variant, rows in by_variant(validation["rows"]).items():
        runs = sum(row["runs"] for row in rows)
        late = sum(row.get("late", 0) for row in rows)
        if late:
            latest = max(own[-1][0] for row in rows for own in row["improvements"])
            sentences.append(
                f"{variant} gave its best sequence late in {late} of {runs} runs: after up to "
                f"{latest:.2f} s, with a limit of {rows[0]['time_limit']:g} s"
            )
        unsearched = sum(row.get("unsearched", 0) for row in rows)
        if unsearched:
            sentences.append(
                f"{variant} ended before its first cycle in {unsearched} of {runs} runs, which "
                "have only the cost of a first sequence"
            )
    return sentences


def failures_in_words(validation: Mapping[str, Any]) -> list[str]:
    """A sentence for each entry that has failed runs, with the cause of the first."""
    sentences = []
    for variant, rows in by_variant(validation["rows"]).items():
        failing = [row for row in rows if row.get("failed")]
        if failing:
            failed = sum(row["failed"] for row in failing)
            runs = failed + sum(row["runs"] for row in rows)
            first = failing[0]["failures"][0]
            sentences.append(
                f"{variant} failed in {failed} of {runs} runs, first on {failing[0]['instance']} "
                f"with seed {first['seed']}: {first['cause']}"
            )
    return sentences
