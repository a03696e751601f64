"""A table of rules: a row each, with its name, its cars, its phrase, its positions and priority."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from carseq.errors import InputError, located, quoted
from carseq.formats import notation
from carseq.formats.books import other_columns
from carseq.formats.books.week.scopes import Scope
from carseq.formats.settings import Settings
from carseq.formats.sheets.grid import Row, Sheet
from carseq.formats.sheets.opening import sheets
from carseq.formats.source import PathLike, Source
from carseq.formats.tables import body, vocabulary
from carseq.formats.tables.reading import Reading, Skipped
from carseq.formats.tables.table import MAX_TITLE_ROWS, Table, table_at
from carseq.machine.limits import within_limit
from carseq.names import key
from carseq.rules.automaton import as_rules
from carseq.rules.rule import Rule
from carseq.values.numbers import is_whole_number

_COLUMNS = {
    "when": vocabulary.WHEN,
    "rule": vocabulary.PHRASE,
    "name": vocabulary.RULE_NAME,
    "priority": vocabulary.PRIORITY,
}


def rule_table(sheet: Sheet) -> Table | None:
    for index, row in enumerate(sheet.rows[:MAX_TITLE_ROWS]):
        if all(any(cell in _COLUMNS[role] for cell in row.cells) for role in ("when", "rule")):
            return table_at(sheet, index)
    return None


def required_table(sheet: Sheet) -> Table:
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
    if not isinstance(given, str | os.PathLike):
        return list(as_rules(given))
    found = sorted(sheets(Source.open(given, settings.encoding)), key=lambda sheet: sheet.hidden)
    if settings.rules_sheet:
        found = [sheet for sheet in found if key(sheet.name) == key(settings.rules_sheet)]
        if not found:
            raise InputError(f"there is no sheet {quoted(settings.rules_sheet)}", file=given)
    first, *others = [sheet for sheet in found if rule_table(sheet)] or found[:1]
    for other in (other for other in others if not other.hidden):
        reading.doubt(other, f"this sheet is not used: --rules-sheet {quoted(other.name)} uses it")
    return read_rules(required_table(first), settings, reading)


def read_rules(table: Table, settings: Settings, reading: Reading) -> list[Rule]:
    table, skipped = body.visible(table, settings, reading)
    at: dict[str, int] = {}
    for role, names in _COLUMNS.items():
        found = table.called(names, at.values())
        if found:
            at[role] = found[0]
    scope = Scope(table, at.values(), reading)
    at |= {role: column for column, role in scope.roles.items()}
    column = other_columns.weight_column(table, at.values(), settings, reading)
    if column is not None:
        at["weight"] = column
    rows = []
    for row in table.rows:
        if body.repeats_header(row, table):
            skipped.append(Skipped(row, body.HEADER))
        elif _is_heading(row, at):
            skipped.append(body.heading(row, table, "rule", reading))
        else:
            rows.append(row)
    roles = {column: role for role, column in at.items()}
    table, inactive = other_columns.without_inactive(
        replace(table, rows=rows), roles, settings, reading
    )
    with located(table.sheet.file):
        within_limit("rules", len(table.rows))
    reading.used("rules", table, roles, skipped + inactive)
    rules, taken, whole_rows = [], Counter[str](), []
    for row in table.rows:
        with reading.faults.noted(table.sheet.file, row.line):
            _require_whole(table, row, at)
            whole_rows.append(row)
            when, phrase, name, level = (row.cell(at.get(r)) for r in _COLUMNS)
            positions = scope.of(row)
            if re.match(r"#\s*[^\W\d]", row.cell(0)):
                reading.doubt(table.sheet, "a # does not turn a rule off: this one is used", row)
            name = name or " ".join(filter(None, (when, phrase, positions)))
            taken[name] += 1
            name += f" (row {row.line})" if taken[name] > 1 else ""
            source = f"{table.sheet.file}, line {row.line}"
            priority = notation.priority(level) if key(level) else "must"
            if notation.is_mark(level) and key(level) and not is_whole_number(level):
                raise InputError(f"a priority is must, high, low or a number, not {quoted(level)}")
            weight = notation.weight(row.cell(at.get("weight")))
            rules.append(Rule(name, when, phrase, positions, priority, source, weight))
    other_columns.account_for(replace(table, rows=whole_rows), roles, settings, reading)
    return rules


def _is_heading(row: Row, at: dict[str, int]) -> bool:
    """A lone cell, unless it is plainly half of a rule."""
    own = row.own()
    if len(own) != 1:
        return False
    ((column, text),) = own.items()
    is_half = column and column in (at["when"], at["rule"])
    return text.startswith("#") or not (
        is_half or (column == at["when"] and "=" in text.strip("= "))
    )


def _require_whole(table: Table, row: Row, at: dict[str, int]) -> None:
    """A rule that loses its positions or its priority would be another rule."""
    if table.sheet.delimiter and max(row.own()) >= len(table.header.cells):
        raise InputError(
            "this row has more cells than the header: put a cell with commas in quotes"
        )
    replace(table, rows=[row]).require_values(at.values())
    for role in ("when", "rule"):
        if not row.cell(at[role]):
            raise InputError(f"the {quoted(table.name(at[role]))} cell is empty")
