"""The *flag sheet* of a workbook that the page has saved, which stands in for the reader's flags.

Each row has a flag's name in plain words, such as `colour column`, and its value. So the planner's
own sheets can stay just as they were, and still give the same day without any flag. The page reads
its own document through such a sheet too, which is why the two cannot disagree.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from carseq.errors import InputError, in_column, located, quoted
from carseq.formats import notation
from carseq.formats.books import settings_table
from carseq.formats.settings import Settings
from carseq.formats.sheets.grid import Sheet
from carseq.formats.tables.reading import Reading
from carseq.names import key
from carseq.values.numbers import whole_number

HEADER = ("carseq setting", "value")
FORMAT = 1
FORMAT_ROW = "format"
# These rows name the sheets that only the page reads.
LINE_SHEET = "line sheet"
PINS_SHEET = "pins sheet"
PLAN_SHEET = "plan sheet"
BUILT_SHEET = "built sheet"
PAGE_SHEETS = (LINE_SHEET, PINS_SHEET, PLAN_SHEET, BUILT_SHEET)
# These rows mean nothing to the reader either.
PAGE_ROWS = ("name", "now", "freeze", "line shorter by", "accepted doubt", "open doubt")


def _assignment(text: str) -> dict[str, str]:
    name, _, value = (part.strip() for part in text.rpartition("="))
    if not (name and value):
        raise InputError(f"write it as NAME=VALUE, not as {quoted(text)}")
    return {name: value}


def _one_of_many(text: str) -> tuple[str]:
    return (text,)


def _row_numbers(text: str) -> set[int]:
    return {whole_number(part, "a row's number") for part in re.split(r"\s*,\s*", text)}


class Flag(NamedTuple):
    """The field of `Settings` that a flag sets, how its value is read, and whether it may be given
    more than once."""

    field: str
    parse: Callable[[str], Any] = str
    is_repeated: bool = False


_ROLES_OF_SHEETS = ("ratios", "rules", "shifts", "parts", "settings", "previous")
_ROLES_OF_COLUMNS = (
    "id",
    "colour",
    "quantity",
    "earliest",
    "latest",
    "date",
    "priority",
    "position",
)
# The flags that the sheet may hold: those of the reader, but none that names a file.
FLAGS = {
    "--sheet": Flag("sheet"),
    **{f"--{role}-sheet": Flag(f"{role}_sheet") for role in _ROLES_OF_SHEETS},
    "--changeovers-sheet": Flag("changeovers_sheet", _one_of_many, is_repeated=True),
    "--ignore-sheet": Flag("ignore_sheet", _one_of_many, is_repeated=True),
    "--header-row": Flag("header_row", lambda text: whole_number(text, "a row's number")),
    "--skip-rows": Flag("skip_rows", _row_numbers, is_repeated=True),
    "--keep-rows": Flag("keep_rows", _row_numbers, is_repeated=True),
    **{f"--{role}-column": Flag(f"{role}_column") for role in _ROLES_OF_COLUMNS},
    "--options-column": Flag("options_column", _one_of_many, is_repeated=True),
    "--ignore": Flag("ignore", _one_of_many, is_repeated=True),
    "--yes-mark": Flag("yes_mark", _one_of_many, is_repeated=True),
    "--no-mark": Flag("no_mark", _one_of_many, is_repeated=True),
    "--hidden-rows": Flag("hidden_rows", str.casefold),
    "--cancelled-rows": Flag("cancelled_rows", str.casefold),
    "--where": Flag("where"),
    "--encoding": Flag("encoding"),
    "--date-order": Flag("date_order", str.casefold),
    "--decimal-mark": Flag("decimal_mark", settings_table.decimal_mark),
    "--time-zone": Flag("time_zone"),
    "--batch-limit": Flag("batch_limit", settings_table.batch_limit),
    "--carry-batch": Flag("carry_batch", settings_table.carry_batch),
    "--counting": Flag("rule", settings_table.counting_rule),
    "--objectives": Flag("objectives", settings_table.objectives),
    "--empty-places": Flag("empty_places", notation.empty_places),
    "--priority": Flag("priorities", _assignment, is_repeated=True),
    "--weights": Flag("weights", _assignment, is_repeated=True),
}
# If a command names a file for one of these tables, the book's own sheet for it is not read.
SHEET_BY_FILE = {
    "ratios_file": "ratios_sheet",
    "rules": "rules_sheet",
    "shifts": "shifts_sheet",
    "parts": "parts_sheet",
    "previous": "previous_sheet",
}


def name_of(flag: str) -> str:
    """A flag in plain words: "--batch-limit" is "batch limit"."""
    return flag.lstrip("-").replace("-", " ")


def flag_named(name: str) -> str | None:
    """The flag that these plain words mean, if the sheet may hold it."""
    return next((flag for flag in FLAGS if key(flag) == key(name)), None)


def find(sheets: Sequence[Sheet]) -> Sheet | None:
    """The flag sheet among a workbook's sheets, which its first cell tells."""
    return next((one for one in sheets if one.rows and one.rows[0].cell(0) == HEADER[0]), None)


