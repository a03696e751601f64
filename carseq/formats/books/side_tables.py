"""The small tables that go with a book: its ratios and its settings."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from carseq.cars import Option
from carseq.errors import InputError, located, quoted
from carseq.formats import values
from carseq.formats.books import other_columns
from carseq.formats.books.vehicles import unique_ids
from carseq.formats.settings import Settings, is_none
from carseq.formats.sheets.grid import Row, Sheet
from carseq.formats.tables import body, vocabulary
from carseq.formats.tables.reading import Reading, Skipped
from carseq.formats.tables.table import MAX_TITLE_ROWS, Table, table_at
from carseq.limits import within_limit
from carseq.model import COUNTING_RULES
from carseq.rules import priorities


def ratio_table(sheet: Sheet, by_values: bool = False) -> Table | None:
    """Found by its header, or else `by_values`: by the first cell that looks like 1/3."""
    top = list(enumerate(sheet.rows[:MAX_TITLE_ROWS]))
    for index, row in top:
        names = [cell for cell in row.cells if cell]
        ratios = {name for name in names if name in vocabulary.RATIO}
        if ratios and any(name in vocabulary.OPTION for name in set(names) - ratios):
            return table_at(sheet, index)
    if not by_values:
        return None
    first = next((k for k, row in top if any(map(values.is_ratio, row.cells))), 0)
    above = sheet.rows[first - 1] if first else None
    if above and len(above.own()) > 1 and not re.search(r"\d|^#", "".join(above.cells)):
        return table_at(sheet, first - 1)
    rows = [  # such as `sunroof,1/3,high` or `sunroof = 1/3`
        row._replace(cells=re.split(r"\s*=\s*|:\s+|\s+(?=\d+/)", row.cells[0]) + row.cells[1:])
        for row in sheet.rows
        if not row.cells[0].startswith("#")
    ]
    return Table(sheet, Row(0, ["option", "ratio", "priority"], ()), rows)


def ratio_options(table: Table, settings: Settings, reading: Reading) -> list[Option]:
    """A row per option: its name, its ratio in one cell or in two, and perhaps its priority."""
    table, skipped = body.visible(table, settings, reading)
    with_ratios = [c for c in table.columns if any(map(values.is_ratio, table.cells(c)))]
    named = table.called(vocabulary.RATIO)
    ratio_at = next(iter([c for c in named if c in with_ratios] + named + with_ratios), 1)
    window_at = next(iter(table.called(vocabulary.WINDOW)), None)
    others = [column for column in table.columns if column not in (ratio_at, window_at)]
    name_at = next(iter(table.called(vocabulary.OPTION, [ratio_at]) + others), 0)
    headings = [row for row in table.rows if _is_heading(row)]
    skipped += [body.heading(row, table, "ratio", reading) for row in headings]
    table = replace(table, rows=[row for row in table.rows if row not in headings])
    named_roles = {name_at: "option", ratio_at: "ratio", window_at: "window"}
    roles = {column: role for column, role in named_roles.items() if column is not None}
    table, inactive = other_columns.without_inactive(table, roles, settings, reading)
    reading.switched_off += [row.cell(name_at) for row, _ in inactive]
    if (weight_at := other_columns.weight_column(table, roles, settings, reading)) is not None:
        roles[weight_at] = "weight"
    if (priority_at := _priority_column(table, set(roles), settings, reading)) is not None:
        roles[priority_at] = "priority"
    reading.used("ratios", table, roles, skipped + inactive)
    _refuse_a_part_of_the_day(table, ratio_at, reading)
    declined = table.called(vocabulary.PRIORITY) if settings.priority_column else []
    other_columns.account_for(table, [*roles, *declined], settings, reading)
    options = []
    for row, name in zip(table.rows, unique_ids(table, name_at, reading.faults), strict=True):
        option = Option(name, 1, 1)  # It stands in for a bad row, so that the reading can go on.
        with reading.faults.noted(table.sheet.file, row.line):
            replace(table, rows=[row]).require_values(roles)
            text = row.cell(ratio_at)
            if window_at is not None and values.is_number(text):
                text = f"{values.number(text, '')}/{values.number(row.cell(window_at), 'a window')}"
            worth = values.priority(row.cell(priority_at)), values.weight(row.cell(weight_at))
            option = Option(name, *values.ratio(text, name), *worth)
        options.append(option)
        with located(table.sheet.file, row.line):
            within_limit("options", len(options))
    return options


def _is_heading(row: Row) -> bool:
    """A plain name alone may be an option that lacks its ratio, which is refused."""
    if len(own := list(row.own().values())) != 1:
        return False
    is_dressed = not (own[0][0].isalnum() and own[0][-1].isalnum()) or len(own[0].split()) > 3
    return is_dressed or bool(row.merged) or body.is_footer(row)


def _refuse_a_part_of_the_day(table: Table, ratio_at: int, reading: Reading) -> None:
    if vocabulary.SCOPE.mentioned_in(name := table.name(ratio_at)) and name not in vocabulary.RATIO:
        with reading.faults.noted():
            raise table.error(
                f"column {quoted(name)} has ratios for a part of the day, which would be applied "
                "to all of it: write them as rules, with a column 'positions' such as '1 to 400'"
            )


def _priority_column(
    table: Table, taken: set[int], settings: Settings, reading: Reading
) -> int | None:
    if flag := settings.priority_column:
        return None if is_none(flag) else table.required(flag)
    others = [column for column in table.columns if column not in taken]
    for column in table.called(vocabulary.PRIORITY, taken) + others:
        cells, name = set(table.cells(column)) - {""}, table.name(column)
        worded = all(map(values.is_priority_word, cells)) and any(len(cell) > 1 for cell in cells)
        readable = all(values.is_priority_word(cell) or values.is_mark(cell) for cell in cells)
        if (
            vocabulary.PRIORITY.is_sure(name)
            or worded
            or (name in vocabulary.PRIORITY and readable)
        ):
            return column
    for column in others:
        cells, name = set(table.cells(column)), table.name(column)
        few_words = 1 < len(cells) <= 3 and all(len(cell.split()) < 3 for cell in cells)
        if name in vocabulary.PRIORITY or (few_words and name not in vocabulary.ATTRIBUTE):
            reading.doubt(
                table.sheet,
                f"column {quoted(name)} may be the priority, but all options count as high: "
                f"write high or low in it and say --priority-column {quoted(name)}, "
                "or say --priority-column none",
            )
    return None


def _objectives(text: str) -> list[str]:
    """Only the rules and ratios can tell whether a word is one of the planner's own priorities."""
    names = re.split(r"\s*[,;>]\s*", text)
    for name in (name for name in names if not 0 < len(name) <= priorities.LONGEST_NAME + 9):
        values.objective(name)
    return names


