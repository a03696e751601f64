"""The commands that take files in, and say what a sheet is for.

A file replaces only the tables that it brings. If the planner had edited one of those, it stays as
an unused sheet, and the page asks which is right. Only a whole book with other orders altogether
begins a new document.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

from carseq import InputError
from carseq.errors import quoted
from carseq.formats.books import settings_table
from carseq.formats.books.flag_sheet import FLAGS
from carseq.formats.settings import Settings
from carseq.names import key
from instances.weeks import made_up_week
from workbench.display.words import counted, listed
from workbench.serving.commands import arrivals, morning, sorting
from workbench.serving.commands.command import Change, Command, DroppedFile
from workbench.serving.commands.opening import OpenedFile, opened, sheets_of_tables
from workbench.serving.document.document import Document, free_name
from workbench.serving.document.sheets import (
    BUILT,
    CHANGEOVERS,
    ORDERS,
    PLAN,
    ROLES,
    SETTINGS,
    UNUSED,
    OwnSheet,
    new_id,
)

NO_FLAGS = Settings()


def take_files(document: Document, command: Command) -> Change:
    """Takes in the files that were dropped together."""
    if not command.files:
        raise InputError("no file came")
    return with_files(document, command.files)


def open_example(document: Document, command: Command) -> Change:
    """Opens a made-up week as a new book."""
    week = OpenedFile(sheets_of_tables(made_up_week().tables, "week.xlsx"))
    return Change(with_opened(Document(), [week]).document, "open the example week")


def close_book(document: Document, command: Command) -> Change:
    """Leaves the page empty, for a book that has nothing to do with this one."""
    return Change(Document(), f"close {quoted(document.name)}", "Undo brings the book back.")


def with_files(
    document: Document, files: Sequence[DroppedFile], flags: Settings = NO_FLAGS
) -> Change:
    """The document with these files. `flags` may say which sheet of a workbook holds what."""
    encoding = flags.encoding or next(iter(document.values_of("--encoding")), None)
    has_a_book = document.sheet_for(ORDERS) is not None
    opened_files = []
    for file in files:
        one = opened(file, encoding, has_a_book)
        opened_files.append(_in_its_role(one, file.role, flags) if file.role else one)
    return with_opened(document, opened_files, flags)


def _in_its_role(file: OpenedFile, role: str, flags: Settings) -> OpenedFile:
    """Of a file that is given for one table, only the sheet that has that table."""
    sheets = [*(file.document.sheets if file.document else ()), *file.sheets]
    if len(sheets) > 1:
        named = [sheet for sheet in sheets if sheet.name == sorting.name_flagged_for(role, flags)]
        likely = sorting.sorted_workbook(sheets, [], NO_FLAGS)
        sheets = named or [one for one in likely if role in (one.role, one.guess)] or sheets
    return OpenedFile([replace(sheets[0], role=role, guess="")])


def with_opened(
    document: Document, files: Sequence[OpenedFile], flags: Settings = NO_FLAGS
) -> Change:
    """The document with the sheets of these files, each in the role that it is found to have."""
    before = document
    notices = [
        f"The sheet {quoted(name)} is no longer in the workbook."
        for file in files
        for name in file.lacking
    ]
    saved = [file.document for file in files if file.document]
    if len(saved) > 1:
        raise InputError("each of two workbooks holds all of a page's work: drop in one")
    if saved:
        notices += ["Undo brings back what was open before."] if document.book else []
        document = _with_edits_set_aside(saved[0], before)
    with_roles, car_lists = _sorted_out(document, files, flags)
    orders = _orders_among(document, with_roles, car_lists, flags)
    if orders:
        with_roles = [orders, *(sheet for sheet in with_roles if sheet.id != orders.id)]
        car_lists = [sheet for sheet in car_lists if sheet.id != orders.id]
        document, notice = _made_ready_for(document, orders, with_roles, flags)
        notices.append(notice)
    document = replace(document, book=document.book or new_id())

    taken: list[OwnSheet] = []
    for sheet in with_roles:
        document = _joined(document, sheet, taken)
    # The other lists of cars are judged beside the orders that the document has now.
    if car_lists:
        judge = sorting.CarLists(document, sorting.finder_for(document.sheets, flags))
        for sheet in car_lists:
            judged = judge.sorted_out(sheet, comes_with_orders=orders is not None)
            document = _joined(document, judged, taken)
    if any(sheet.role == PLAN for sheet in taken):
        document, notice = morning.after_a_new_plan(document)
        notices.append(notice)
    notices += arrivals.side_effects(before, document, taken)
    names = list(dict.fromkeys(sheet.file for sheet in taken))
    label = f"take in {listed(names)}" if names else f"open {quoted(document.name)}"
    return Change(document, label, " ".join(filter(None, [*arrivals.what_came(taken), *notices])))


def _with_edits_set_aside(saved: Document, before: Document) -> Document:
    """A saved document, with any edited table of the same book that it does not have just so."""
    orders = saved.sheet_for(ORDERS)
    judge = sorting.CarLists(before, sorting.finder_for(before.sheets, NO_FLAGS))
    if orders and judge.knows_orders and not judge.known_cars_in(orders):
        return saved
    present = [_cells_of(sheet) for sheet in saved.sheets]
    for sheet in before.sheets:
        if sheet.is_edited and sheet.role != PLAN and _cells_of(sheet) not in present:
            name = f"old {sheet.name}" if sheet.role else sheet.name
            guess = sheet.role or sheet.guess
            saved = saved.with_sheet_added(replace(sheet, name=name, role=UNUSED, guess=guess))
    return saved


def _sorted_out(
    document: Document, files: Sequence[OpenedFile], flags: Settings
) -> tuple[list[OwnSheet], list[OwnSheet]]:
    """The sheets whose roles can be told by themselves, and the lone tables that may list cars."""
    finder = sorting.finder_for(document.sheets, flags)
    lone = [file.sheets[0] for file in files if len(file.sheets) == 1]
    lone = [sheet if sheet.role else sorting.lone_table(sheet, finder) for sheet in lone]
    given = [sheet for sheet in lone if sheet.role]
    in_workbooks = []
    for file in files:
        if len(file.sheets) > 1:
            in_workbooks += [sheet for sheet in file.sheets if sheet.role]
            others = [sheet for sheet in file.sheets if not sheet.role]
            in_workbooks += sorting.sorted_workbook(others, [*document.sheets, *given], flags)
    return given + in_workbooks, [sheet for sheet in lone if not sheet.role]


def _has_tables(sheets: Sequence[OwnSheet]) -> bool:
    return any(sheet.role not in (UNUSED, ORDERS, PLAN, BUILT) for sheet in sheets)


def _orders_among(
    document: Document, with_roles: list[OwnSheet], car_lists: list[OwnSheet], flags: Settings
) -> OwnSheet | None:
    """The sheet of today's orders, if one has come. It has no role if its workbook has a rival."""
    in_workbooks = [sheet for sheet in with_roles if sheet.role == ORDERS]
    in_workbooks += [sheet for sheet in with_roles if sheet.guess == ORDERS]
    if in_workbooks or not car_lists:
        return next(iter(in_workbooks), None)
    judge = sorting.CarLists(document, sorting.finder_for([*document.sheets, *with_roles], flags))
    judged = [judge.sorted_out(sheet, _has_tables(with_roles)) for sheet in car_lists]
    likely = [sheet for sheet in judged if sheet.role == ORDERS]
    # A plan that came with them has more columns, and a list of built orders has fewer rows.
    return min(
        likely, key=lambda sheet: (judge.has_new_positions(sheet), -len(sheet.rows)), default=None
    )


