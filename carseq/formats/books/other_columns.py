"""The columns of the rules or ratios that have no role: none may change a row's meaning unseen."""

import re
from collections.abc import Collection
from dataclasses import replace

from carseq.errors import InputError, quoted
from carseq.formats import notation
from carseq.formats.settings import Settings
from carseq.formats.tables import cancelled, vocabulary
from carseq.formats.tables.reading import Reading, Skipped
from carseq.formats.tables.table import Table
from carseq.names import key, words

_ON = "active on enabled valid live current use used aktiv an ein gultig actif activo activa attivo"
_OFF = (
    "inactive off disabled invalid obsolete old draft suspended paused retired expired unused "
    "inaktiv aus deaktiviert ungultig entwurf inactif desactive inactivo inactiva inattivo"
)
_STRETCH = re.compile(r"\d+ ?(-|\u2013|to) ?(\d+|end)|(first|last) \d+", re.IGNORECASE)


def without_inactive(
    table: Table, roles: dict[int, str], settings: Settings, reading: Reading
) -> tuple[Table, list[Skipped]]:
    """Leaves out the rows that a column of status turns off, and adds that column to the roles."""
    skipped = []
    for column in _others(table, roles, settings, reading):
        name, cells = table.name(column), table.cells(column)
        says_on, says_off = (" ".join(words(name)) in said.split() for said in (_ON, _OFF))
        worded = {cell: on for cell in cells if (on := _is_on(cell)) is not None}
        is_status = worded.keys() >= set(filter(None, cells)) and name not in vocabulary.REMARK
        if not (says_on or says_off or name in vocabulary.STATUS or is_status):
            continue
        marked = reading.marks.meanings(name, cells).of
        is_on = {cell: meaning != says_off for cell, meaning in marked.items()} | worded
        # A blank is no beside ticks. Beside words, or beside marks for no, it is as usual: on.
        is_on[""] = says_off or not (True in marked.values() and False not in _said(marked))
        roles[column] = "status"
        for row in table.rows:
            with reading.faults.noted(table.sheet.file, row.line):
                cell = row.cell(column)
                if cell not in is_on:
                    raise InputError(
                        f"cannot tell whether {quoted(cell)} in column {quoted(name)} turns the "
                        f"row on or off: write active or inactive, or say --ignore {quoted(name)}"
                    )
                if not is_on[cell]:
                    why = f"{name} = {cell}" if cell else f"{name} is blank"
                    skipped.append(Skipped(row, why))
                    reading.doubt(table.sheet, f"this row is left out, since {why}", row)
    lines = {row.line for row, _ in skipped}
    table = replace(table, rows=[row for row in table.rows if row.line not in lines])
    table, struck = cancelled.without_cancelled(table, (), settings, reading)
    return table, skipped + struck


def _said(meanings: dict[str, bool]) -> set[bool]:
    return {meaning for cell, meaning in meanings.items() if cell}


def _is_on(cell: str) -> bool | None:
    word = " ".join(words(cell))
    if word in _OFF.split() or word.removeprefix("not ") != word or cancelled.says_cancelled(cell):
        return False
    return True if word in _ON.split() else None


def weight_column(
    table: Table, roles: Collection[int], settings: Settings, reading: Reading
) -> int | None:
    """A column of costs may as well hold prices, so taking it for weights is a doubt."""
    others = _others(table, roles, settings, reading)
    column = next((c for c in table.called(vocabulary.WEIGHT) if c in others), None)
    if column is not None and vocabulary.COST.mentioned_in(name := table.name(column)):
        reading.doubt(
            table.sheet,
            f"column {quoted(name)} is taken for the weights: call it 'weight', or say "
            f"--ignore {quoted(name)}",
        )
    return column


def account_for(table: Table, roles: Collection[int], settings: Settings, reading: Reading) -> None:
    """Refuses a filled column that plainly changes what a row means, and warns of any other."""
    for column in _others(table, roles, settings, reading):
        name, cells = table.name(column), set(filter(None, table.cells(column)))
        change = _change(name, cells)
        if change:
            with reading.faults.noted():
                raise table.error(
                    f"column {quoted(name)} {change}; or leave it out with --ignore {quoted(name)}"
                )
        elif cells:
            text = (
                f"column {quoted(name)} is not used: say --ignore {quoted(name)} if that is right"
            )
            reading.doubt(table.sheet, text)


def _others(
    table: Table, roles: Collection[int], settings: Settings, reading: Reading
) -> list[int]:
    ignored = {key(name): table.flagged(name) for name in settings.ignore}
    reading.ignored |= {name for name, column in ignored.items() if column is not None}
    others = (c for c in table.columns if c not in roles and c not in ignored.values())
    return [column for column in others if any(table.cells(column))]


def _change(name: str, cells: set[str]) -> str | None:
    """How the column would change its rows, and what to write instead."""
    if name in vocabulary.REMARK or all(key(cell) in ("", "all", "any") for cell in cells):
        return None
    if vocabulary.WEIGHT.mentioned_in(name) and cells != {"1"}:
        return "seems to give weights: if it does, call it 'weight'"
    if vocabulary.SCOPE.mentioned_in(name) or all(map(_STRETCH.fullmatch, cells)):
        return (
            "limits a row to a part of the day or the plant, and would be ignored: "
            "use a column 'positions' such as '1 to 400', or give the shifts with --shifts"
        )
    if vocabulary.LIMIT.mentioned_in(name) or all(map(notation.is_ratio, cells)):
        return "gives a further limit, which would be ignored: write each as a rule of its own"
    if all(
        len(cell) > 1 and (notation.is_priority_word(cell) or key(cell) == "must") for cell in cells
    ):
        return "holds priorities: call it 'priority'"
    return None
