"""Rows that look withdrawn: struck through, or marked as cancelled in one of their cells."""

from collections.abc import Collection
from dataclasses import replace

from carseq.errors import quoted
from carseq.formats.settings import Settings
from carseq.formats.sheets.grid import Row
from carseq.formats.tables.reading import Reading, Skipped
from carseq.formats.tables.table import Table
from carseq.formats.tables.vocabulary import NEGATIONS
from carseq.names import words

LINES_LISTED = 10
MOST_WORDS = 4  # A longer cell is a remark, which may speak of another order.
_STEMS = (
    *("cancel", "cxl", "withdrawn", "deleted", "scrapped", "storn", "annul", "anul", "geloscht"),
    *("gestrichen", "supprim", "eliminad", "eliminat", "iptal", "zrusen", "отмен"),
)
_WORDS = ("void", "voided", "canc", "cnl")
_SIGNS = ("取消", "作废", "キャンセル", "취소")


def says_cancelled(text: str) -> bool:
    parts = words(text)
    if len(parts) > MOST_WORDS or NEGATIONS.intersection(parts) or "nicht" in parts:
        return False
    is_worded = any(part.startswith(_STEMS) or part in _WORDS for part in parts)
    return is_worded or any(sign in text for sign in _SIGNS)


def _saying_cancelled(cells: set[str]) -> set[str]:
    """One look at all of a column's text spares most columns a look at each cell."""
    text = "\n".join(cells)
    plain = " ".join(words(text))
    if any(part in plain for part in (*_STEMS, *_WORDS)) or any(sign in text for sign in _SIGNS):
        return set(filter(says_cancelled, cells))
    return set()


def flag_columns(table: Table, reading: Reading) -> list[int]:
    """The columns of marks that are called `cancelled` or the like."""
    named = (column for column in table.columns if says_cancelled(table.name(column)))
    return [c for c in named if reading.marks.are_marks(table.name(c), table.cells(c))]


def without_cancelled(
    table: Table, columns: Collection[int], settings: Settings, reading: Reading
) -> tuple[Table, list[Skipped]]:
    """They stay in, with a warning, unless a flag settles it. `columns` are those to look in."""
    if settings.cancelled_rows == "use":
        return table, []
    telling = {c: _saying_cancelled(set(table.cells(c))) for c in columns}
    for column in set(flag_columns(table, reading)).intersection(columns):
        meanings = reading.marks.meanings(table.name(column), table.cells(column)).of
        telling[column] = {cell for cell, meaning in meanings.items() if meaning}
    telling = {column: cells for column, cells in telling.items() if cells}

    def why(row: Row) -> str | None:
        said = (c for c, cells in telling.items() if row.cell(c) in cells)
        column = next(said, None)
        if column is not None:
            return f"{table.name(column)} = {row.cell(column)}"
        own = row.own().keys()
        is_struck = row.struck and (min(own) in row.struck or 2 * len(own & row.struck) > len(own))
        return "struck through" if is_struck else None

    found = [Skipped(row, reason) for row in table.rows if (reason := why(row))]
    if settings.cancelled_rows == "skip":
        lines = {row.line for row, _ in found}
        return replace(table, rows=[row for row in table.rows if row.line not in lines]), found
    if found:
        listed = ", ".join(
            f"{row.line} ({quoted(reason)[1:-1]})" for row, reason in found[:LINES_LISTED]
        )
        more = f" and {len(found) - LINES_LISTED:,} more" if len(found) > LINES_LISTED else ""
        rows = "row looks cancelled, and is" if len(found) == 1 else "rows look cancelled, and are"
        reading.doubt(
            table.sheet,
            f"{len(found):,} {rows} still used: {listed}{more}. "
            "Say --cancelled-rows skip to leave them out, or --cancelled-rows use",
        )
    return table, []
