"""A document as one workbook, and back: the planner's own sheets, and ours for all the rest."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from carseq import InputError
from carseq.errors import located
from carseq.formats.books import flag_sheet
from carseq.formats.books.flag_sheet import name_of
from carseq.formats.books.tabs import SHEET_FLAGS
from carseq.formats.books.week import states
from carseq.formats.plans.rows import Rows
from carseq.formats.sheets.grid import Row, Sheet
from carseq.formats.tables.table import Table, table_at
from carseq.rules.shifts import BACKLOG
from carseq.values.numbers import whole_number
from workbench.serving.document.document import EMPTY_PLACE, Answer, Document, Pin, free_name
from workbench.serving.document.flags import (
    IGNORE,
    IGNORE_SHEET,
    answers_in,
    flag_for,
    rulings_of,
    with_rulings,
    without_a_column,
)
from workbench.serving.document.sheets import BUILT, ORDERS, PLAN, UNUSED, OwnSheet, new_id

LINE_HEADER = ("position", "day", "shift", "id", states.STATE, "remark")
NOT_PLANNED_YET = "not planned yet"  # This remark marks an order that only fills a free place.
_PINS_HEADER = ("id", "pinned to", "place", "first place of the line")
_EDITED = "edited"
_OWN_ROWS = {PLAN: flag_sheet.PLAN_SHEET, BUILT: flag_sheet.BUILT_SHEET}
# For each row of a flag sheet that names one of the planner's sheets, the role that it gives.
_ROLE_BY_ROW = {
    **{name_of(flag): role for role, flag in SHEET_FLAGS.items()},
    **{row_name: role for role, row_name in _OWN_ROWS.items()},
    name_of(IGNORE_SHEET): UNUSED,
}


def flag_rows(sheets: Sequence[OwnSheet], answers: Sequence[Answer]) -> Rows:
    """The rows of a flag sheet, as far as the reader heeds them."""
    # To ignore a column that has left the book does no harm, but the reader would refuse it.
    lapsed = [answer for answer in without_a_column(answers, sheets) if answer.flag == IGNORE]
    answers = [answer for answer in answers if answer not in lapsed]
    rows: Rows = [
        [*flag_sheet.HEADER, "from", "state", "may hold"],
        [flag_sheet.FORMAT_ROW, flag_sheet.FORMAT],
    ]
    for sheet in sheets:
        row_name = _OWN_ROWS.get(sheet.role) or name_of(flag_for(sheet))
        rows.append(
            [row_name, sheet.name, sheet.file, _EDITED if sheet.is_edited else "", sheet.guess]
        )
    rows += [[name_of(flag), value] for flag, value in (*rulings_of(sheets), *answers)]
    return rows


def our_sheet(rows: Rows, name: str, beside: Iterable[OwnSheet | Sheet]) -> Sheet:
    """A sheet with these rows, under a name that none of the others has."""
    return OwnSheet.made_of(rows, free_name(name, [other.name for other in beside]), UNUSED).as_read


def sheets_of(document: Document, line_rows: Rows | None = None) -> list[Sheet]:
    """All the sheets of the document's workbook. `line_rows` show the line at hand on today's
    line, which is not known while the book has faults."""
    sheets = [sheet.as_read for sheet in document.sheets]
    rows = flag_rows(document.sheets, document.answers)
    if document.line is not None:
        sheets.append(our_sheet(line_rows or _bare_line_rows(document.line), "line", sheets))
        rows.append([flag_sheet.LINE_SHEET, sheets[-1].name])
    if document.pins or document.held:
        held = [[order, BACKLOG] for order in document.held]
        sheets.append(our_sheet([_PINS_HEADER, *document.pins, *held], "pins", sheets))
        rows.append([flag_sheet.PINS_SHEET, sheets[-1].name])
    values = {
        "name": document.name,
        "now": document.now,
        "freeze": document.freeze,
        "line shorter by": document.shorter_by,
    }
    rows += [[name, value] for name, value in values.items() if value]
    rows += [["accepted doubt", doubt] for doubt in sorted(document.accepted)]
    for sheet in document.sheets:
        rows += [["open doubt", doubt, sheet.name] for doubt in sheet.doubts]
    return [*sheets, our_sheet(rows, "carseq", sheets)]


def _bare_line_rows(line: Sequence[str]) -> Rows:
    rows: Rows = [LINE_HEADER]
    for position, order in enumerate(line, 1):
        state = states.EMPTY if order == EMPTY_PLACE else states.PLANNED
        rows.append([position, None, None, order, state])
    return rows


def document_of(sheets: Sequence[Sheet], file: str) -> Document:
    """The document in a workbook that has a flag sheet.

    A sheet that the planner has added to the workbook since is unused, and has no guess yet.
    """
    flags = flag_sheet.find(sheets)
    assert flags
    settings = flag_sheet.stated_on(flags)
    line = flag_sheet.sheet_named_by(sheets, flag_sheet.LINE_SHEET)
    pins = flag_sheet.sheet_named_by(sheets, flag_sheet.PINS_SHEET)

    def values_of(row_name: str) -> list[str]:
        return [row.cell(1) for row in flags.rows if row.cell(0) == row_name]

    def value_of(row_name: str) -> str:
        return next(iter(values_of(row_name)), "")

    with located(flags.file):
        shorter_by = whole_number(value_of("line shorter by") or "0", "a number of places")
    document = Document(
        book=new_id(),
        name=value_of("name"),
        answers=tuple(answers_in(settings)),
        accepted=frozenset(values_of("accepted doubt")),
        now=value_of("now"),
        freeze=value_of("freeze"),
        shorter_by=shorter_by,
        line=_line_on(line) if line else None,
    )
    for sheet in sheets:
        if sheet not in (flags, line, pins):
            own = _own_sheet(sheet, flags, file)
            own = with_rulings(own, settings) if own.role == ORDERS else own
            document = document.with_sheet_added(own)
    return _with_pins_on(pins, document) if pins else document


def is_named_by(flags: Sheet, name: str) -> bool:
    """Whether a flag sheet says what the sheet of this name is for."""
    return _row_naming(flags, name) is not None


def _row_naming(flags: Sheet, name: str) -> Row | None:
    rows = (row for row in flags.rows if row.cell(0) in _ROLE_BY_ROW)
    return next((row for row in rows if row.cell(1) == name), None)


def lacking_sheets(flags: Sheet, sheets: Sequence[Sheet]) -> list[str]:
    """The names of the sheets that were in use, and have been renamed or removed since."""
    names = [sheet.name for sheet in sheets]
    in_use = [
        row.cell(1)
        for row in flags.rows
        if _ROLE_BY_ROW.get(row.cell(0)) or row.cell(0) in flag_sheet.PAGE_SHEETS
    ]
    return [name for name in in_use if name not in names]


def _own_sheet(sheet: Sheet, flags: Sheet, file: str) -> OwnSheet:
    row = _row_naming(flags, sheet.name)
    if not row:
        return OwnSheet.of(sheet, sheet.name, file)
    doubts = [
        other.cell(1)
        for other in flags.rows
        if other.cell(0) == "open doubt" and other.cell(2) == sheet.name
    ]
    return replace(
        OwnSheet.of(sheet, sheet.name, row.cell(2) or file),
        role=_ROLE_BY_ROW[row.cell(0)],
        is_edited=row.cell(3) == _EDITED,
        guess=row.cell(4),
        doubts=tuple(doubts),
    )


def _our_table(sheet: Sheet) -> Table:
    if not sheet.rows:
        raise InputError("this sheet has lost its header", file=sheet.file)
    return table_at(sheet, 0)


def _line_on(sheet: Sheet) -> tuple[str, ...]:
    table = _our_table(sheet)
    position, _, _, id_at, state, remark = map(table.required, LINE_HEADER)
    placed, _ = table.split_backlog()
    return tuple(
        EMPTY_PLACE if row.cell(state) == states.EMPTY else row.cell(id_at)
        for row in placed.sorted_by(position).rows
        if row.cell(remark) != NOT_PLANNED_YET
    )


def _with_pins_on(sheet: Sheet, document: Document) -> Document:
    table = _our_table(sheet)
    columns = list(map(table.required, _PINS_HEADER))
    pins = {}
    held = []
    for row in table.rows:
        order, position, place, first_place = map(row.cell, columns)
        if position == BACKLOG:
            held.append(order)
            continue
        with located(sheet.file, row.line):
            pins[order] = Pin(order, whole_number(position, "a position"), place, first_place)
    return replace(document, pins=tuple(pins.values()), held=tuple(held))
