"""A table of ratios: a row for each option, with its ratio and perhaps its priority and weight."""

import re
from dataclasses import dataclass, replace

from carseq.cars import Option
from carseq.errors import Finding, InputError, Remedy, in_column, located, quoted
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
from carseq.rules import priorities
from carseq.rules.conditions import needs_quotes
from carseq.rules.rule import Rule
from carseq.values.columns import BLANKS
from carseq.values.numbers import is_whole_number, whole_number

# What may part an option's name from its ratio in one cell: `sunroof = 1/3`, `sunroof: 1/3`.
_BEHIND_THE_NAME = re.compile(r"\s*=\s*|:\s+|\s+(?=\d+/)")
# In words. A lone cell with more is a heading, and one with fewer may be an option's name.
_LONGEST_OPTION_NAME = 3
# A column with at most so many different cells may hold priorities. More gives more warnings.
_MOST_PRIORITIES = 3


@dataclass
class _Columns:
    """Where a table of ratios has what. `by_shift` has the columns named after a shift or a day."""

    name: int
    ratio: int | None
    window: int | None
    by_shift: dict[int, str]
    priority: int | None = None
    weight: int | None = None


def ratio_table(sheet: Sheet, by_values: bool = False) -> Table | None:
    """The sheet's table of ratios, if it has a header that we know.

    With `by_values`, a sheet without such a header is taken for a table of ratios all the same.
    """
    for index, row in enumerate(sheet.rows[:MAX_TITLE_ROWS]):
        names = {cell for cell in row.cells if cell}
        ratio_names = {name for name in names if name in vocabulary.RATIO}
        if ratio_names and any(name in vocabulary.OPTION for name in names - ratio_names):
            return table_at(sheet, index)
    return _table_by_values(sheet) if by_values else None


def _table_by_values(sheet: Sheet) -> Table:
    """The table whose header is the row above the first ratio, or else one without a header."""
    top = enumerate(sheet.rows[:MAX_TITLE_ROWS])
    first = next((index for index, row in top if any(map(notation.is_ratio, row.cells))), 0)
    if first > 0:
        above = sheet.rows[first - 1]
        has_digit_or_is_comment = re.search(r"\d|^#", "".join(above.cells))
        if len(above.own()) > 1 and not has_digit_or_is_comment:
            return table_at(sheet, first - 1)
    rows = []
    for row in sheet.rows:  # A row is like `sunroof,1/3,high` or `sunroof = 1/3`.
        first_cell, *others = row.cells
        if not first_cell.startswith("#"):
            rows.append(row._replace(cells=_BEHIND_THE_NAME.split(first_cell) + others))
    return Table(sheet, Row(0, ["option", "ratio", "priority"], ()), rows)


