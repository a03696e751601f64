"""A table of ratios: a row for each option, with its ratio and perhaps its priority and weight."""

import re
from dataclasses import replace

from carseq.cars import Option
from carseq.errors import InputError, located, quoted
from carseq.formats import notation
from carseq.formats.books import other_columns
from carseq.formats.books.vehicles import unique_ids
from carseq.formats.books.week.scopes import Scope, about_other_shifts, columns_by_shift
from carseq.formats.settings import Settings, is_none
from carseq.formats.sheets.grid import Row, Sheet
from carseq.formats.tables import body, vocabulary
from carseq.formats.tables.reading import Reading
from carseq.formats.tables.table import MAX_TITLE_ROWS, Table, table_at
from carseq.machine.limits import within_limit
from carseq.rules.conditions import needs_quotes
from carseq.rules.rule import Rule
from carseq.values.columns import BLANKS
from carseq.values.numbers import is_whole_number, whole_number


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
    first = next((k for k, row in top if any(map(notation.is_ratio, row.cells))), 0)
    above = sheet.rows[first - 1] if first else None
    if above and len(above.own()) > 1 and not re.search(r"\d|^#", "".join(above.cells)):
        return table_at(sheet, first - 1)
    rows = [  # such as `sunroof,1/3,high` or `sunroof = 1/3`
        row._replace(cells=re.split(r"\s*=\s*|:\s+|\s+(?=\d+/)", row.cells[0]) + row.cells[1:])
        for row in sheet.rows
        if not row.cells[0].startswith("#")
    ]
    return Table(sheet, Row(0, ["option", "ratio", "priority"], ()), rows)


def read_ratios(table: Table, settings: Settings, reading: Reading) -> list[Option | Rule]:
    """A row has an option's name, its ratio in one cell or in two, and perhaps its priority. A
    ratio for only some shifts, days or positions becomes a rule."""
    table, skipped = body.visible(table, settings, reading)
    by_shift = columns_by_shift(table, reading)
    with_ratios = [
        c
        for c in table.columns
        if c not in by_shift and any(map(notation.is_ratio, table.cells(c)))
    ]
    named = table.called(vocabulary.RATIO, by_shift)
    ratio_at = next(
        iter([c for c in named if c in with_ratios] + named + with_ratios), None if by_shift else 1
    )
    window_at = next(iter(table.called(vocabulary.WINDOW)), None)
    others = [column for column in table.columns if column not in (ratio_at, window_at, *by_shift)]
    name_at = next(iter(table.called(vocabulary.OPTION, [ratio_at]) + others), 0)
    headings = [row for row in table.rows if _is_heading(row)]
    skipped += [body.heading(row, table, "ratio", reading) for row in headings]
    table = replace(table, rows=[row for row in table.rows if row not in headings])
    named_roles = {name_at: "option", ratio_at: "ratio", window_at: "window"}
    roles = {column: role for column, role in named_roles.items() if column is not None}
    roles |= dict.fromkeys(by_shift, "ratio in that shift")
    scope = Scope(table, roles, reading)
    roles |= scope.roles
    table, inactive = other_columns.without_inactive(table, roles, settings, reading)
    reading.switched_off += [row.cell(name_at) for row, _ in inactive]
    weight_at = other_columns.weight_column(table, roles, settings, reading)
    if weight_at is not None:
        roles[weight_at] = "weight"
    priority_at = _priority_column(table, set(roles), settings, reading)
    if priority_at is not None:
        roles[priority_at] = "priority"
    reading.used("ratios", table, roles, skipped + inactive)
    _refuse_a_part_of_the_day(table, ratio_at, reading)
    about_other_shifts(table, by_shift, ratio_at, reading)
    declined = table.called(vocabulary.PRIORITY) if settings.priority_column else []
    other_columns.account_for(table, [*roles, *declined], settings, reading)
    everywhere = [row for row in table.rows if not any(map(row.cell, scope.roles))]
    unique_ids(replace(table, rows=everywhere), name_at, reading.faults)
    found: list[Option | Rule] = []
    for row in table.rows:
        name = row.cell(name_at)
        own: list[Option | Rule] = [
            Option(name, 1, 1)
        ]  # It stands in for a bad row, so that the reading can go on.
        with reading.faults.noted(table.sheet.file, row.line):
            replace(table, rows=[row]).require_values(roles)
            worth = notation.priority(row.cell(priority_at)), notation.weight(row.cell(weight_at))
            texts = (
                {scope.of(row): row.cell(ratio_at)} if row.cell(ratio_at) or not by_shift else {}
            )
            texts |= {
                f"{scope.of(row)} {shift}".strip(): row.cell(c)
                for c, shift in by_shift.items()
                if row.cell(c) not in BLANKS
            }
            if not texts:
                raise InputError(f"{quoted(name)} has no ratio in any shift")
            own = [
                _stated(
                    name,
                    _ratio(text, row.cell(window_at), name),
                    positions,
                    worth,
                    f"{table.sheet.file}, line {row.line}",
                )
                for positions, text in texts.items()
            ]
        found += own
        with located(table.sheet.file, row.line):
            within_limit("options", len(found))
    return found


def _ratio(text: str, window: str, name: str) -> tuple[int, int]:
    if window and is_whole_number(text):
        text = f"{whole_number(text, '')}/{whole_number(window, 'a window')}"
    return notation.ratio(text, name)


def _stated(
    name: str, ratio: tuple[int, int], positions: str, worth: tuple[str, int], source: str
) -> Option | Rule:
    if not positions:
        return Option(name, *ratio, *worth)
    when, phrase = f'"{name}"' if needs_quotes(name) else name, "at most {} in {}".format(*ratio)
    return Rule(f"{name} ({positions})", when, phrase, positions, worth[0], source, worth[1])


def _is_heading(row: Row) -> bool:
    """A plain name alone may be an option that lacks its ratio, which is refused."""
    own = list(row.own().values())
    if len(own) != 1:
        return False
    is_dressed = not (own[0][0].isalnum() and own[0][-1].isalnum()) or len(own[0].split()) > 3
    return is_dressed or bool(row.merged) or body.is_footer(row)


def _refuse_a_part_of_the_day(table: Table, ratio_at: int | None, reading: Reading) -> None:
    if (
        ratio_at is not None
        and vocabulary.SCOPE.mentioned_in(name := table.name(ratio_at))
        and name not in vocabulary.RATIO
    ):
        with reading.faults.noted():
            raise table.error(
                f"column {quoted(name)} has ratios for a part of the day, which would be applied "
                "to all of it: give the shifts with --shifts, or use a column 'positions' such as "
                "'1 to 400'"
            )


def _priority_column(
    table: Table, taken: set[int], settings: Settings, reading: Reading
) -> int | None:
    flag = settings.priority_column
    if flag:
        return None if is_none(flag) else table.required(flag)
    others = [column for column in table.columns if column not in taken]
    for column in table.called(vocabulary.PRIORITY, taken) + others:
        cells, name = set(table.cells(column)) - {""}, table.name(column)
        worded = all(map(notation.is_priority_word, cells)) and any(len(cell) > 1 for cell in cells)
        readable = all(notation.is_priority_word(cell) or notation.is_mark(cell) for cell in cells)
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
