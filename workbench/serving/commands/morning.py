"""The commands of a morning: handing a plan out, and saying what is built and what is frozen."""

from collections import Counter
from dataclasses import replace
from datetime import timedelta

from carseq import InputError
from carseq.errors import quoted
from carseq.formats.plans.built import table_of
from carseq.formats.plans.rows import plan_rows
from carseq.formats.tables import roles
from carseq.values.numbers import whole_number
from workbench.display.words import counted
from workbench.serving.commands import tables
from workbench.serving.commands.command import Change, Command
from workbench.serving.derived.line import (
    Line,
    as_stored,
    line_of,
    places_left_unused,
    require_day,
    required_line,
)
from workbench.serving.derived.morning import morning_of
from workbench.serving.document.document import EMPTY_PLACE, Document
from workbench.serving.document.sheets import (
    BUILT,
    MADE_HERE,
    PLAN,
    UNUSED,
    OwnSheet,
    as_typed,
    new_id,
)

HANDED_OUT = "The line at hand now counts as the plan that was handed out."
ONE_MINUTE = timedelta(minutes=1)


def _plan_sheet(line: Line, name: str, role: str) -> OwnSheet:
    """The line as a plan's file has it: with its past, its days, and the planner's own columns."""
    return OwnSheet.made_of(plan_rows(line.result, line.fit.instance.own_rows), name, role)


def handed_out(document: Document) -> Document:
    """The document in which the line at hand is the plan that was handed out."""
    line = required_line(document)
    for role in (PLAN, BUILT):  # The new plan has all that these said.
        old = document.sheet_for(role)
        document = document.without_sheet(old) if old else document
    document = document.with_sheet_added(_plan_sheet(line, "handed out", PLAN))
    document = replace(document, line=None, now="" if line.morning.built else document.now)
    require_day(document)
    places = morning_of(document).places
    pins = [places.pin(order, position) for order, position in line.fit.pins.items()]
    return replace(document, pins=(*pins, *line.lapsed_pins))


def hand_out(document: Document, command: Command) -> Change:
    """Makes the line at hand the plan from which the next steps are counted."""
    if command.is_stale:
        raise InputError("nothing was handed out, since another tab has made a change")
    fault = required_line(document).batch_fault
    if fault:
        raise InputError(f"mend the plan first: {fault}")
    return Change(handed_out(document), "hand out the plan", HANDED_OUT)


def with_line_kept(document: Document) -> tuple[Document, str]:
    """Keeps the line at hand as a plan while the book still has its orders, and says so.

    Tomorrow needs the plan that the plant has followed. If there is an older one too, only the
    planner knows which that is, so the page asks.
    """
    line = line_of(document)
    if not line or document.line is None:
        return document, ""
    if line.morning.plan is None:
        return handed_out(document), HANDED_OUT
    if tuple(line.fit.cars) == as_stored(line.morning.plan):
        return document, ""
    for sheet in document.sheets:
        if is_kept_line(sheet):
            document = document.without_sheet(sheet)
    return document.with_sheet_added(
        replace(_plan_sheet(line, "last line", UNUSED), guess=PLAN)
    ), ""


def is_kept_line(sheet: OwnSheet) -> bool:
    """Whether a sheet is a line that `with_line_kept` has kept, and still asks about."""
    return sheet.guess == PLAN and sheet.file == MADE_HERE


def after_a_new_plan(document: Document) -> tuple[Document, str]:
    """Makes a plan that has just come the line at hand. Pins stay only where they agree with it."""
    old_pins, old_held = document.pins, document.held
    document = replace(document, line=None, pins=(), held=(), shorter_by=0)
    built = document.sheet_for(BUILT)
    line = line_of(document)
    if built and line and line.morning.built and not line.morning.newly_built:
        document = document.without_sheet(built)  # The plan knows all of these as built.
        line = line_of(document)
    notices = []
    if line:
        document = replace(document, shorter_by=places_left_unused(line.morning))
        line = required_line(document)
        position_by_pin = {pin: line.morning.places.position_of(pin) or 0 for pin in old_pins}
        cars = dict(enumerate(line.fit.cars, 1))
        pins = [pin for pin, position in position_by_pin.items() if cars.get(position) == pin.order]
        held = (Counter(old_held) & Counter(line.backlog)).elements()
        document = replace(document, pins=tuple(pins), held=tuple(held))
    if document.shorter_by:
        notices.append(
            f"It leaves the last {counted(document.shorter_by, 'place')} of the shifts unused, and "
            "so does the line, until you press “Use all places”."
        )
    let_go = len(old_pins) + len(old_held) - len(document.pins) - len(document.held)
    if let_go:
        notices.append(f"It has let go of {counted(let_go, 'pin')}.")
    return document, " ".join(notices)


def _with_a_plan_handed_out(document: Document) -> tuple[Document, str]:
    """What is built is counted from a plan. If none was handed out, it is the line at hand."""
    line = line_of(document)
    if line and line.morning.plan is None:
        return handed_out(document), HANDED_OUT
    return document, ""


def _require_a_sound_morning(document: Document) -> None:
    """Refuses a change that would only leave the planner with a fault, and without the line."""
    faults = [issue for issue in morning_of(document).issues if issue.is_fault]
    if faults:
        raise InputError(faults[0].finding.what)