def _counting_rule(text: str) -> str:
    if text.casefold() not in COUNTING_RULES:
        raise InputError(f"unknown rule {quoted(text)}: use {', '.join(COUNTING_RULES)}")
    return text.casefold()


_SETTINGS: dict[str, tuple[vocabulary.Names, Callable[[str], Any]]] = {
    "batch_limit": (vocabulary.BATCH_LIMIT, lambda text: values.number(text, "the batch limit")),
    "objectives": (vocabulary.OBJECTIVES, _objectives),
    "rule": (vocabulary.COUNTING_RULE, _counting_rule),
    "carry_batch": (vocabulary.CARRY_BATCH, lambda text: values.mark(text, "carry batch")),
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
        name = _setting_named(row.cell(0))
        try:
            if name is None:
                known = "batch limit, carry batch, objectives, rule and where"
                raise InputError(f"unknown setting {quoted(row.cell(0))}: there are {known}")
            if getattr(settings, name):
                skipped.append(Skipped(row, "a flag comes first"))
            else:
                settings = replace(settings, **{name: _SETTINGS[name][1](row.cell(1))})
                used.append(row)
        except InputError as error:
            matters = name or values.is_number(row.cell(1)) or "," in row.cell(1)
            if strict and (name or matters or (k and row.cell(1))):
                raise InputError(error.cause, row.line, sheet.file) from None
            if matters:
                flags = (
                    "--batch-limit or --objectives sets it, --settings-sheet none drops the sheet"
                )
                reading.doubt(sheet, f"{error.cause}. The row is not used; {flags}", row)
            skipped.append(Skipped(row, "no setting that we know"))
    table = Table(sheet, Row(0, ["setting", "value"], ()), used)
    reading.used("settings", table, {0: "setting", 1: "value"}, skipped)
    return settings
