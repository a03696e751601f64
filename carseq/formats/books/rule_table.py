"""A table of rules: a row each, with its name, its cars, its phrase, its positions and priority."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from carseq.errors import Finding, InputError, Remedy, in_column, located, quoted
from carseq.formats import notation
from carseq.formats.books import other_columns
from carseq.formats.books.week.scopes import Scope
from carseq.formats.settings import Settings
from carseq.formats.sheets.grid import Row, Sheet
from carseq.formats.sheets.opening import sheets_called
from carseq.formats.source import PathLike
from carseq.formats.tables import body, vocabulary
from carseq.formats.tables.reading import Reading, Skipped
from carseq.formats.tables.table import MAX_TITLE_ROWS, Table, table_at
from carseq.machine.limits import within_limit
from carseq.names import key
from carseq.rules.automaton import as_rules
from carseq.rules.rule import Rule
from carseq.values.numbers import is_whole_number

# The usual names of the column for each role.
_COLUMNS = {
    "when": vocabulary.WHEN,
    "rule": vocabulary.PHRASE,
    "name": vocabulary.RULE_NAME,
    "priority": vocabulary.PRIORITY,
}


def rule_table(sheet: Sheet) -> Table | None:
    """The sheet's table of rules, if it has a header with the columns `when` and `rule`."""
    for index, row in enumerate(sheet.rows[:MAX_TITLE_ROWS]):
        if _names_column(row, "when") and _names_column(row, "rule"):
            return table_at(sheet, index)
    return None


def _names_column(row: Row, role: str) -> bool:
    return any(cell in _COLUMNS[role] for cell in row.cells)


def required_table(sheet: Sheet) -> Table:
    """The sheet's table of rules. A sheet without one is refused."""
    table = rule_table(sheet)
    if table:
        return table
    line = sheet.rows[0].line if sheet.rows else None
    raise InputError(
        "rules need the header: name, when, rule, positions, priority", line, sheet.file
    )


def given_rules(
    given: PathLike | Sequence[Rule], settings: Settings, reading: Reading
) -> list[Rule]:
    """The rules of the setting `rules`, which is a file of them or a list."""
    if not isinstance(given, str | os.PathLike):
        return list(as_rules(given))
    found = sheets_called(given, settings.encoding, settings.rules_sheet)
    found = sorted(found, key=lambda sheet: sheet.hidden)
    with_rules = [sheet for sheet in found if rule_table(sheet)]
    for other in with_rules[1:]:
        if not other.hidden:
            remedy = Remedy.naming("--rules-sheet", other.name)
            reading.doubt(other, Finding("this sheet is not used", ": {} uses it", remedy))
    chosen = with_rules[0] if with_rules else found[0]
    return read_rules(required_table(chosen), settings, reading)


def read_rules(table: Table, settings: Settings, reading: Reading) -> list[Rule]:
    """A rule for each row of the table that is active. A bad row is noted among the faults."""
    table, hidden = body.visible(table, settings, reading)
    column_of, scope = _find_columns(table, settings, reading)
    table, headings = _without_headings(table, column_of, reading)
    roles = {column: role for role, column in column_of.items()}
    table, inactive = other_columns.without_inactive(table, roles, settings, reading)
    with located(table.sheet.file):
        within_limit("rules", len(table.rows))
    reading.used("rules", table, roles, hidden + headings + inactive)

    rules = []
    whole_rows = []
    name_count = Counter[str]()
    for row in table.rows:
        with reading.faults.noted(table.sheet.file, row.line):
            _require_whole(table, row, column_of)
            whole_rows.append(row)
            with in_column("positions"):
                positions = scope.of(row)
            if re.match(r"#\s*[^\W\d]", row.cell(0)):
                reading.doubt(table.sheet, "a # does not turn a rule off: this one is used", row)
            rules.append(_rule(table, row, column_of, positions, name_count))
    other_columns.report_unused(replace(table, rows=whole_rows), roles, settings, reading)
    return rules


def _find_columns(
    table: Table, settings: Settings, reading: Reading
) -> tuple[dict[str, int], Scope]:
    """The column of each role that the table has, and the reader of its rows' positions."""
    column_of: dict[str, int] = {}
    for role, names in _COLUMNS.items():
        found = table.called(names, column_of.values())
        if found:
            column_of[role] = found[0]
    scope = Scope(table, column_of.values(), reading)
    column_of |= {role: column for column, role in scope.roles.items()}
    weight_at = other_columns.weight_column(table, column_of.values(), settings, reading)
    if weight_at is not None:
        column_of["weight"] = weight_at
    return column_of, scope


def _without_headings(
    table: Table, column_of: dict[str, int], reading: Reading
) -> tuple[Table, list[Skipped]]:
    """The table without repeated headers and headings, and the rows that were left out."""
    kept = []
    skipped = []
    for row in table.rows:
        if body.repeats_header(row, table):
            skipped.append(Skipped(row, body.HEADER))
        elif _is_heading(row, column_of):
            skipped.append(body.heading(row, table, "rule", reading))
        else:
            kept.append(row)
    return replace(table, rows=kept), skipped


def _is_heading(row: Row, column_of: dict[str, int]) -> bool:
    """Whether the row is a heading: a lone cell, unless that is plainly half of a rule."""
    filled = row.own()
    if len(filled) != 1:
        return False
    ((column, text),) = filled.items()
    if text.startswith("#"):
        return True
    if column != 0:
        return column not in (column_of["when"], column_of["rule"])
    # Headings stand in the first column, so only a condition such as `model = Heron` is none there.
    is_condition = column == column_of["when"] and "=" in text.strip("= ")
    return not is_condition


def _require_whole(table: Table, row: Row, column_of: dict[str, int]) -> None:
    """Refuses a damaged row. A rule that lost its positions or priority would be another rule."""
    if table.sheet.delimiter and max(row.own()) >= len(table.header.cells):
        raise InputError(
            "this row has more cells than the header: put a cell with commas in quotes"
        )
    replace(table, rows=[row]).require_values(column_of.values())
    for role in ("when", "rule"):
        if not row.cell(column_of[role]):
            raise table.empty_cell(row, column_of[role])


def _rule(
    table: Table, row: Row, column_of: dict[str, int], positions: str, name_count: Counter[str]
) -> Rule:
    """The rule of one row. Its name is added to `name_count`, so that no two rules share one."""
    when = row.cell(column_of.get("when"))
    phrase = row.cell(column_of.get("rule"))
    name = row.cell(column_of.get("name")) or " ".join(filter(None, (when, phrase, positions)))
    name_count[name] += 1
    if name_count[name] > 1:
        name += f" (row {row.line})"
    with in_column("priority"):
        priority = _priority(row.cell(column_of.get("priority")))
    with in_column("weight"):
        weight = notation.weight(row.cell(column_of.get("weight")))
    return Rule(name, when, phrase, positions, priority, table.sheet.where(row), weight)


def _priority(cell: str) -> str:
    """A rule's priority. A blank is a must, and a mark such as x or yes is refused."""
    if not key(cell):
        return "must"
    priority = notation.priority(cell)
    if notation.is_mark(cell) and not is_whole_number(cell):
        raise InputError(f"a priority is must, high, low or a number, not {quoted(cell)}")
    return priority