def _made_ready_for(
    document: Document, orders: OwnSheet, arriving: list[OwnSheet], flags: Settings
) -> tuple[Document, str]:
    """The document as it must be before other orders join it, and anything to tell the planner."""
    name = PurePath(orders.file).stem
    old_orders = document.sheet_for(ORDERS)
    if not old_orders:
        return replace(document, name=name), ""
    judge = sorting.CarLists(document, sorting.finder_for(document.sheets, flags))
    if _has_tables(arriving) and judge.knows_orders and not judge.known_cars_in(orders):
        notice = "None of its orders was open before, so it is a new book. Undo goes back."
        return Document(name=name), notice

    document, notice = before_new_orders(document, name)
    if _has_tables([sheet for sheet in arriving if sheet.file == orders.file]):
        # A workbook takes the place of the old one, even of the sheets that it lacks itself.
        for sheet in document.sheets:
            has_successor = sheet.role in {one.role for one in arriving} - {UNUSED}
            if sheet.file == old_orders.file and sheet.role != PLAN and not has_successor:
                document = _set_aside(document, sheet)
    elif not orders.role:
        document = _set_aside(document, old_orders)
    return document, notice


def before_new_orders(document: Document, name: str) -> tuple[Document, str]:
    """The document as it goes on to another day's orders, and anything to tell the planner."""
    document, notice = morning.with_line_kept(document)
    notices = [notice]
    if document.shorter_by:
        notices.append("The line has all its places again.")
    if document.held:
        notices.append(
            f"The backlog still holds the {counted(len(document.held), 'order')} that you put "
            "there."
        )
    return replace(document, name=name, shorter_by=0), " ".join(filter(None, notices))


