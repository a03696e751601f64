"""How a book was read, in words."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from carseq.errors import quoted
from carseq.formats.tables import understood
from carseq.formats.tables.reading import Reading, TableUse
from workbench.display.terminal import say, show_table
from workbench.display.words import counted

NAMES_IN_BRIEF = 12
_FIRST = ("orders", "shifts", "ratios", "rules", "changeovers", "settings", "previous cars", "plan")


def in_brief(reading: Reading) -> list[str]:
    lines = []
    for use in in_order(reading):
        lines.append(source_of(use))
        if use.holds == "settings":
            lines.append("  " + "; ".join(" = ".join(row.cells[:2]) for row in use.table.rows))
        elif "later value" in use.roles.values():
            lines.append("  from the value down the side to the one along the top")
        elif not all(map(_is_plain, use.columns)):
            lines.append(
                "  " + "; ".join(f"{r}: {_some(names)}" for r, names in _by_role(use).items())
            )
        lines.append(f"  {skipped_rows(use)}")
    return [line for line in lines if line.strip()] + the_rest(reading)


def show_in_full(reading: Reading) -> None:
    for use in in_order(reading):
        say(source_of(use), "bold")
        if use.holds == "settings":
            show_table(["setting", "value"], (row.cells[:2] for row in use.table.rows), (0, 1))
        else:
            _show_columns(use, reading)
        for row, why in use.skipped:
            say(f"Skipped row {row.line} ({why}): {quoted(' | '.join(row.own().values()))}")
        say()
    for line in the_rest(reading):
        say(line)


def _show_columns(use: TableUse, reading: Reading) -> None:
    rows = [[name, role or "not used"] for name, role in use.columns]
    summaries = [understood.of_column(use, column, reading) for column in use.table.columns]
    if not any(summaries):
        show_table(["column", "role"], rows, (0, 1))
        return
    rows = [[*row, _in_words(summary)] for row, summary in zip(rows, summaries, strict=True)]
    show_table(["column", "role", "understood"], rows, (0, 1, 2))


def _in_words(summary: dict[str, Any]) -> str:
    parts = []
    if "yes" in summary:
        parts.append(f"{summary['yes']:,} yes, {summary['no']:,} no")
    elif "least" in summary:
        ends = dict.fromkeys(str(summary[end]) for end in ("least", "greatest"))
        parts.append(" to ".join(ends))
    elif "values" in summary:
        listed = [f"{value} ({count:,})" for value, count in summary["values"].items()]
        more = summary["distinct"] - len(listed)
        parts.append(", ".join(listed) + (f" and {more:,} more" if more else ""))
    elif "distinct" in summary:
        parts.append(f"{summary['distinct']:,} distinct")
    if "sum" in summary:
        parts.append(f"{summary['sum']:,} in all")
    if summary.get("empty"):
        parts.append(f"{summary['empty']:,} empty")
    return "; ".join(filter(None, parts))


def in_order(reading: Reading) -> list[TableUse]:
    return sorted(reading.tables, key=lambda use: _FIRST.index(use.holds))


def source_of(use: TableUse) -> str:
    sheet, lines = use.table.sheet, use.header_lines
    place = Path(sheet.path).name + (f", sheet {quoted(sheet.name)}" if sheet.name else "")
    header = f" under the header in row {lines[0]}" if lines else ""
    if len(lines) > 1:
        header = f" under the header in rows {lines[0]} and {lines[1]}"
    return f"Read the {use.holds} from {place}: {counted(len(use.table.rows), 'row')}{header}."


def skipped_rows(use: TableUse) -> str:
    """Grouped by their reasons; empty if there are none."""
    skipped: dict[str, list[str]] = {}
    for row, why in use.skipped:
        skipped.setdefault(why, []).append(str(row.line))
    parts = "; ".join(f"{_some(rows)} ({why})" for why, rows in skipped.items())
    return parts and f"skipped {'row' if len(use.skipped) == 1 else 'rows'} {parts}"


def _is_plain(column: tuple[str, str | None]) -> bool:
    return column[0].casefold() == column[1]


def _by_role(use: TableUse) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    for name, role in sorted(use.columns, key=lambda column: column[1] is None):
        plural = "options" if role == "option" and use.holds != "ratios" else role
        names.setdefault(plural or "not used", []).append(name)
    return names


def _some(names: Sequence[str]) -> str:
    more = len(names) - NAMES_IN_BRIEF
    return ", ".join(names[:NAMES_IN_BRIEF]) + (f" and {more:,} more" if more > 0 else "")


def the_rest(reading: Reading) -> list[str]:
    names = [quoted(sheet.name) + " (hidden)" * sheet.hidden for sheet in reading.unused_sheets]
    return ([f"Sheets not used: {', '.join(names)}."] if names else []) + reading.notes
