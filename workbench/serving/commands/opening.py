"""From a dropped file's bytes to sheets, which have no roles yet. No file on disk is touched."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePath
from typing import NamedTuple

from carseq import InputError, Instance
from carseq.errors import located
from carseq.formats import jsonfile, native
from carseq.formats.books import flag_sheet
from carseq.formats.books.tabs import SUMMARY_TITLE
from carseq.formats.conversion import losses, tabs_of
from carseq.formats.detect import members_unless_a_book
from carseq.formats.members import pick
from carseq.formats.plans.rows import Rows, plan_rows
from carseq.formats.sheets.opening import sheets
from carseq.formats.source import Source
from workbench.outputs import USE_OF_PARTS
from workbench.serving.commands.command import DroppedFile
from workbench.serving.derived.book import doubts_among
from workbench.serving.document import workbook
from workbench.serving.document.document import Document, free_name
from workbench.serving.document.sheets import PLAN, UNUSED, OwnSheet, as_typed

LONGEST_NAME = 200  # A file's name is cut to so many characters.
# A file with another ending that is no instance may still be a list, or a table of something.
_INSTANCE_ENDINGS = (".json", ".dzn", ".param", ".mix", ".zip")


class OpenedFile(NamedTuple):
    """A file's sheets. One that the page saved is a whole `document`, and its `sheets` are then
    those that were added to it since. It is `lacking` those that were renamed or removed."""

    sheets: list[OwnSheet]
    document: Document | None = None
    lacking: Sequence[str] = ()


def opened(file: DroppedFile, encoding: str | None, has_a_book: bool) -> OpenedFile:
    """The file's sheets. An instance in a format for researchers becomes those of an order book."""
    name = as_typed(file.name.replace("\\", "/").rpartition("/")[2])[:LONGEST_NAME] or "file"
    source = Source(Path(name), file.content, encoding)
    with warnings.catch_warnings(record=True, action="always") as caught, located(name):
        converted = None if file.role else _of_an_instance(source, has_a_book)
        if converted:
            return OpenedFile(converted)
        found = sheets(source)
    flags = flag_sheet.find(found)
    if flags:
        document = workbook.document_of(found, name)
        added = [own for own in document.sheets if not workbook.is_named_by(flags, own.name)]
        for own in added:
            document = document.without_sheet(own)
        return OpenedFile(added, document, workbook.lacking_sheets(flags, found))

    # The other sheets of a plan's workbook are reports, and are made anew for each download.
    reports = [sheet for sheet in found if sheet.rows and sheet.rows[0].cell(0) == SUMMARY_TITLE]
    if reports:
        reports += [sheet for sheet in found if sheet.name == USE_OF_PARTS]
    doubts = tuple(dict.fromkeys(doubt.what for doubt in doubts_among(caught)))
    own_sheets: list[OwnSheet] = []
    for sheet in found:
        if sheet.rows and sheet not in reports:
            taken = [own.name for own in own_sheets]
            own = OwnSheet.of(sheet, free_name(sheet.name or PurePath(name).stem, taken), name)
            own_sheets.append(replace(own, doubts=doubts))
    if not own_sheets:
        raise InputError("there is nothing in it", file=name)
    return OpenedFile(own_sheets)


def _of_an_instance(source: Source, has_a_book: bool) -> list[OwnSheet] | None:
    """The sheets for a file that holds an instance or a result, or None for a table."""
    name = str(source.path)
    try:
        members = members_unless_a_book(source)
        if members is None:
            return None
        instance = pick(members, None) if len(members) == 1 else None
    except InputError:
        if source.path.suffix.lower() in _INSTANCE_ENDINGS:
            raise
        return None
    instance = instance or pick(members, None)  # This refuses a collection.
    plan = _plan_in(source)
    if plan and has_a_book:
        return [plan]
    return [*sheets_of_instance(instance, name), *filter(None, [plan])]


def _plan_in(source: Source) -> OwnSheet | None:
    """The plan of a saved result."""
    with suppress(InputError):
        if not source.is_zip and jsonfile.looks_like(source):
            result = native.result_from_json(jsonfile.parse(source))
            return _made_for(str(source.path), "plan", plan_rows(result), PLAN)
    return None


def sheets_of_instance(instance: Instance, file: str) -> list[OwnSheet]:
    """An instance as an order book, which is all that the page can edit."""
    lost = losses(instance, "xlsx")
    if lost:
        raise InputError(f"an order book cannot hold this instance's {', '.join(lost)}")
    return sheets_of_tables(tabs_of(instance), file)


def sheets_of_tables(tables: Mapping[str, Rows], file: str) -> list[OwnSheet]:
    """Tables by their names, as if they were the sheets of a file."""
    return [_made_for(file, name, rows, UNUSED) for name, rows in tables.items()]


def _made_for(file: str, name: str, rows: Rows, role: str) -> OwnSheet:
    return replace(OwnSheet.made_of(rows, name, role), file=file, is_edited=False)
