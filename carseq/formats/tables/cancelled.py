"""Rows that look withdrawn: struck through, or marked as cancelled in one of their cells."""

from collections.abc import Collection

from carseq.errors import Finding, Remedy, quoted
from carseq.formats.settings import Settings
from carseq.formats.sheets.grid import Row
from carseq.formats.tables.reading import Reading, Skipped
from carseq.formats.tables.table import Table
from carseq.formats.tables.vocabulary import NEGATIONS
from carseq.names import words

LINES_LISTED = 10  # in the warning. Any further rows are only counted.
# A cell of more words is a remark. If it is raised, remarks on other orders cancel their own row.
MOST_WORDS = 4

# "Cancelled" in many languages: the starts of words, whole words, and signs of scripts that do not
# part their words.
_STEMS = (
    *("cancel", "cxl", "withdrawn", "deleted", "scrapped", "storn", "annul", "anul", "geloscht"),
    *("gestrichen", "supprim", "eliminad", "eliminat", "iptal", "zrusen", "отмен"),
)
_WORDS = ("void", "voided", "canc", "cnl")
_SIGNS = ("取消", "作废", "キャンセル", "취소")


def says_cancelled(text: str) -> bool:
    """Whether a short text says "cancelled" in any language, without a "not"."""
    parts = words(text)
    is_negated = any(part in NEGATIONS or part == "nicht" for part in parts)
    if len(parts) > MOST_WORDS or is_negated:
        return False
    has_word = any(part.startswith(_STEMS) or part in _WORDS for part in parts)
    return has_word or any(sign in text for sign in _SIGNS)


def _saying_cancelled(cells: set[str]) -> set[str]:
    """The cells that say "cancelled"."""
    # One look at all of a column's text spares most columns a look at each cell.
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
    """The table without the rows that look cancelled, and those rows, if a flag says to skip them.

    Without any flag they stay in, with a warning. Only the `columns` are searched for a word.
    """
    if settings.cancelled_rows == "use":
        return table, []
    cancelling_cells = _cancelling_cells(table, columns, reading)
    found = []
    for row in table.rows:
        why = _why_cancelled(row, table, cancelling_cells)
        if why:
            found.append(Skipped(row, why))
    if settings.cancelled_rows == "skip":
        return table.without([row for row, _ in found]), found
    if found:
        reading.doubt(table.sheet, _warning(found))
    return table, []


def _cancelling_cells(
    table: Table, columns: Collection[int], reading: Reading
) -> dict[int, set[str]]:
    """By column, the texts that cancel a row. Under a header such as `cancelled`, a yes does."""
    cancelling = {column: _saying_cancelled(set(table.cells(column))) for column in columns}
    for column in flag_columns(table, reading):
        if column in columns:
            meanings = reading.marks.meanings(table.name(column), table.cells(column)).of
            cancelling[column] = {cell for cell, says_yes in meanings.items() if says_yes}
    return {column: cells for column, cells in cancelling.items() if cells}


def _why_cancelled(row: Row, table: Table, cancelling_cells: dict[int, set[str]]) -> str | None:
    for column, cells in cancelling_cells.items():
        if row.cell(column) in cells:
            return f"{table.name(column)} = {row.cell(column)}"
    return "struck through" if _is_struck(row) else None


def _is_struck(row: Row) -> bool:
    """Whether the row's first cell is struck through, or most of its cells are."""
    filled = row.own().keys()
    if not (row.struck and filled):
        return False
    return min(filled) in row.struck or 2 * len(filled & row.struck) > len(filled)


def _warning(found: list[Skipped]) -> str:
    entries = []
    for row, why in found[:LINES_LISTED]:
        escaped = quoted(why)[1:-1]  # This takes the quote marks off again.
        entries.append(f"{row.line} ({escaped})")
    listed = ", ".join(entries)
    more = f" and {len(found) - LINES_LISTED:,} more" if len(found) > LINES_LISTED else ""
    rows = "row looks cancelled, and is" if len(found) == 1 else "rows look cancelled, and are"
    return Finding(
        f"{len(found):,} {rows} still used: {listed}{more}",
        ". Say {} to leave them out, or {}",
        Remedy("--cancelled-rows", "skip"),
        Remedy("--cancelled-rows", "use"),
    )
