"""The document for the book and the flags that `carseq serve` was started with."""

import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from carseq import InputError
from carseq.formats import notation
from carseq.formats.books.flag_sheet import SHEET_BY_FILE
from carseq.formats.detect import members_unless_a_book
from carseq.formats.settings import Settings, is_none
from carseq.formats.source import Source, sidecar
from instances.lookup import path_of
from workbench.inputs import Inputs
from workbench.serving.commands import files, settings, sorting
from workbench.serving.commands.command import DroppedFile
from workbench.serving.commands.opening import OpenedFile, sheets_of_instance
from workbench.serving.document.document import Document
from workbench.serving.document.flags import answers_in, with_rulings
from workbench.serving.document.sheets import (
    CHANGEOVERS,
    ORDERS,
    PARTS,
    PREVIOUS,
    RATIOS,
    RULES,
    SHIFTS,
)

# For each setting that names a file, the role that this gives it.
_ROLE_BY_SETTING = {
    "ratios_file": RATIOS,
    "rules": RULES,
    "shifts": SHIFTS,
    "parts": PARTS,
    "changeovers": CHANGEOVERS,
    "previous": PREVIOUS,
}


def document_for(name: str, inputs: Inputs) -> Document:
    """A book's faults do not stop this, since the page is there to mend them."""
    flags = Settings(**inputs.settings)
    path = path_of(name)
    with warnings.catch_warnings(action="ignore"):
        source = Source.open(path, flags.encoding) if path and not path.is_dir() else None
        if source and members_unless_a_book(source) is None:
            return _with_flags(_with_other_files(_book_in(source, flags), name, inputs), flags)
        instance = inputs.open(name, tell=False).instance
    converted = OpenedFile(sheets_of_instance(instance, f"{instance.name}.xlsx"))
    return files.with_opened(Document(), [converted]).document


def _dropped(path: Path, role: str = "") -> DroppedFile:
    return DroppedFile(path.name, Source.open(path).data, role)


def _book_in(source: Source, flags: Settings) -> Document:
    """The book's own file. A flag for a sheet of another file must not be looked for in it."""
    elsewhere = {sheet: None for file, sheet in SHEET_BY_FILE.items() if getattr(flags, file)}
    own_flags = replace(flags, sheet=flags.sheet or flags.member, **elsewhere)  # type: ignore[arg-type]
    file = DroppedFile(source.path.name, source.data)
    document = files.with_files(Document(), [file], own_flags).document
    if len(document.sheets) == 1 and document.sheets[0].role != ORDERS:
        document = document.with_role(document.sheets[0], ORDERS)
    return replace(document, name=document.name or source.path.stem)


def _with_other_files(document: Document, name: str, inputs: Inputs) -> Document:
    """The document with the files that flags or rules name, and with the book's sidecars."""
    flags = Settings(**inputs.settings)
    book = path_of(name)
    assert book
    paths: dict[Path, str] = {}
    for setting, role in _ROLE_BY_SETTING.items():
        flagged = getattr(flags, setting)
        is_wanted = not document.sheet_for(role) and not is_none(
            sorting.name_flagged_for(role, flags)
        )
        if flagged:
            paths[flagged] = role
        elif is_wanted and role != PREVIOUS and sidecar(book, role).is_file():
            paths[sidecar(book, role)] = role
    with suppress(InputError):  # Only a reading finds the files that rules name.
        read = inputs.as_saved(name).book
        for use in read.reading.tables if read else ():
            file = Path(use.table.sheet.path)
            if use.holds == CHANGEOVERS and file != book:
                paths.setdefault(file, CHANGEOVERS)
    if not paths:
        return document
    dropped = [_dropped(path, role) for path, role in paths.items()]
    return files.with_files(document, dropped, flags).document


def _with_flags(document: Document, flags: Settings) -> Document:
    """The document with the other flags, each in the one place where it belongs."""
    orders = document.sheet_for(ORDERS)
    if orders:
        document = document.with_sheet(with_rulings(orders, flags))
    for option, text in flags.ratios.items():
        document = settings.with_ratio(document, option, *notation.ratio(text, option))
    # A weight can find its rule only once the other flags have made the book readable.
    for answer in answers_in(flags):
        document = settings.with_answer(document, answer)
    return document
