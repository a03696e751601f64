"""Any table file's sheets.

calamine reads the values of workbooks. It takes an error or an uncalculated formula for an empty
cell, knows no hidden or struck rows, and allocates before it checks a size, so we scan the layout
first.
"""

import io

from carseq.errors import InputError, located
from carseq.formats import archive
from carseq.formats.sheets import delimited, markup, ods, xls, xlsb, xlsx
from carseq.formats.sheets.grid import Sheet, SheetLayout
from carseq.formats.sheets.in_memory import InMemory
from carseq.formats.sheets.package import Package
from carseq.formats.source import Source
from carseq.machine.limits import PLAN_COLUMNS_ADDED, within_limit


def is_workbook(source: Source) -> bool:
    if isinstance(source, InMemory):
        return True
    if source.is_zip:
        package = Package(archive.open_zip(source))
        return any(part in package for part in ("[Content_Types].xml", "content.xml"))
    return source.is_old_office or markup.looks_like(markup.declared(source))


def sheets(source: Source) -> list[Sheet]:
    if isinstance(source, InMemory):
        return [source.sheet()]
    with located(source.path):
        if not (source.is_zip or source.is_old_office):
            text = markup.declared(source)
            found = markup.read(text) if markup.looks_like(text) else [delimited.read(text)]
        else:
            try:
                found = _workbook(source)
            except (InputError, KeyboardInterrupt):
                raise
            except BaseException as error:  # a damaged file fails in many ways, even by a panic
                cause = f"not a readable workbook ({type(error).__name__})"
                raise InputError(f"{cause}: it is damaged, cut off or has a password") from None
        if not found:
            raise InputError("this workbook has no sheet")
        return found


def first_sheet(source: Source) -> Sheet:
    """The first that a person would see something on."""
    return min(sheets(source), key=lambda sheet: (sheet.hidden, not sheet.rows))


def _workbook(source: Source) -> list[Sheet]:
    import python_calamine as calamine

    by_name = _zipped_layouts(source) if source.is_zip else {}
    in_order = list(by_name.values()) if source.is_zip else xls.layouts(source.data)
    spare = PLAN_COLUMNS_ADDED * sum(layout.height for layout in in_order)
    within_limit("cells", sum(layout.height * layout.width for layout in in_order), spare)
    book, found = calamine.load_workbook(io.BytesIO(source.data)), []
    for number, about in enumerate(book.sheets_metadata):
        if about.typ == calamine.SheetTypeEnum.WorkSheet:
            layout = by_name[about.name] if source.is_zip else in_order[number]
            layout.hidden = about.visible != calamine.SheetVisibleEnum.Visible
            values = book.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
            found.append(layout.sheet(source.path, about.name, values))
    return found


def _zipped_layouts(source: Source) -> dict[str, SheetLayout]:
    package = Package(archive.open_zip(source))
    if "content.xml" in package:
        return ods.layouts(package)
    main = package.links("").get("officeDocument", "xl/workbook.xml")
    return (xlsb if main.endswith(".bin") else xlsx).layouts(package, main)
