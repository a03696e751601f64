"""The commands that edit a table's cells, rows and columns."""

import csv
from collections.abc import Mapping
from dataclasses import replace
from io import StringIO

from carseq import InputError
from carseq.errors import quoted
from carseq.formats.plans.rows import Rows
from carseq.formats.sheets.grid import Row, column_letters
from carseq.formats.tables import body, vocabulary
from workbench.display.words import counted
from workbench.serving.commands.command import Change, Command
from workbench.serving.derived.book import book_of
from workbench.serving.document.document import Document
from workbench.serving.document.flags import names_column
from workbench.serving.document.sheets import (
    CHANGEOVERS,
    KEEP_ROW,
    ORDERS,
    PARTS,
    RATIOS,
    RULES,
    RULINGS,
    SHIFTS,
    OwnRow,
    OwnSheet,
    as_typed,
    new_id,
)

# These are each table's usual columns, named after the roles that the reader gives them.
USUAL_COLUMNS = {
    RATIOS: ("option", "ratio", "priority", "weight"),
    RULES: ("name", "when", "rule", "positions", "priority", "weight"),
    SHIFTS: ("day", "shift", "start", "end", "cars"),
    PARTS: ("part", "when", "quantity", "arrives", "per car"),
    CHANGEOVERS: ("from", "to", "cost"),
}
NEW_VALUE = "new value"  # A changeover matrix needs a name for a new row and its column.


def set_cell(document: Document, command: Command) -> Change:
    """Types a text into a cell."""
    sheet = document.sheet(command.text("sheet"))
    row_id, column, text = command.text("row"), command.number("column"), command.text("text")
    row = sheet.rows[sheet.index_of(row_id)].row
    command.require_unchanged(row.cell(column), as_typed(text))
    if as_typed(text) != row.cell(column):
        document = _following_a_heading(document, sheet, row, column, as_typed(text))
        document = document.with_sheet(sheet.with_cell(row_id, column, text))
    label = f"edit row {row.line} of {quoted(sheet.name)}"
    return Change(document, label, burst=command.text("burst", ""))


def _following_a_heading(
    document: Document, sheet: OwnSheet, row: Row, column: int, text: str
) -> Document:
    """The document in which a column of the orders keeps its role, if this cell is its heading."""
    letters = column_letters(column)
    old_name = row.cell(column) or letters
    # The book is asked last, since reading it would hold up each key.
    if sheet.role != ORDERS or not any(names_column(one, old_name) for one in document.answers):
        return document
    use = book_of(document).uses.get(sheet.id)
    if not use or row.line not in use.header_lines:
        return document
    answers = tuple(
        one._replace(value=text or letters) if names_column(one, old_name) else one
        for one in document.answers
    )
    return replace(document, answers=answers)


def paste(document: Document, command: Command) -> Change:
    """Spreads cells that were `copied` in a spreadsheet, from a `row` and a `column` on.

    From a blank row on, they make new rows. Otherwise they go over those below, which the tab must
    be showing.
    """
    sheet = document.sheet(command.text("sheet"))
    index, first_column = sheet.index_of(command.text("row")), command.number("column")
    try:
        lines = list(csv.reader(StringIO(command.text("copied"), newline=""), csv.excel_tab))
    except csv.Error as error:
        raise InputError(f"that cannot be pasted: {error}") from None
    if command.is_stale:
        raise InputError("nothing was pasted, since another tab has made a change")
    if not lines:
        raise InputError("there is nothing to paste")
    stop = min(end_of_table(sheet), index + len(lines)) if any(sheet.rows[index].row.cells) else 0
    targets = sheet.rows[index : max(stop, index + 1)]
    if len(targets) > 1 and command.text("find", ""):
        raise InputError("clear “Find a row” first, or the paste would go over rows that it hides")
    new_ids = [new_id() for _ in lines[len(targets) :]]
    sheet = sheet.with_rows_added(index + len(targets), [(row_id, {}) for row_id in new_ids])
    texts = [dict(enumerate(cells or [""], first_column)) for cells in lines]
    row_ids = [*(own.id for own in targets), *new_ids]
    sheet = sheet.with_cells(dict(zip(row_ids, texts, strict=True)))
    notice = f"Pasted {counted(len(lines), 'row')}, of which {len(new_ids):,} had to be added."
    return Change(document.with_sheet(sheet), f"paste into {quoted(sheet.name)}", notice)


def add_row(document: Document, command: Command) -> Change:
    """Adds a row to a `sheet`, or to the table that `holds` something, which may be a new one."""
    holds = command.text("holds", "")
    if holds == CHANGEOVERS and not document.sheet_for(holds):
        return _first_changeovers(document)
    if holds:
        document, sheet = with_table(document, holds)
    else:
        sheet = document.sheet(command.text("sheet"))
    after = command.text("after", "")
    index = sheet.index_of(after) + 1 if after else end_of_table(sheet)
    book = book_of(document)
    texts = {}
    column = 0
    if command.text("option", ""):
        texts[book.column_with(sheet, "option") or 0] = command.text("option")
        column = book.column_with(sheet, "ratio") or 0
    side = book.column_with(sheet, "earlier value")
    if side is not None:  # A matrix has a column for each row.
        texts[side] = NEW_VALUE
        sheet = with_heading(document, sheet, NEW_VALUE)
    row_id = new_id()
    sheet = sheet.with_rows_added(index, [(row_id, texts)])
    if sheet.role == ORDERS:  # While it has only an id, the reader might take it for a note.
        sheet = sheet.with_ruling([row_id], KEEP_ROW)
    document = document.with_sheet(sheet)
    cell = {"sheet": sheet.id, "row": row_id, "column": column}
    return Change(document, f"add a row to {quoted(sheet.name)}", cell=cell)


