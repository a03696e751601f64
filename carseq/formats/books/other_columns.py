"""The further columns of a table of rules or ratios: a status, a weight, or an unknown one.

No such column may change a row's meaning unseen. So each is used, refused, or warned of.
"""

import re
from collections.abc import Collection
from dataclasses import replace

from carseq.errors import Finding, Remedy, quoted
from carseq.formats import notation
from carseq.formats.settings import Settings
from carseq.formats.tables import cancelled, doubts, vocabulary
from carseq.formats.tables.reading import Reading, Skipped
from carseq.formats.tables.table import Table
from carseq.names import key, words

# The words by which a cell, or a column's name, turns a row on or off.
_ON = {"active", "on", "enabled", "valid", "live", "current", "use", "used"}
_ON |= {"aktiv", "an", "ein", "gultig", "actif", "activo", "activa", "attivo"}
_OFF = {"inactive", "off", "disabled", "invalid", "obsolete", "old", "draft"}
_OFF |= {"suspended", "paused", "retired", "expired", "unused"}
_OFF |= {"inaktiv", "aus", "deaktiviert", "ungultig", "entwurf"}
_OFF |= {"inactif", "desactive", "inactivo", "inactiva", "inattivo"}
# A range of positions, such as `1-400`, `401 to end` or `last 20`.
_STRETCH = re.compile(r"\d+ ?(-|\u2013|to) ?(\d+|end)|(first|last) \d+", re.IGNORECASE)


def without_inactive(
    table: Table, roles: dict[int, str], settings: Settings, reading: Reading
) -> tuple[Table, list[Skipped]]:
    """The table without the rows that are turned off or cancelled, and those rows.

    Each column of status that it finds is added to `roles`.
    """
    inactive = []
    for column in _columns_without_role(table, roles, settings, reading):
        if _is_status(table.name(column), table.cells(column)):
            roles[column] = "status"
            inactive += _inactive_rows(table, column, reading)
    lines = {row.line for row, _ in inactive}
    table = replace(table, rows=[row for row in table.rows if row.line not in lines])
    table, struck = cancelled.without_cancelled(table, (), settings, reading)
    return table, inactive + struck


def _is_status(name: str, cells: list[str]) -> bool:
    """Whether a column's name, or all of its filled cells, show that it turns rows on and off."""
    if _in_plain_words(name) in _ON | _OFF or name in vocabulary.STATUS:
        return True
    if name in vocabulary.REMARK:
        return False
    return all(_says_on(cell) is not None for cell in cells if cell)


def _inactive_rows(table: Table, column: int, reading: Reading) -> list[Skipped]:
    """The rows that a column of status turns off. A cell that cannot be told is a fault."""
    name = table.name(column)
    is_on = _status_meanings(name, table.cells(column), reading)
    inactive = []
    for row in table.rows:
        with reading.faults.noted(table.sheet.file, row.line):
            cell = row.cell(column)
            if cell not in is_on:
                cause = Finding(
                    f"cannot tell whether {quoted(cell)} in column {quoted(name)} turns the "
                    "row on or off: write active or inactive",
                    ", or say {}",
                    Remedy.naming("--ignore", name),
                )
                raise table.error(cause, row, column)
            if not is_on[cell]:
                why = f"{name} = {cell}" if cell else f"{name} is blank"
                inactive.append(Skipped(row, why))
                reading.doubt(table.sheet, f"this row is left out, since {why}", row)
    return inactive


