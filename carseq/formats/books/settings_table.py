"""A workbook's sheet of settings."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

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
_MARKS = {".": POINT, ",": COMMA}


def _objectives(text: str) -> list[str]:
    """Only the rules and ratios can tell whether a word is one of the planner's own priorities."""
    names = re.split(r"\s*[,;>]\s*", text)
    for name in (name for name in names if not 0 < len(name) <= priorities.LONGEST_NAME + 9):
        notation.objective(name)
    return names


def _counting_rule(text: str) -> str:
    if text.casefold() not in COUNTING_RULES:
        raise InputError(f"unknown rule {quoted(text)}: use {', '.join(COUNTING_RULES)}")
    return text.casefold()


_SETTINGS: dict[str, tuple[vocabulary.Names, Callable[[str], Any]]] = {
    "batch_limit": (vocabulary.BATCH_LIMIT, lambda text: whole_number(text, "the batch limit")),
    "objectives": (vocabulary.OBJECTIVES, _objectives),
    "rule": (vocabulary.COUNTING_RULE, _counting_rule),
    "carry_batch": (vocabulary.CARRY_BATCH, lambda text: notation.mark(text, "carry batch")),
    "date_order": (vocabulary.DATE_ORDER, str.casefold),
    "decimal_mark": (vocabulary.DECIMAL_MARK, lambda text: _MARKS.get(text, text.casefold())),
    "time_zone": (vocabulary.TIME_ZONE, str),
    "where": (vocabulary.WHERE, str),
}


def _setting_named(text: str) -> str | None:
    return next((name for name, (names, _) in _SETTINGS.items() if text in names), None)


def _pairs(sheet: Sheet) -> list[Row]:
    """A name and a value each. The names stand in a column, or in a row above their values."""
    rows = [row._replace(cells=list(row.own().values())) for row in sheet.rows]
    if len(rows) == 2 and len(rows[0].cells) > 1 and not re.search(r"\d", "".join(rows[0].cells)):
        names, below = sheet.rows
        if any(map(_setting_named, rows[0].cells)) and not _setting_named(rows[1].cell(0)):
            return [below._replace(cells=[n, below.cell(c)]) for c, n in names.own().items()]
    return [row for row in rows if row.cells]


def holds_settings(sheet: Sheet) -> bool:
    """Whether the sheet's rows look like settings, whatever it is called."""
    sure = (vocabulary.BATCH_LIMIT, vocabulary.OBJECTIVES)
    rows = _pairs(sheet) if len(sheet.rows) <= MAX_TITLE_ROWS else []
    return any(names.is_sure(row.cell(0)) and row.cell(1) for row in rows for names in sure)


def with_settings(sheet: Sheet, settings: Settings, reading: Reading) -> Settings:
    """Flags come first. Only a sheet that is called `settings` must hold nothing else."""
    strict, used, skipped = vocabulary.SETTINGS_SHEET.is_sure(sheet.name), [], []
    for k, row in enumerate(_pairs(sheet)):
        if not k and row.cells == _HEADER:
            continue
        name = _setting_named(row.cell(0))
        try:
            if name is None:
                known = ", ".join(setting.replace("_", " ") for setting in _SETTINGS)
                raise InputError(f"unknown setting {quoted(row.cell(0))}: there are {known}")
            if getattr(settings, name):
                skipped.append(Skipped(row, "a flag comes first"))
            else:
                settings = replace(settings, **{name: _SETTINGS[name][1](row.cell(1))})
                used.append(row)
        except InputError as error:
            matters = name or is_whole_number(row.cell(1)) or "," in row.cell(1)
            if strict and (name or matters or (k and row.cell(1))):
                raise InputError(error.cause, row.line, sheet.file) from None
            if matters:
                flags = (
                    "--batch-limit or --objectives sets it, --settings-sheet none drops the sheet"
                )
                reading.doubt(sheet, f"{error.cause}. The row is not used; {flags}", row)
            skipped.append(Skipped(row, "no setting that we know"))
    table = Table(sheet, Row(0, _HEADER, ()), used)
    reading.used("settings", table, {0: "setting", 1: "value"}, skipped)
    return settings