def sheet_named_by(sheets: Sequence[Sheet], row_name: str) -> Sheet | None:
    """The sheet that a row of the flag sheet names, if the workbook has both."""
    flags = find(sheets)
    names = [row.cell(1) for row in flags.rows if row.cell(0) == row_name] if flags else []
    return next((sheet for sheet in sheets if sheet.name in names), None)


def with_flag(settings: Settings, flag: str, text: str) -> Settings:
    """The settings with one more flag. It replaces its earlier value, unless it may be repeated."""
    field, parse, is_repeated = FLAGS[flag]
    value = parse(text)
    earlier = getattr(settings, field)
    return replace(settings, **{field: _joined(earlier, value) if is_repeated else value})


def _joined(earlier: Any, later: Any) -> Any:
    """Two values of a repeated flag as one. They are dicts, sets or lists."""
    if isinstance(later, dict):
        return {**earlier, **later}
    if isinstance(later, set):
        return {*earlier, *later}
    return (*earlier, *later)


def settings_of(flags: Iterable[tuple[str, str]]) -> Settings:
    """The settings of a command that has just these flags, each with its value."""
    settings = Settings()
    for flag, text in flags:
        settings = with_flag(settings, flag, text)
    return settings


def stated_on(sheet: Sheet) -> Settings:
    """The settings that a flag sheet states. A row that we do not know is refused."""
    settings = Settings()
    for row in sheet.rows[1:]:
        name, text = row.cell(0).casefold(), row.cell(1)
        flag = "--ignore-sheet" if name in PAGE_SHEETS else flag_named(name)
        with located(sheet.file, row.line), in_column(1):
            if flag:
                settings = with_flag(settings, flag, text)
            elif name == FORMAT_ROW and text != str(FORMAT):
                raise InputError(f"this workbook has format {quoted(text)}: upgrade carseq")
            elif name not in (FORMAT_ROW, *PAGE_ROWS):
                raise InputError(f"unknown setting {quoted(row.cell(0))}")
    return settings


def with_flags_of(sheet: Sheet, given: Settings, reading: Reading) -> Settings:
    """Adds a flag sheet's settings to those that are `given`. Where both have one, the given one
    wins."""
    stated = _without_replaced_sheets(stated_on(sheet), given)
    if any(row.cell(0) in (*PAGE_SHEETS, "now", "freeze") for row in sheet.rows):
        reading.note(
            "The workbook's own plan, pins and past are for the page. A command takes them as "
            "flags."
        )
    unset = Settings()
    changes = {}
    for field, _, is_repeated in FLAGS.values():
        own, other = getattr(given, field), getattr(stated, field)
        if is_repeated and own:
            changes[field] = _joined(other, own)
        elif own == getattr(unset, field):
            changes[field] = other
    return replace(given, **changes)


def _without_replaced_sheets(stated: Settings, given: Settings) -> Settings:
    """Sets aside each stated sheet for whose table the `given` flags name a file or a sheet."""
    replaced = [field for file, field in SHEET_BY_FILE.items() if getattr(given, file) is not None]
    replaced += [field for field in ("sheet", *SHEET_BY_FILE.values()) if getattr(given, field)]
    names = [getattr(stated, field) for field in replaced if getattr(stated, field)]
    changes: dict[str, Any] = dict.fromkeys(replaced)
    return replace(stated, ignore_sheet=(*stated.ignore_sheet, *names), **changes)
