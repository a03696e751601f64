"""A validation's tables as LaTeX, to `\\input` into a paper that loads `booktabs`."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from workbench.comparison import tables
from workbench.comparison.rows import Row, by_variant

ROWS_PER_TABLE = 40  # A longer table would run off its page, so it goes on in another.
_ESCAPES = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # At the start of a row, it would be taken for an argument of the line break.
    "*": "{*}",
}


def tables_of(validation: Mapping[str, Any]) -> str:
    """The mean costs, the expected running times, the ranks and the paired tests."""
    rows = validation["rows"]
    parts = ["% Written by carseq. It needs \\usepackage{booktabs}.\n", *_costs(validation)]
    if any(row.get("ert") is not None for row in rows):
        caption = (
            "Expected running time to the target cost in seconds, and the runs that reach it. The "
            "least time is bold."
        )
        headers, cells = _by_instance(rows, "target", "ert", _running_time)
        parts += _tables(caption, "times", headers, cells)
    if validation.get("ranks"):
        caption = f"Mean ranks by cost. {tables.ranks_in_words(validation)}"
        parts += _plain_tables(caption.strip(), "ranks", tables.ranks(validation))
    if validation["tests"]:
        pairing = validation["tests"][0]["paired_by"]
        caption = f"Wilcoxon signed-rank tests, paired by {pairing}."
        parts += _plain_tables(caption, "tests", tables.tests(validation["tests"]), text_columns=2)
    return "\n".join(parts)


def _costs(validation: Mapping[str, Any]) -> list[str]:
    rows = validation["rows"]
    rules = " and ".join(sorted({row["objective"] for row in rows}))
    runs = max((row["runs"] + row.get("failed", 0) for row in rows), default=0)
    limit = max((row.get("time_limit") or 0 for row in rows), default=0)
    caption = f"Mean cost under the {rules} rule, over {runs} runs"
    if limit:
        caption += f" of at most {limit:g} s"
    caption += ", with its 95% confidence interval. The least mean is bold."
    caption += "".join(f" {doubt}." for doubt in tables.doubts_in_words(validation))
    if any(row.get("failed") for row in rows):
        caption += " A dagger marks a mean without the runs that failed, and their number."
    headers, cells = _by_instance(rows, "optimum", "mean", _mean)
    footer: list[list[str]] = []
    if len(cells) > 1:
        totals = [total | {"instance": "total"} for total in validation["totals"]]
        _, footer = _by_instance(totals, "optimum", "mean", _mean)
    return _tables(caption, "costs", headers, cells, footer)


def _by_instance(
    rows: Sequence[Row], reference: str, measure: str, cell_of: Callable[[Row, bool], str]
) -> tables.Table:
    """A line for each instance, with its `reference` figure and a column for each entry. `cell_of`
    is told whether the entry has the least `measure` of its line."""
    entries = list(by_variant(rows))
    lines: dict[str, dict[str, Row]] = {}
    for row in rows:
        lines.setdefault(row["instance"], {})[row["variant"]] = row
    cells = []
    for instance, own in lines.items():
        known = [row.get(reference) for row in own.values() if row.get(reference) is not None]
        measures = [row.get(measure) for row in own.values() if not row.get("failed")]
        least = min((one for one in measures if one is not None), default=None)
        line = [_escaped(instance), str(known[0]) if known else "--"]
        for entry in entries:
            row = own.get(entry, {})
            is_least = least is not None and row.get(measure) == least and not row.get("failed")
            line.append(cell_of(row, is_least) if row else "--")
        cells.append(line)
    return ["instance", reference, *map(_escaped, entries)], cells


def _mean(row: Row, is_least: bool) -> str:
    cell = "--" if row["mean"] is None else _bold_if(is_least, f"{row['mean']:.2f}")
    reach = tables.reach_of(row)
    if reach is not None:
        cell += f" $\\pm$ {reach:.2f}"
    if row.get("failed"):
        cell += f"$^{{\\dagger {row['failed']}}}$"
    return cell


def _running_time(row: Row, is_least: bool) -> str:
    times = row.get("times_to_target", [])
    cell = "--" if row.get("ert") is None else _bold_if(is_least, f"{row['ert']:.3f}")
    return f"{cell} ({len(times) - times.count(None)}/{row['runs'] + row.get('failed', 0)})"


def _bold_if(is_bold: bool, text: str) -> str:
    return f"\\textbf{{{text}}}" if is_bold else text


def _plain_tables(
    caption: str, label: str, table: tables.Table, text_columns: int = 1
) -> list[str]:
    headers, cells = table
    escaped = [list(map(_escaped, line)) for line in cells]
    return _tables(caption, label, list(map(_escaped, headers)), escaped, (), text_columns)


def _tables(
    caption: str,
    label: str,
    headers: list[str],
    cells: list[list[str]],
    footer: Sequence[list[str]] = (),
    text_columns: int = 1,
) -> list[str]:
    """One table, or several in a row if it is long. The `footer` ends the last."""
    found = []
    for start in range(0, len(cells), ROWS_PER_TABLE):
        lines = [
            r"\begin{table}",
            r"\centering",
            f"\\caption{{{'Continued.' if start else _escaped(caption)}}}",
        ]
        if not start:
            lines.append(f"\\label{{tab:carseq-{label}}}")
        alignment = ("l" * text_columns).ljust(len(headers), "r")
        lines += [f"\\begin{{tabular}}{{{alignment}}}", r"\toprule", _line(headers), r"\midrule"]
        lines += map(_line, cells[start : start + ROWS_PER_TABLE])
        if footer and start + ROWS_PER_TABLE >= len(cells):
            lines += [r"\midrule", *map(_line, footer)]
        lines += [r"\bottomrule", r"\end{tabular}", r"\end{table}", ""]
        found.append("\n".join(lines))
    return found


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _escaped(text: str) -> str:
    """A user's text, so that TeX prints it and obeys none of it."""
    on_one_line = re.sub(r"[\s\x00-\x1f\x7f]+", " ", text)
    return "".join(_ESCAPES.get(sign, sign) for sign in on_one_line)
