"""Reading a workbook's sheet of settings, which stands in for flags such as `--batch-limit`."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from carseq.errors import InputError, quoted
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


def _objectives(text: str) -> list[str]:
    """The names in a list of objectives.

    Only the rules and ratios can tell whether a word is one of the planner's own priorities. So a
    name is tested here only if it is empty, or too long to be such a word.
    """
    names = re.split(r"\s*[,;>]\s*", text)
    for name in names:
        if not name or len(name) > _LONGEST_OBJECTIVE:
            notation.objective(name)  # This refuses a name that is no usual objective.
    return names


def _counting_rule(text: str) -> str:
    if text.casefold() not in COUNTING_RULES:
        raise InputError(f"unknown counting rule {quoted(text)}: use {', '.join(COUNTING_RULES)}")
    return text.casefold()


def _decimal_mark(text: str) -> str:
    return _DECIMAL_MARKS.get(text, text.casefold())


class _Setting(NamedTuple):
    """What a sheet may call a setting, and how its value is read from a cell."""

    names: vocabulary.Names
    parse: Callable[[str], Any]


# The settings that a sheet may hold, by their field in `Settings`.
_SETTINGS = {
    "empty_places": _Setting(
        vocabulary.Names(("empty places",), "emptycarriers leertakte"), notation.empty_places
    ),
    "batch_limit": _Setting(
        vocabulary.BATCH_LIMIT, lambda text: whole_number(text, "the batch limit")
    ),
    "objectives": _Setting(vocabulary.OBJECTIVES, _objectives),
    "rule": _Setting(vocabulary.COUNTING_RULE, _counting_rule),
    "carry_batch": _Setting(
        vocabulary.CARRY_BATCH, lambda text: notation.mark(text, "carry batch")
    ),
    "date_order": _Setting(vocabulary.DATE_ORDER, str.casefold),
    "decimal_mark": _Setting(vocabulary.DECIMAL_MARK, _decimal_mark),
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
    rows = [row._replace(cells=list(row.own().values())) for row in sheet.rows]
    if len(rows) == 2 and _are_names_above_values(rows[0], rows[1]):
        names, values = sheet.rows
        return [
            values._replace(cells=[name, values.cell(column)])
            for column, name in names.own().items()
        ]
    return [row for row in rows if row.cells]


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
            else:
                settings = replace(settings, **{field: _SETTINGS[field].parse(value)})
                used.append(row)
        except InputError as error:
            looks_like_a_setting = field is not None or is_whole_number(value) or "," in value
            may_be_a_heading = index == 0 or not value
            if is_strict and (looks_like_a_setting or not may_be_a_heading):
                raise InputError(error.cause, row.line, sheet.file) from None
            if looks_like_a_setting:
                remedy = (
                    "--batch-limit or --objectives sets it, --settings-sheet none drops the sheet"
                )
                reading.doubt(sheet, f"{error.cause}. The row is not used; {remedy}", row)
            skipped.append(Skipped(row, "no setting that we know"))
    table = Table(sheet, Row(0, _HEADER, ()), used)
    reading.used("settings", table, {0: "setting", 1: "value"}, skipped)
    return settings
