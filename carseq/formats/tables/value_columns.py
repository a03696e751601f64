"""A table's columns of dates and numbers, with each fault and doubt put at its row."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from itertools import product
from typing import Any

from carseq.errors import Finding, Remedy, quoted
from carseq.formats.sheets.grid import Row
from carseq.formats.tables.reading import Reading
from carseq.formats.tables.table import Table
from carseq.values import dates
from carseq.values.columns import Column, filled_cells
from carseq.values.date_columns import read_dates
from carseq.values.hints import Hints
from carseq.values.number_columns import read_counts
from carseq.values.when import When

# The distinct cells that tell whether a column holds dates. If it is raised, a wide book is read
# more slowly, since each of its columns is asked.
CELLS_SAMPLED = 100


def holds_dates(table: Table, column: int) -> bool:
    """Whether most of the column's distinct texts are written as dates."""
    cells = filled_cells(table.cells(column))
    step = 1 + len(cells) // CELLS_SAMPLED
    sample = cells[::step]
    written_dates = [cell for cell in sample if dates.is_written_date(cell)]
    return 2 * len(written_dates) > len(sample)


def hints_for(table: Table, column: int, reading: Reading) -> Hints:
    """What the flags, the shifts and the workbook tell of the column."""
    days = reading.calendar.days if reading.calendar else ()
    return replace(
        reading.hints, header=table.name(column), days=days, day_zero=table.sheet.day_zero
    )


def stored_numbers(table: Table, column: int) -> set[str]:
    """The cells that a workbook or a DataFrame holds as numbers with decimals, and not as text."""
    rows = (row for row in table.rows if column < len(row.raw))
    return {row.cell(column) for row in rows if isinstance(row.raw[column], float)}


def dates_in(
    table: Table, column: int, reading: Reading, cells: Iterable[str] | None = None
) -> dict[str, When]:
    """The date that each cell of the column means, or each of the given `cells`."""
    hints = hints_for(table, column, reading)
    found = read_dates(table.cells(column) if cells is None else cells, hints)
    return reported(found, table, [column], reading)


def counts_in(
    table: Table, column: int, reading: Reading, what: str, cells: Iterable[str] | None = None
) -> dict[str, int]:
    """The whole number that each cell of the column means, or each of the given `cells`.

    `what` names one of the numbers in a message, as in "a quantity".
    """
    hints = hints_for(table, column, reading)
    stored = stored_numbers(table, column)
    found = read_counts(table.cells(column) if cells is None else cells, what, hints, stored)
    return reported(found, table, [column], reading)


def first_rows(table: Table, columns: Sequence[int]) -> dict[str, Row]:
    """The first row in which each text stands."""
    return {row.cell(column): row for row in reversed(table.rows) for column in columns}


def reported(
    found: Column[Any], table: Table, columns: Sequence[int], reading: Reading
) -> dict[str, Any]:
    """Adds a column's faults, doubts and notes to the reading, and returns its values.

    `columns` are those of the table that the cells came from. An ambiguity is refused at once.
    """
    has_remarks = found.ambiguity or found.faults or found.doubts
    rows = first_rows(table, columns) if has_remarks else {}

    def column_with(cell: str) -> int:
        return next(column for column in columns if rows[cell].cell(column) == cell)

    if found.ambiguity:
        cell, cause = found.ambiguity
        raise table.error(cause, rows[cell], column_with(cell))
    if found.faults:
        cause_by_cell = dict(found.faults)
        for row, column in product(table.rows, columns):
            if row.cell(column) in cause_by_cell:
                reading.faults.add(table.error(cause_by_cell[row.cell(column)], row, column))
    for cell, text in found.doubts:
        reading.doubt(table.sheet, text, rows[cell], column_with(cell))
    for note in found.notes:
        reading.note(note)
    for column in columns:
        reading.values.setdefault((table.sheet, column), {}).update(found.values)
    return found.values


def doubt_far_dates(
    table: Table, column: int, found: dict[str, When], reading: Reading, may_be_never: bool
) -> None:
    """Warns of a date that is over a year from the shifts: it was probably misread, or mistyped.

    In a column that `may_be_never`, programs write the year 9999 for no limit.
    """
    hints = hints_for(table, column, reading)
    if not hints.days:
        return
    far = []
    for cell, when in found.items():
        means_never = may_be_never and when.day.year == date.max.year
        if not hints.is_near(when.day) and not means_never:
            far.append(cell)
    if far:
        cell = far[0]
        what = (
            f"{quoted(cell)} in {hints.place} is taken for {found[cell].in_words}, which is "
            "over a year from the shifts"
        )
        if len(far) > 1:
            what += f", as are {len(far) - 1:,} more of its dates"
        text = Finding(what, ": check it, and the order of its parts ({}).", Remedy("--date-order"))
        reading.doubt(table.sheet, text, first_rows(table, [column])[cell], column)