def _first_changeovers(document: Document) -> Change:
    """Begins the table as a matrix of the book's colours, in which each change costs 1."""
    book = book_of(document).trial
    colours = book.instance.colour_names if book else ()
    rows: Rows = [USUAL_COLUMNS[CHANGEOVERS]]
    if len(colours) > 1:
        rows = [["colour", *colours]]
        rows += [[one, *(int(one != other) for other in colours)] for one in colours]
    sheet = OwnSheet.made_of(rows, CHANGEOVERS, CHANGEOVERS)
    cell = {"sheet": sheet.id, "row": sheet.rows[-1].id, "column": 1}
    notice = "These costs have the high priority, unless a rule “changeovers” gives them another."
    return Change(document.with_sheet_added(sheet), "add changeovers", notice, cell=cell)


def with_table(document: Document, holds: str) -> tuple[Document, OwnSheet]:
    """The document, and its sheet for a table. If it has none, it gets one with the usual
    header."""
    if holds not in USUAL_COLUMNS:
        raise InputError(f"a table of {quoted(holds)} cannot be begun here")
    if not document.book:
        document = replace(document, book=new_id())
    sheet = document.sheet_for(holds)
    if sheet:
        return document, sheet
    document = document.with_sheet_added(OwnSheet.made_of([USUAL_COLUMNS[holds]], holds, holds))
    return document, document.sheets[-1]


def end_of_table(sheet: OwnSheet) -> int:
    """The index at which a new row goes: at the end, but above any total or footer."""
    index = len(sheet.rows)
    while index > 1 and _is_below_the_table(sheet.rows[index - 1]):
        index -= 1
    return index


def _is_below_the_table(own: OwnRow) -> bool:
    return own.row.first_own() in vocabulary.TOTAL or body.is_footer(own.row)


def with_row(document: Document, holds: str, texts: Mapping[str, str]) -> Document:
    """The document with one more row in a table. `texts` has its cells by their columns' roles."""
    document, sheet = with_table(document, holds)
    row_id = new_id()
    document = document.with_sheet(sheet.with_rows_added(end_of_table(sheet), [(row_id, {})]))
    return with_cells(document, sheet.id, row_id, texts)


def with_cells(
    document: Document, sheet_id: str, row_id: str, texts: Mapping[str, str]
) -> Document:
    """The document with these texts in a row, by their columns' roles. A lacking column is
    added."""
    sheet = document.sheet(sheet_id)
    book = book_of(document)
    for role, text in texts.items():
        column = book.column_with(sheet, role)
        if column is None:
            column = _column_headed(document, sheet, role)
        if column is None:
            column = sheet.width
            sheet = with_heading(document, sheet, role)
        sheet = sheet.with_cell(row_id, column, text)
    return document.with_sheet(sheet)


def _header_of(document: Document, sheet: OwnSheet) -> OwnRow:
    use = book_of(document).uses.get(sheet.id)
    if not (use and use.header_lines):
        raise InputError(f"the sheet {quoted(sheet.name)} needs a header first")
    return sheet.by_line[use.header_lines[-1]]


def _column_headed(document: Document, sheet: OwnSheet, heading: str) -> int | None:
    """An empty column has no role yet, and is known only by its name."""
    names = [cell.casefold() for cell in _header_of(document, sheet).row.cells]
    return names.index(heading) if heading in names else None


def with_heading(document: Document, sheet: OwnSheet, heading: str) -> OwnSheet:
    """The sheet with a new column on its right."""
    return sheet.with_cell(_header_of(document, sheet).id, sheet.width, heading)


def add_column(document: Document, command: Command) -> Change:
    """Adds a column with a `heading`, unless another tab has just done so."""
    sheet = document.sheet(command.text("sheet"))
    heading = command.text("heading")
    if _column_headed(document, sheet, heading) is None:
        document = document.with_sheet(with_heading(document, sheet, heading))
    return Change(document, f"add the column {quoted(heading)}")


def remove_row(document: Document, command: Command) -> Change:
    """Takes a row out, unless another tab has typed into it. `cells` has it as this tab saw it."""
    sheet = document.sheet(command.text("sheet"))
    row = sheet.rows[sheet.index_of(command.text("row"))].row
    seen = list(map(as_typed, command.texts("cells")))
    if command.is_stale and list(filter(None, seen)) != list(filter(None, row.cells)):
        raise InputError("the row was not removed, since another tab has changed it")
    document = document.with_sheet(sheet.without_row(command.text("row")))
    return Change(document, f"remove row {row.line} of {quoted(sheet.name)}")


def rule_on_rows(document: Document, command: Command) -> Change:
    """Says that some rows are orders, or none, or the header. An empty `ruling` takes that back."""
    sheet = document.sheet(command.text("sheet"))
    ruling = command.text("ruling")
    if ruling not in ("", *RULINGS):
        raise InputError(f"there is no ruling {quoted(ruling)}")
    row_ids = command.texts("rows")
    for row_id in row_ids:
        sheet.index_of(row_id)  # This refuses a row that is gone.
    return Change(document.with_sheet(sheet.with_ruling(row_ids, ruling)), "say what a row is")
