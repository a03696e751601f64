"""Reading a workbook's sheet of settings, which stands in for flags such as `--batch-limit`."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from carseq.cars import whole
from carseq.errors import Finding, InputError, Remedy, quoted
from carseq.formats import notation
from carseq.formats.settings import Settings
from carseq.formats.sheets.grid import Row, Sheet
from carseq.formats.tables import vocabulary
from carseq.formats.tables.reading import Reading, Skipped
from carseq.formats.tables.table import MAX_TITLE_ROWS, Table
from carseq.model import COUNTING_RULES
from carseq.rules import priorities
from carseq.values.hints import COMMA, POINT
from carseq.values.numbers import is_whole_number, whole_number

_HEADER = ["setting", "value"]
_DECIMAL_MARKS = {".": POINT, ",": COMMA}
# In characters. An objective is named after its priority, as `high_priority` is after `high`.
_LONGEST_OBJECTIVE = priorities.LONGEST_NAME + len("_priority")


def objectives(text: str) -> list[str]:
    """The names in a list of objectives.

    Only the rules and ratios can tell whether a word is one of the planner's own priorities. So a
    name is tested here only if it is empty, or too long to be such a word.
    """
    names = re.split(r"\s*[,;>]\s*", text)
    for name in names:
        if not name or len(name) > _LONGEST_OBJECTIVE:
            notation.objective(name)  # This refuses a name that is no usual objective.
    return names


def counting_rule(text: str) -> str:
    """The name of a counting rule, in any letter case."""
    if text.casefold() not in COUNTING_RULES:
        raise InputError(f"unknown counting rule {quoted(text)}: use {', '.join(COUNTING_RULES)}")
    return text.casefold()


def decimal_mark(text: str) -> str:
    """The name of a decimal mark, for which the mark itself may stand."""
    return _DECIMAL_MARKS.get(text, text.casefold())


def batch_limit(text: str) -> int:
    """The longest run of one colour."""
    return whole(whole_number(text, "the batch limit"), "the batch limit", least=1)


def carry_batch(text: str) -> bool:
    """Whether the cell's mark says yes."""
    return notation.mark(text, "carry batch")


class _Setting(NamedTuple):
    """What a sheet may call a setting, and how its value is read from a cell."""

    names: vocabulary.Names
    parse: Callable[[str], Any]


# The settings that a sheet may hold, by their field in `Settings`.
_SETTINGS = {
    "empty_places": _Setting(
        vocabulary.Names(("empty places",), "emptycarriers leertakte"), notation.empty_places
    ),
    "batch_limit": _Setting(vocabulary.BATCH_LIMIT, batch_limit),
    "objectives": _Setting(vocabulary.OBJECTIVES, objectives),
    "rule": _Setting(vocabulary.COUNTING_RULE, counting_rule),
    "carry_batch": _Setting(vocabulary.CARRY_BATCH, carry_batch),
    "date_order": _Setting(vocabulary.DATE_ORDER, str.casefold),
    "decimal_mark": _Setting(vocabulary.DECIMAL_MARK, decimal_mark),
    "time_zone": _Setting(vocabulary.TIME_ZONE, str),
    "where": _Setting(vocabulary.WHERE, str),
}


def _field_named(text: str) -> str | None:
    """The field of `Settings` that a cell names, if any."""
    return next((field for field, setting in _SETTINGS.items() if text in setting.names), None)


def _pairs(sheet: Sheet) -> list[Row]:
    """A row for each setting, with its name and then its value.

    On the sheet, the names stand in a column, or in a row above their values.
    """
    rows = _without_blanks(sheet.rows)
    if len(rows) == 2 and _are_names_above_values(rows[0], rows[1]):
        names, values = sheet.rows
        return [
            values._replace(cells=[name, values.cell(column)])
            for column, name in names.own().items()
        ]
    return [row for row in rows if row.cells]


def cell_of(sheet: Sheet, field: str) -> tuple[Row, int] | None:
    """The row and the column in which the sheet has the value for a field of `Settings`."""
    if len(sheet.rows) == 2 and _are_names_above_values(*_without_blanks(sheet.rows)):
        names, values = sheet.rows
        columns = [column for column, name in names.own().items() if _field_named(name) == field]
        return (values, columns[0]) if columns else None
    for row in sheet.rows:
        if _field_named(row.first_own()) == field:
            name_at, *others = row.own()
            return row, others[0] if others else name_at + 1
    return None


def _without_blanks(rows: list[Row]) -> list[Row]:
    return [row._replace(cells=list(row.own().values())) for row in rows]


def _are_names_above_values(top: Row, bottom: Row) -> bool:
    if len(top.cells) < 2 or re.search(r"\d", "".join(top.cells)):
        return False
    return any(map(_field_named, top.cells)) and not _field_named(bottom.cell(0))


def holds_settings(sheet: Sheet) -> bool:
    """Whether the sheet is short and gives a batch limit or objectives, whatever it is called."""
    if len(sheet.rows) > MAX_TITLE_ROWS:
        return False
    for row in _pairs(sheet):
        name = row.cell(0)
        is_sure = vocabulary.BATCH_LIMIT.is_sure(name) or vocabulary.OBJECTIVES.is_sure(name)
        if is_sure and row.cell(1):
            return True
    return False


def with_settings(sheet: Sheet, settings: Settings, reading: Reading) -> Settings:
    """Adds a sheet's settings to those of the flags. Where both give one, the flag wins.

    A sheet that is called `settings` must hold nothing else. On any other, a row that cannot be
    read is skipped, with a warning if it looks like a setting.
    """
    is_strict = vocabulary.SETTINGS_SHEET.is_sure(sheet.name)
    used = []
    skipped = []
    for index, row in enumerate(_pairs(sheet)):
        if index == 0 and row.cells == _HEADER:
            continue
        field = _field_named(row.cell(0))
        value = row.cell(1)
        try:
            if field is None:
                known = ", ".join(name.replace("_", " ") for name in _SETTINGS)
                raise InputError(f"unknown setting {quoted(row.cell(0))}: there are {known}")
            if getattr(settings, field):
                skipped.append(Skipped(row, "a flag comes first"))
            elif not value:
                skipped.append(Skipped(row, "no value"))
            else:
                settings = replace(settings, **{field: _SETTINGS[field].parse(value)})
                used.append(row)
        except InputError as error:
            looks_like_a_setting = field is not None or is_whole_number(value) or "," in value
            may_be_a_heading = index == 0 or not value
            if is_strict and (looks_like_a_setting or not may_be_a_heading):
                raise InputError(error.cause, row.line, sheet.file) from None
            if looks_like_a_setting:
                text = Finding(
                    f"{error.cause}. The row is not used",
                    "; {} or {} sets it, {} drops the sheet",
                    Remedy("--batch-limit"),
                    Remedy("--objectives"),
                    Remedy("--settings-sheet", "none"),
                )
                reading.doubt(sheet, text, row)
            skipped.append(Skipped(row, "no setting that we know"))
    table = Table(sheet, Row(0, _HEADER, ()), used)
    reading.used("settings", table, {0: "setting", 1: "value"}, skipped)
    return settings
