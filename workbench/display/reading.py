"""How an order book was read, in words: its tables, their columns' roles, and what was skipped."""

from pathlib import Path
from typing import Any

from carseq.errors import quoted
from carseq.formats.tables import understood
from carseq.formats.tables.reading import Reading, TableUse
from workbench.display.terminal import say, show_table
from workbench.display.words import counted, first_few

NAMES_IN_BRIEF = 12  # A brief list names this many columns or rows, and only counts the others.
_TABLES_AS_SHOWN = (
    "orders",
    "shifts",
    "ratios",
    "rules",
    "changeovers",
    "parts",
    "settings",
    "previous cars",
    "plan",
    "built orders",
)


def in_brief(reading: Reading) -> list[str]:
    """A line or a few for each table, and then the reader's notes."""
    lines = []
    for use in sorted_tables(reading):
        lines.append(source_of(use))
        for detail in (_content_in_brief(use), skipped_rows(use)):
            if detail.strip():
                lines.append(f"  {detail}")
    return lines + notes(reading)


def _content_in_brief(use: TableUse) -> str:
    """What was made of a table. It is empty if every column is simply named after its role."""
    if use.holds == "settings":
        return "; ".join(" = ".join(row.cells[:2]) for row in use.table.rows)
    if "later value" in use.roles.values():  # It is a changeover table in the form of a matrix.
        return "from the value down the side to the one along the top"
    if all(name.casefold() == role for name, role in use.columns):
        return ""
    parts = [f"{role}: {first_few(names, NAMES_IN_BRIEF)}" for role, names in _by_role(use).items()]
    return "; ".join(parts)


def _by_role(use: TableUse) -> dict[str, list[str]]:
    """The names of a table's columns by their role, with the unused ones last."""
    names: dict[str, list[str]] = {}
    for name, role in sorted(use.columns, key=lambda column: column[1] is None):
        heading = role or "not used"
        if role == "option" and use.holds != "ratios":
            heading = "options"
        names.setdefault(heading, []).append(name)
    return names


def show_in_full(reading: Reading) -> None:
    """Prints each table's columns and skipped rows, and then the reader's notes."""
    for use in sorted_tables(reading):
        say(source_of(use), "bold")
        if use.holds == "settings":
            show_table(["setting", "value"], (row.cells[:2] for row in use.table.rows), left=(0, 1))
        else:
            _show_columns(use, reading)
        for row, why in use.skipped:
            say(f"Skipped row {row.line} ({why}): {quoted(' | '.join(row.own().values()))}")
        say()
    for line in notes(reading):
        say(line)


def _show_columns(use: TableUse, reading: Reading) -> None:
    rows = [[name, role or "not used"] for name, role in use.columns]
    summaries = [understood.of_column(use, column, reading) for column in use.table.columns]
    if not any(summaries):
        show_table(["column", "role"], rows, left=(0, 1))
        return
    for row, summary in zip(rows, summaries, strict=True):
        row.append(column_in_words(summary))
    show_table(["column", "role", "understood"], rows, left=(0, 1, 2))


def column_in_words(summary: dict[str, Any]) -> str:
    """A summary of a column's values, such as "1 to 8; 120 in all; 3 empty"."""
    parts = []
    values = _values_in_words(summary)
    if values:
        parts.append(values)
    if "sum" in summary:
        parts.append(f"{summary['sum']:,} in all")
    if summary.get("empty"):
        parts.append(f"{summary['empty']:,} empty")
    return "; ".join(parts)


def _values_in_words(summary: dict[str, Any]) -> str:
    if "yes" in summary:
        return f"{summary['yes']:,} yes, {summary['no']:,} no"
    if "least" in summary:
        least = str(summary["least"])
        greatest = str(summary["greatest"])
        return least if least == greatest else f"{least} to {greatest}"
    if "values" in summary:
        text = ", ".join(f"{value} ({count:,})" for value, count in summary["values"].items())
        more = summary["distinct"] - len(summary["values"])
        return f"{text} and {more:,} more" if more else text
    if "distinct" in summary:
        return f"{summary['distinct']:,} distinct"
    return ""


def sorted_tables(reading: Reading) -> list[TableUse]:
    """The tables that were read, sorted as they are shown: the orders come first."""
    return sorted(reading.tables, key=lambda use: _TABLES_AS_SHOWN.index(use.holds))


def source_of(use: TableUse) -> str:
    """The sentence that says where a table was found, and how many rows it has."""
    sheet = use.table.sheet
    place = Path(sheet.path).name
    if sheet.name:
        place += f", sheet {quoted(sheet.name)}"
    rows = counted(len(use.table.rows), "row")
    lines = use.header_lines
    if len(lines) > 1:
        rows += f" under the header in rows {lines[0]} and {lines[1]}"
    elif lines:
        rows += f" under the header in row {lines[0]}"
    return f"Read the {use.holds} from {place}: {rows}."


def skipped_rows(use: TableUse) -> str:
    """A table's skipped rows, grouped by their reasons. The text is empty if there are none."""
    if not use.skipped:
        return ""
    by_reason: dict[str, list[str]] = {}
    for row, why in use.skipped:
        by_reason.setdefault(why, []).append(str(row.line))
    parts = [f"{first_few(rows, NAMES_IN_BRIEF)} ({why})" for why, rows in by_reason.items()]
    noun = "row" if len(use.skipped) == 1 else "rows"
    return f"skipped {noun} {'; '.join(parts)}"


def notes(reading: Reading) -> list[str]:
    """What belongs to no one table: the sheets that were not used, and the reader's notes."""
    names = []
    for sheet in reading.unused_sheets:
        names.append(f"{quoted(sheet.name)} (hidden)" if sheet.hidden else quoted(sheet.name))
    lines = [f"Sheets not used: {', '.join(names)}."] if names else []
    return lines + reading.notes