def _moved_on(before: Document, document: Document, label: str, notice: str) -> Change:
    """The change to a document whose line has come further. The frozen places stay the same ones,
    so those that are now past are frozen no longer."""
    old_line, line = line_of(before), line_of(document)
    if not (old_line and line and old_line.frozen):
        return Change(document, label, notice)
    gone = line.morning.places_gone - old_line.morning.places_gone
    if gone > 0 and (not line.frozen or document.freeze.isdecimal()):
        left = max(0, old_line.frozen - gone)
        document = replace(document, freeze=str(left) if left else "")
        notice += "" if left else " The frozen cars are past, so none is frozen now."
    return Change(document, label, notice.strip())


def set_now(document: Document, command: Command) -> Change:
    """Says which day, shift or time the line has reached. An empty `text` takes that back."""
    text = as_typed(command.text("text"))
    command.require_unchanged(document.now, text)
    if text == document.now:
        return Change(document, "")
    before, notice = _with_a_plan_handed_out(document)
    document = replace(before, now=text)
    if morning_of(before).day and text:
        _require_a_sound_morning(document)
    built = document.sheet_for(BUILT)
    if built and text:
        notice += f" Only the orders in {quoted(built.name)} count as built by then."
    return _moved_on(before, document, "say how far the line has come", notice.strip())


def set_freeze(document: Document, command: Command) -> Change:
    """Freezes a number of cars, or the shifts that a `text` names."""
    text = as_typed(command.text("text"))
    command.require_unchanged(document.freeze, text)
    document = replace(document, freeze=text)
    faults = required_line(document).issues if text else []
    if faults:
        raise InputError(faults[0].finding.what)
    return Change(document, "freeze cars" if text else "unfreeze all cars")


def built_up_to(document: Document, command: Command) -> Change:
    """Marks the line at hand as built, up to and including an `order`."""
    order = command.text("order")
    if command.is_stale:
        raise InputError("nothing was marked, since another tab has made a change")
    before, notice = _with_a_plan_handed_out(document)
    line = required_line(before)
    if order not in line.fit.cars or order == EMPTY_PLACE:
        raise InputError(f"{quoted(order)} is not on the line")
    places = line.fit.cars[: line.fit.cars.index(order) + 1]
    document = _with_built(before, [car for car in places if car != EMPTY_PLACE])
    if document.now or EMPTY_PLACE in places:  # A count of cars then does not tell the time.
        document = replace(document, now=_time_behind(line, len(places)) or document.now)
    _require_a_sound_morning(document)
    return _moved_on(before, document, f"mark the cars up to {order} as built", notice)


def _time_behind(line: Line, places: int) -> str:
    """The first minute at which so many of the line's places have started, if the shifts have
    hours."""
    day = line.fit.instance
    if not day.calendar:
        return ""
    position = day.built + places - 1
    index = day.shifts.index(day.calendar.shift_at(position))
    hours = day.calendar.hours[index]
    if not hours:
        return ""
    cars = day.shifts[index].cars
    turn = cars - (day.calendar.cuts[index + 1] - position)
    return f"{hours.start_of(turn, cars) + ONE_MINUTE:%Y-%m-%d %H:%M}"


def mark_built(document: Document, command: Command) -> Change:
    """Marks one `order` as built, out of its turn."""
    order = command.text("order")
    document, notice = _with_a_plan_handed_out(document)
    if order not in required_line(document).morning.built:
        document = _with_built(document, [order])
        _require_a_sound_morning(document)
    return Change(document, f"mark {order} as built", notice)


def mark_not_built(document: Document, command: Command) -> Change:
    """Says that an `order` was not reached after all. It then waits first on the line."""
    order = command.text("order")
    if order not in required_line(document).morning.newly_built:
        raise InputError(f"{quoted(order)} is not among the orders built since the plan was made")
    document = _with_built(document, [])
    sheet = document.sheet_for(BUILT)
    assert sheet
    column = _id_column(document, sheet)
    for own in sheet.rows:
        if own.row.cell(column).lstrip("0") == order.lstrip("0"):  # A spreadsheet drops zeros.
            document = document.with_sheet(sheet.without_row(own.id))
    if document.line is not None and order not in document.line:
        document = replace(document, line=(order, *document.line))
    _require_a_sound_morning(document)
    return Change(document, f"mark {order} as not built")


def _id_column(document: Document, sheet: OwnSheet) -> int:
    _, column = table_of(sheet.as_read, morning_of(document).newly_built)
    return column


def _with_built(document: Document, orders: list[str]) -> Document:
    """The document with more orders in its table of built ones. A new table begins with those that
    were taken as built without one."""
    sheet = document.sheet_for(BUILT)
    if not sheet:
        rows = [[order] for order in ("id", *morning_of(document).newly_built, *orders)]
        return document.with_sheet_added(OwnSheet.made_of(rows, "built", BUILT))
    if not orders:
        return document
    use = morning_of(document).uses[sheet.id]
    column = _id_column(document, sheet)
    added = [(new_id(), {column: order}) for order in orders]
    position_at = roles.position(use.table, {column}, None) if use.table.header.cells else None
    if position_at is not None:
        last = max((whole_number(cell) for cell in use.table.cells(position_at)), default=0)
        for number, (_, texts) in enumerate(added, last + 1):
            texts[position_at] = str(number)
    return document.with_sheet(sheet.with_rows_added(tables.end_of_table(sheet), added))
