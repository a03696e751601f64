"""A table of rules: a row each, with its name, its cars, its phrase, its positions and priority."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from carseq.errors import InputError, located, quoted
from carseq.formats import values
from carseq.formats.settings import Settings
from carseq.formats.sheets.grid import Sheet
from carseq.formats.sheets.opening import sheets
from carseq.formats.source import PathLike, Source
from carseq.formats.tables import body, vocabulary
from carseq.formats.tables.reading import Reading, Skipped
from carseq.formats.tables.table import MAX_TITLE_ROWS, Table, table_at
from carseq.limits import within_limit
from carseq.model import Instance
from carseq.names import key, words
from carseq.rules.rule import Rule

_COLUMNS = {
    "when": vocabulary.WHEN,
    "rule": vocabulary.PHRASE,
    "name": vocabulary.RULE_NAME,
    "positions": vocabulary.POSITIONS,
    "priority": vocabulary.PRIORITY,
}
_MUST = {"", "must", "hard", "muss", "pflicht", "obligatoire", "obligatorio", "obbligatorio"}


def rule_table(sheet: Sheet) -> Table | None:
    for index, row in enumerate(sheet.rows[:MAX_TITLE_ROWS]):
        if all(any(cell in _COLUMNS[role] for cell in row.cells) for role in ("when", "rule")):
            return table_at(sheet, index)
    return None


def required_table(sheet: Sheet) -> Table:
    if table := rule_table(sheet):
        return table
    line = sheet.rows[0].line if sheet.rows else None
    raise InputError(
        "rules need the header: name, when, rule, positions, priority", line, sheet.file
    )


def given_rules(
    given: PathLike | Sequence[Rule], settings: Settings, reading: Reading
) -> list[Rule]:
    if not isinstance(given, str | os.PathLike):
        return list(given)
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
        if found := table.called(names, at.values()):
            at[role] = found[0]
    rows = []
    for row in table.rows:
        is_note = len(own := list(row.own().values())) == 1 and (
            own[0][0] == "#" or body.is_footer(row)
        )
        if is_note or body.repeats_header(row, table):
            skipped.append(Skipped(row, body.NOTE if is_note else body.HEADER))
        else:
            rows.append(row)
    table = replace(table, rows=rows)
    with located(table.sheet.file):
        within_limit("rules", len(rows))
    _require_whole(table, at)
    reading.used("rules", table, {column: role for role, column in at.items()}, skipped)
    rules, taken = [], Counter[str]()
    for row in rows:
        when, phrase, name, positions, priority = (row.cell(at.get(role)) for role in _COLUMNS)
        name = name or " ".join(filter(None, (when, phrase, positions)))
        taken[name] += 1
        name += f" (row {row.line})" if taken[name] > 1 else ""
        source = f"{table.sheet.file}, line {row.line}"
        rules.append(Rule(name, when, phrase, positions, _priority(priority), source))
    return rules


def _require_whole(table: Table, at: dict[str, int]) -> None:
    """A rule that loses its positions or its priority would be another rule."""
    for row in table.rows:
        if len(row.own()) and max(row.own()) >= len(table.header.cells):
            cause = "this row has more cells than the header: put a cell with commas in quotes"
            raise table.error(cause, row)
        for role in ("when", "rule"):
            if not row.cell(at[role]):
                raise table.error(f"the {quoted(table.name(at[role]))} cell is empty", row)
    table.require_values(at.values())
    for column in (column for column in table.columns if column not in at.values()):
        lacking = [role for role in ("positions", "priority") if role not in at]
        is_remark = table.name(column) in vocabulary.ATTRIBUTE
        if lacking and any(table.cells(column)) and not is_remark and "name" in at:
            name = quoted(table.name(column))
            raise table.error(f"column {name} is not known: call it {' or '.join(lacking)} or note")


def _priority(text: str) -> str:
    if "".join(words(text)) in _MUST:
        return "must"
    return values.priority(text) if values.is_priority_word(text) else text


def with_rules(instance: Instance, rules: Sequence[Rule], reading: Reading) -> Instance:
    """Objectives that were only the default take in the rules' priorities."""
    if not rules:
        return instance
    is_default = instance.objectives == replace(instance, objectives=()).objectives
    for rule in rules:
        if (stretch := rule.stretch(instance.cars)).stop > instance.cars:
            outcome = "ends there" if stretch.start < instance.cars else "does not apply"
            reading.warn(
                f"{rule.source or rule.name}: the day has {instance.cars} cars, "
                f"so the rule for positions {rule.positions} {outcome}"
            )
    objectives = () if is_default else instance.objectives
    return replace(instance, rules=(*instance.rules, *rules), objectives=objectives)
