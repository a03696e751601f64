"""What the page can save: the whole document, the same files as `--out` gives, and the steps."""

from pathlib import PurePath

from carseq import InputError, Result
from carseq.formats.books.week import states
from carseq.formats.plans.rows import Rows
from carseq.formats.sheets.copying import workbook_with
from carseq.formats.sheets.writing import Formatted, Tab, workbook_bytes
from carseq.rules.shifts import BACKLOG
from workbench import outputs
from workbench.display.replanning import morning, moves
from workbench.serving.commands.advice import shorter_line_of
from workbench.serving.derived.book import book_of
from workbench.serving.derived.line import Line, line_of, required_line
from workbench.serving.derived.morning import morning_of
from workbench.serving.desk import Desk
from workbench.serving.document import workbook
from workbench.serving.document.document import EMPTY_PLACE, Document

BOOK = "book.xlsx"
STEPS = "steps.xlsx"
STEP_WIDTH = 120  # A step is a whole sentence, so its column may be this many characters wide.
SHORTER_LINE = "shorter-line.xlsx"  # This is a what-if's line without a conflict.
NAMES = ("plan.xlsx", "plan.csv", "plan.html", BOOK, STEPS, SHORTER_LINE)


def content(desk: Desk, name: str) -> bytes:
    """The content of the download that has one of the `NAMES`."""
    document = desk.document
    if name == BOOK:
        return whole_workbook(document)
    if name == STEPS:
        return _steps(required_line(document))
    result = _shorter_line(desk) if name == SHORTER_LINE else _plan(desk)
    made = outputs.content_of(result, PurePath(name).suffix, book_of(document).contents)
    return made.encode() if isinstance(made, str) else made


def _plan(desk: Desk) -> Result:
    line = required_line(desk.document)
    if line.batch_fault:
        raise InputError(f"mend the plan first: {line.batch_fault}")
    return line.with_steps(desk.result_for(line))


def _shorter_line(desk: Desk) -> Result:
    answer = desk.advice.answer if desk.advice else None
    if not (answer and answer.line):
        raise InputError("there is no line without a conflict to save")
    return shorter_line_of(answer)


def whole_workbook(document: Document) -> bytes:
    """The planner's own sheets, and ours for all else that the document holds."""
    if not document.book:
        raise InputError("no book is open")
    line = line_of(document)
    sheets = workbook.sheets_of(document, _line_rows(line) if line else None)
    uses = book_of(document).uses | morning_of(document).uses
    headers = {sheet.name: [1] for sheet in sheets[len(document.sheets) :]}
    headers |= {use.table.sheet.name: use.header_lines for use in uses.values()}
    return workbook_with(sheets, headers)


def _line_rows(line: Line) -> Rows:
    """The line at hand under `LINE_HEADER`, with its backlog."""
    rows: Rows = [workbook.LINE_HEADER]
    for index, (car, slot) in enumerate(zip(line.fit.cars, line.slots, strict=True)):
        state = states.FROZEN if index < line.frozen else states.PLANNED
        if car == EMPTY_PLACE:
            state = states.EMPTY
        remark = workbook.NOT_PLANNED_YET if index + 1 in line.positions_of_fillers else None
        day = slot.day and Formatted(slot.day, "yyyy-mm-dd")
        rows.append([slot.position, day, slot.shift, car, state, remark])
    return rows + [[None, None, None, order, BACKLOG] for order in line.backlog]


def _steps(line: Line) -> bytes:
    if not line.changes:
        raise InputError("no plan has been handed out, so there are no steps")
    numbered = enumerate(moves.steps(line.with_steps(line.result)), 1)
    rows: Rows = [["step", "what to do", "done"], *([number, text] for number, text in numbered)]
    tabs = {"steps": Tab(rows, widest=STEP_WIDTH)}
    headers, changes = morning.day_change_rows(line.changes)
    if changes:
        tabs["changes of day"] = Tab([headers, *changes])
    return workbook_bytes(tabs)