def read_ratios(table: Table, settings: Settings, reading: Reading) -> list[Option | Rule]:
    """An option for each active row. A ratio for only some shifts, days or positions is a rule.

    A row has an option's name, its ratio in one cell or in two, and perhaps a priority and a
    weight. A bad row is noted among the faults.
    """
    table, hidden = body.visible(table, settings, reading)
    columns = _main_columns(table, reading)
    heading_rows = [row for row in table.rows if _is_heading(row)]
    headings = [body.heading(row, table, "ratio", reading) for row in heading_rows]
    table = replace(table, rows=[row for row in table.rows if row not in heading_rows])

    # Each step looks only among the columns that have no role yet.
    roles = _main_roles(columns)
    scope = Scope(table, roles, reading)
    roles |= scope.roles
    table, inactive = other_columns.without_inactive(table, roles, settings, reading)
    reading.switched_off += [row.cell(columns.name) for row, _ in inactive]
    columns.weight = other_columns.weight_column(table, roles, settings, reading)
    if columns.weight is not None:
        roles[columns.weight] = "weight"
    columns.priority = _priority_column(table, set(roles), settings, reading)
    if columns.priority is not None:
        roles[columns.priority] = "priority"
    reading.used("ratios", table, roles, hidden + headings + inactive)

    _refuse_a_part_of_the_day(table, columns.ratio, reading)
    about_other_shifts(table, columns.by_shift, columns.ratio, reading)
    # Once a flag has settled the column of priorities, the others of that name need no warning.
    declined = table.called(vocabulary.PRIORITY) if settings.priority_column else []
    other_columns.report_unused(table, [*roles, *declined], settings, reading)
    # An option may have many rows for parts of the line, but only one for all of it.
    everywhere = [row for row in table.rows if not any(map(row.cell, scope.roles))]
    unique_ids(replace(table, rows=everywhere), columns.name, reading.faults)

    found: list[Option | Rule] = []
    for row in table.rows:
        # This option stands in for a bad row, so that the reading can go on.
        of_row: list[Option | Rule] = [Option(row.cell(columns.name), 1, 1)]
        with reading.faults.noted(table.sheet.file, row.line):
            replace(table, rows=[row]).require_values(roles)
            of_row = _ratios_in(row, columns, scope, table.sheet.where(row))
        found += of_row
        with located(table.sheet.file, row.line):
            within_limit("options", len(found))
    return found


def _main_columns(table: Table, reading: Reading) -> _Columns:
    """Finds the columns of the options' names and of their ratios."""
    by_shift = columns_by_shift(table, reading)
    ratio_at = _ratio_column(table, by_shift)
    window_at = next(iter(table.called(vocabulary.WINDOW)), None)
    others = [column for column in table.columns if column not in (ratio_at, window_at, *by_shift)]
    candidates = table.called(vocabulary.OPTION, [ratio_at]) + others
    name_at = candidates[0] if candidates else 0
    return _Columns(name_at, ratio_at, window_at, by_shift)


def _ratio_column(table: Table, by_shift: dict[int, str]) -> int | None:
    """The column of the ratios for every shift. Its name or its cells show it, and at best both."""
    with_ratios = [
        column
        for column in table.columns
        if column not in by_shift and any(map(notation.is_ratio, table.cells(column)))
    ]
    named = table.called(vocabulary.RATIO, by_shift)
    with_both = [column for column in named if column in with_ratios]
    candidates = with_both or named or with_ratios
    if candidates:
        return candidates[0]
    return None if by_shift else 1


def _main_roles(columns: _Columns) -> dict[int, str]:
    roles = {columns.name: "option"}
    if columns.ratio is not None:
        roles[columns.ratio] = "ratio"
    if columns.window is not None:
        roles[columns.window] = "window"
    return roles | dict.fromkeys(columns.by_shift, "ratio in that shift")


def _ratios_in(row: Row, columns: _Columns, scope: Scope, source: str) -> list[Option | Rule]:
    """An option or a rule for each ratio in the row. `source` names the row in messages."""
    name = row.cell(columns.name)
    with in_column(columns.priority):
        priority = notation.priority(row.cell(columns.priority))
    with in_column(columns.weight):
        weight = notation.weight(row.cell(columns.weight))
    texts = _texts_by_positions(row, columns, scope)
    if not texts:
        raise InputError(f"{quoted(name)} has no ratio in any shift")
    found: list[Option | Rule] = []
    for positions, text in texts.items():
        with in_column(row.cells.index(text) if text else columns.ratio):
            capacity, window = _ratio(text, row.cell(columns.window), name)
        if positions:
            rule_name = f"{name} ({positions})"
            when = f'"{name}"' if needs_quotes(name) else name
            phrase = f"at most {capacity} in {window}"
            found.append(Rule(rule_name, when, phrase, positions, priority, source, weight))
        else:
            with in_column(columns.priority if priority == priorities.MUST else columns.ratio):
                found.append(Option(name, capacity, window, priority, weight))
    return found