def _set_aside(document: Document, sheet: OwnSheet) -> Document:
    """The document in which a sheet has given way. It stays only if it holds the planner's
    edits."""
    if not sheet.is_edited or sheet.role == PLAN:
        return document.without_sheet(sheet)
    if sheet.role == UNUSED:
        return document
    name = free_name(f"old {sheet.name}", [other.name for other in document.sheets])
    return document.with_sheet(replace(sheet, name=name, role=UNUSED, guess=sheet.role))


def _joined(document: Document, sheet: OwnSheet, taken: list[OwnSheet]) -> Document:
    """The document with one more of the sheets that came together. It joins those `taken`."""
    if sheet.role not in (UNUSED, CHANGEOVERS) and any(one.role == sheet.role for one in taken):
        sheet = replace(sheet, role=UNUSED, guess=sheet.role)
    just_taken = {one.id for one in taken}
    for old in document.sheets:
        if old.id not in just_taken and _gives_way(old, sheet, document):
            sheet = _with_rulings_of(old, sheet)
            is_alike = _cells_of(old) == _cells_of(sheet)
            document = document.without_sheet(old) if is_alike else _set_aside(document, old)
    document = document.with_sheet_added(sheet)
    taken.append(document.sheet(sheet.id))
    if sheet.role == SETTINGS:  # Each setting has one place, and the latest word counts.
        kept = [one for one in document.answers if not _is_set_on(sheet, one.flag)]
        document = replace(document, answers=tuple(kept))
    return document


def _gives_way(old: OwnSheet, new: OwnSheet, document: Document) -> bool:
    if new.role == UNUSED or old.role == UNUSED:
        return old.role == UNUSED and (old.file, old.name) == (new.file, new.name)
    if old.role == new.role == CHANGEOVERS:
        is_the_only_one = [sheet.role for sheet in document.sheets].count(CHANGEOVERS) == 1
        is_a_successor = is_the_only_one and _corner_of(old) == _corner_of(new)
        return old.name == new.name or (is_a_successor and not sorting.is_named(old, document))
    return old.role == new.role


def _corner_of(changeovers: OwnSheet) -> list[str]:
    """A changeover table's first cell says which column it is for."""
    return [key(row.cell(0)) for row in changeovers.as_read.rows[:1]]


def _cells_of(sheet: OwnSheet) -> list[dict[int, str]]:
    return [row.own() for row in sheet.as_read.rows]


def _with_rulings_of(old: OwnSheet, new: OwnSheet) -> OwnSheet:
    """The new sheet, in which each row that the planner had ruled on has that ruling again."""
    for ruled in old.rows:
        if ruled.ruling:
            alike = [own.id for own in new.rows if own.row.own() == ruled.row.own()]
            new = new.with_ruling(alike[:1], ruled.ruling) if alike else new
    return new


def _is_set_on(settings: OwnSheet, flag: str) -> bool:
    return settings_table.cell_of(settings.as_read, FLAGS[flag].field) is not None


def set_role(document: Document, command: Command) -> Change:
    """Says what a `sheet` holds. A sheet that had this `role` before stays, unused."""
    sheet = document.sheet(command.text("sheet"))
    role = command.text("role")
    if role not in (UNUSED, *ROLES):
        raise InputError(f"a sheet cannot hold {quoted(role)}")
    command.require_unchanged(sheet.role, role)
    if role == sheet.role and not sheet.guess:
        return Change(document, "")
    notice = ""
    if role == ORDERS:
        document, notice = before_new_orders(document, PurePath(sheet.file).stem)
        for rival in document.sheets:  # The planner has chosen among the sheets of one workbook.
            if rival.guess == ORDERS and rival.file == sheet.file:
                document = document.with_sheet(replace(rival, guess=""))
    document = document.with_role(sheet, role)
    if role == PLAN:
        document, notice = morning.after_a_new_plan(document)
    return Change(document, f"use {quoted(sheet.name)} for {role or 'nothing'}", notice)


def remove_sheet(document: Document, command: Command) -> Change:
    """Takes a `sheet` out of the document."""
    sheet = document.sheet(command.text("sheet"))
    if command.is_stale and command.text("version", "") != sheet.version:
        raise InputError("the sheet was not removed, since another tab has changed it")
    return Change(document.without_sheet(sheet), f"remove {quoted(sheet.name)}")