def _status_meanings(name: str, cells: list[str], reading: Reading) -> dict[str, bool]:
    """For each cell of a column of status that can be told, whether it turns its row on."""
    marks = reading.marks.meanings(name, cells).of
    yes_means_off = _in_plain_words(name) in _OFF  # The column is called `inactive`, for example.
    is_on = {cell: not is_yes if yes_means_off else is_yes for cell, is_yes in marks.items()}
    for cell in cells:
        says_on = _says_on(cell)
        if says_on is not None:
            is_on[cell] = says_on
    # Among nothing but ticks, a blank means no. Beside words, or marks for no, a blank row is on.
    has_ticks = any(marks.values())
    has_marks_for_no = any(cell and not is_yes for cell, is_yes in marks.items())
    blank_means_no = has_ticks and not has_marks_for_no
    is_on[""] = yes_means_off or not blank_means_no
    return is_on


def _in_plain_words(text: str) -> str:
    return " ".join(words(text))


def _says_on(cell: str) -> bool | None:
    """True for a word such as `active`, False for one such as `off`, and None for any other."""
    text = _in_plain_words(cell)
    if text in _OFF or text.startswith("not ") or cancelled.says_cancelled(cell):
        return False
    if text in _ON:
        return True
    return None


def weight_column(
    table: Table, roles: Collection[int], settings: Settings, reading: Reading
) -> int | None:
    """The column of weights, if any. One of costs may as well hold prices, so it gets a warning."""
    free = _columns_without_role(table, roles, settings, reading)
    candidates = [column for column in table.called(vocabulary.WEIGHT) if column in free]
    if not candidates:
        return None
    name = table.name(candidates[0])
    if vocabulary.COST.mentioned_in(name):
        what = f"column {quoted(name)} is taken for the weights: call it 'weight'"
        text = Finding(what, ", or say {}", Remedy.naming("--ignore", name))
        reading.doubt(table.sheet, text, column=candidates[0])
    return candidates[0]


def report_unused(
    table: Table, roles: Collection[int], settings: Settings, reading: Reading
) -> None:
    """Refuses an unused column that plainly changes what a row means, and warns of any other."""
    for column in _columns_without_role(table, roles, settings, reading):
        name = table.name(column)
        cells = set(filter(None, table.cells(column)))
        effect = _effect_on_rows(name, cells)
        if effect:
            ignore = Remedy.naming("--ignore", name)
            cause = Finding(f"column {quoted(name)} {effect}", "; or leave it out with {}", ignore)
            reading.faults.add(table.error(cause, column=column))
        elif cells:
            doubts.about_unused_column(table, column, reading)


def _columns_without_role(
    table: Table, roles: Collection[int], settings: Settings, reading: Reading
) -> list[int]:
    """The filled columns that have no role and are not ignored.

    The reading records the names that `--ignore` found here, since the orders need not have them.
    """
    ignored = {key(name): table.flagged(name) for name in settings.ignore}
    reading.ignored |= {name for name, column in ignored.items() if column is not None}
    return [
        column
        for column in table.columns
        if column not in roles and column not in ignored.values() and any(table.cells(column))
    ]


def _effect_on_rows(name: str, cells: set[str]) -> str | None:
    """Says how a column would change its rows, and what to write instead. None if it would not."""
    if name in vocabulary.REMARK or all(key(cell) in ("", "all", "any") for cell in cells):
        return None
    if vocabulary.WEIGHT.mentioned_in(name) and cells != {"1"}:
        return "seems to give weights: if it does, call it 'weight'"
    if vocabulary.SCOPE.mentioned_in(name) or all(map(_STRETCH.fullmatch, cells)):
        return (
            "limits a row to a part of the day or the plant, and would be ignored: "
            "use a column 'positions' such as '1 to 400', or add a table of shifts"
        )
    if vocabulary.LIMIT.mentioned_in(name) or all(map(notation.is_ratio, cells)):
        return "gives a further limit, which would be ignored: write each as a rule of its own"
    if all(map(_is_spelt_out_priority, cells)):
        return "holds priorities: call it 'priority'"
    return None


def _is_spelt_out_priority(cell: str) -> bool:
    """Whether the cell is a priority in a whole word. A single letter could mean anything."""
    return len(cell) > 1 and (notation.is_priority_word(cell) or key(cell) == "must")