def _texts_by_positions(row: Row, columns: _Columns, scope: Scope) -> dict[str, str]:
    """The row's cells of ratios, by the positions where each holds. "" stands for everywhere."""
    texts = {}
    if row.cell(columns.ratio) or not columns.by_shift:
        texts[scope.of(row)] = row.cell(columns.ratio)
    for column, shift in columns.by_shift.items():
        if row.cell(column) not in BLANKS:
            texts[f"{scope.of(row)} {shift}".strip()] = row.cell(column)
    return texts


def _ratio(text: str, window: str, name: str) -> tuple[int, int]:
    """The capacity and the window. The text is a ratio, or a capacity beside a `window` cell."""
    if window and is_whole_number(text):
        text = f"{whole_number(text, '')}/{whole_number(window, 'a window')}"
    return notation.ratio(text, name)


def _is_heading(row: Row) -> bool:
    """Whether the row is a lone cell that looks like a heading or a note, as `-- Body --` does.

    A plain name alone is none. It may be an option that lacks its ratio, which is refused.
    """
    filled = list(row.own().values())
    if len(filled) != 1:
        return False
    (text,) = filled
    is_decorated = not (text[0].isalnum() and (text[-1].isalnum() or text[-1] == ")"))
    is_sentence = len(text.split()) > _LONGEST_OPTION_NAME
    return is_decorated or is_sentence or bool(row.merged) or body.is_footer(row)


def _refuse_a_part_of_the_day(table: Table, ratio_at: int | None, reading: Reading) -> None:
    """Notes a fault if the column of ratios is named after a shift that no calendar has."""
    if ratio_at is None:
        return
    name = table.name(ratio_at)
    if vocabulary.SCOPE.mentioned_in(name) and name not in vocabulary.RATIO:
        cause = Finding(
            f"column {quoted(name)} has ratios for a part of the day, which would be applied "
            "to all of it: use a column 'positions' such as '1 to 400'",
            ", or give the shifts with {}",
            Remedy("--shifts"),
        )
        reading.faults.add(table.error(cause, column=ratio_at))


def _priority_column(
    table: Table, taken: set[int], settings: Settings, reading: Reading
) -> int | None:
    """The column of priorities. If there is none, it warns of each column that might be one."""
    flag = settings.priority_column
    if flag:
        return None if is_none(flag) else table.required(flag)
    others = [column for column in table.columns if column not in taken]
    for column in table.called(vocabulary.PRIORITY, taken) + others:
        if _holds_priorities(table, column):
            return column
    for column in others:
        if _might_hold_priorities(table, column):
            name = table.name(column)
            text = Finding(
                f"column {quoted(name)} may be the priority, but all options count as high",
                ": write high or low in it and say {}, or say {}",
                Remedy.naming("--priority-column", name),
                Remedy("--priority-column", "none"),
            )
            reading.doubt(table.sheet, text, column=column)
    return None


def _holds_priorities(table: Table, column: int) -> bool:
    """Whether the column has a sure name, or whole words such as `high`, or a name and marks."""
    name = table.name(column)
    cells = set(table.cells(column)) - {""}
    if vocabulary.PRIORITY.is_sure(name):
        return True
    if all(map(notation.is_priority_word, cells)) and any(len(cell) > 1 for cell in cells):
        return True
    is_readable = all(notation.is_priority_word(cell) or notation.is_mark(cell) for cell in cells)
    return name in vocabulary.PRIORITY and is_readable


def _might_hold_priorities(table: Table, column: int) -> bool:
    """Whether the column is named for priorities, or has a few texts of one or two words."""
    name = table.name(column)
    if name in vocabulary.PRIORITY:
        return True
    cells = set(table.cells(column))
    has_few_texts = 1 < len(cells) <= _MOST_PRIORITIES
    are_short = all(len(cell.split()) <= 2 for cell in cells)
    return has_few_texts and are_short and name not in vocabulary.ATTRIBUTE
