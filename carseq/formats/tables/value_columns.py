"""A table's columns of dates and numbers, with each fault and doubt put at its row."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from carseq.errors import quoted
from carseq.formats.sheets.grid import Row
from carseq.formats.tables.reading import Reading
from carseq.formats.tables.table import Table
from carseq.values import dates
from carseq.values.columns import Column, filled_cells
from carseq.values.date_columns import read_dates
from carseq.values.hints import Hints
from carseq.values.number_columns import read_counts
from carseq.values.when import When

CELLS_SAMPLED = 100  # to tell whether a column holds dates, since a wide book has many to ask


def holds_dates(table: Table, column: int) -> bool:
    """Whether most of its filled cells are written as dates."""
    cells = filled_cells(table.cells(column))
    sample = cells[:: 1 + len(cells) // CELLS_SAMPLED]
    return 2 * sum(map(dates.is_written_date, sample)) > len(sample)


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
    """What each cell means, of all in the column or of those given."""
    hints = hints_for(table, column, reading)
    found = read_dates(table.cells(column) if cells is None else cells, hints)
    return reported(found, table, [column], reading)


def counts_in(
    table: Table, column: int, reading: Reading, what: str, cells: Iterable[str] | None = None
) -> dict[str, int]:
    """The same for whole numbers. `what` names one of them, as in "a quantity"."""
    hints, stored = hints_for(table, column, reading), stored_numbers(table, column)
    found = read_counts(table.cells(column) if cells is None else cells, what, hints, stored)
    return reported(found, table, [column], reading)


def first_rows(table: Table, columns: Sequence[int]) -> dict[str, Row]:
    """The first row in which each text stands."""
    return {row.cell(column): row for row in reversed(table.rows) for column in columns}


def reported(
    found: Column[Any], table: Table, columns: Sequence[int], reading: Reading
) -> dict[str, Any]:
    """Adds a column's faults, doubts and notes to the reading, and returns its values."""
    has_remarks = found.ambiguity or found.faults or found.doubts
    rows = first_rows(table, columns) if has_remarks else {}
    if found.ambiguity:
        raise table.error(found.ambiguity.text, rows[found.ambiguity.cell])
    causes = dict(found.faults)
    for row in table.rows if causes else ():
        for cell in causes.keys() & set(map(row.cell, columns)):
            reading.faults.add(table.error(causes[cell], row))
    for cell, text in found.doubts:
        reading.doubt(table.sheet, text, rows[cell])
    for note in found.notes:
        reading.note(note)
    for column in columns:
        reading.values.setdefault((table.sheet, column), {}).update(found.values)
    return found.values


def doubt_far_dates(
    table: Table, column: int, found: dict[str, When], reading: Reading, may_be_never: bool
) -> None:
    """A date that is years from the shifts was probably misread, or mistyped. In a column that
    `may_be_never`, programs write the year 9999 for no limit."""
    hints = hints_for(table, column, reading)
    far = [
        cell
        for cell, when in found.items()
        if hints.days and not hints.is_near(when.day)
        if not (may_be_never and when.day.year == 9999)
    ]
    if far:
        others = f" So are {len(far) - 1:,} more of its dates." if len(far) > 1 else ""
        text = (
            f"{quoted(far[0])} in {hints.place} is taken for {found[far[0]].in_words}, which is "
            f"over a year from the shifts: check it, and the order of its parts (--date-order)."
        )
        reading.doubt(table.sheet, text + others, first_rows(table, [column])[far[0]])
