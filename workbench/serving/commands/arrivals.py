"""What the page says of the files that have just been taken in."""

from collections.abc import Sequence

from carseq.formats.books.flag_sheet import name_of
from carseq.formats.tables import body
from workbench.display.words import counted, listed
from workbench.serving.commands.settings import value_of
from workbench.serving.derived.book import book_of
from workbench.serving.document.document import Document
from workbench.serving.document.sheets import ORDERS, SETTINGS, OwnSheet


def what_came(taken: Sequence[OwnSheet]) -> list[str]:
    """A sentence for each file, which says what it was taken for."""
    sentences = []
    for file in dict.fromkeys(sheet.file for sheet in taken):
        roles = dict.fromkeys(sheet.role for sheet in taken if sheet.file == file and sheet.role)
        if roles:
            sentences.append(f"{file} gives the {listed(list(roles))}.")
        else:
            sentences.append(f"{file} is not used yet: say what it holds.")
    return sentences


def side_effects(before: Document, document: Document, taken: Sequence[OwnSheet]) -> list[str]:
    """What the new sheets have done to the open book, and what its answers do to them."""
    if before.book != document.book:
        return []
    roles = {sheet.role for sheet in taken}
    sentences = _sheets_gone(before, document, roles)
    if SETTINGS in roles:
        sentences += _settings_overruled(before, document)
    if ORDERS in roles and document.answers:
        sentences += _rows_left_out(document)
    return sentences


def _sheets_gone(before: Document, document: Document, new_roles: set[str]) -> list[str]:
    """The tables that went with an old workbook, and that the new one lacks."""
    kept = {sheet.id for sheet in document.sheets}
    gone = [sheet.role for sheet in before.sheets if sheet.id not in kept and sheet.role]
    lacking = [role for role in gone if role not in new_roles and not document.sheet_for(role)]
    return [f"The book has no {listed(lacking)} any more."] if lacking else []


def _settings_overruled(before: Document, document: Document) -> list[str]:
    sentences = []
    for flag, value in before.answers:
        new_value = value_of(document, flag)
        if not document.values_of(flag) and new_value != value:
            sentences.append(f"It changes your {name_of(flag)} from {value} to {new_value}.")
    return sentences


def _rows_left_out(document: Document) -> list[str]:
    orders = document.sheet_for(ORDERS)
    use = book_of(document).uses.get(orders.id) if orders else None
    by_answers = [row for row, why in use.skipped if why in (body.HIDDEN, "--where")] if use else []
    if not by_answers:
        return []
    return [f"Your earlier answers leave out {counted(len(by_answers), 'row')} of the orders."]
