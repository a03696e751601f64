"""Opens a table file of any format, and gives its sheets.

The library calamine reads the values of workbooks. It takes an error or an uncalculated formula for
an empty cell, knows no hidden or struck rows, and allocates before it checks a size. So we first
scan each sheet's *layout* ourselves, in the module that is named after the format.
"""

import io

from carseq.errors import InputError, located, quoted
from carseq.formats import archive
from carseq.formats.sheets import delimited, markup, ods, xls, xlsb, xlsx
from carseq.formats.sheets.grid import Sheet, SheetLayout
from carseq.formats.sheets.in_memory import InMemory
from carseq.formats.sheets.package import Package
from carseq.formats.source import PathLike, Source
from carseq.machine.limits import PLAN_COLUMNS_ADDED, within_limit
from carseq.names import key


def is_workbook(source: Source) -> bool:
    """Whether the source is made of sheets or tables, and is neither plain text nor a plain zip."""
    if isinstance(source, InMemory):
        return True
    if source.is_zip:
        package = Package(archive.open_zip(source))
        return any(part in package for part in ("[Content_Types].xml", "content.xml"))
    return source.is_old_office or markup.looks_like(markup.declared(source))


def sheets(source: Source) -> list[Sheet]:
    """All sheets of the source, hidden ones too. There is at least one."""
    if isinstance(source, InMemory):
        return [source.sheet()]
    with located(source.path):
        if source.is_zip or source.is_old_office:
            found = _workbook_or_refusal(source)
        else:
            found = _text_sheets(source)
        if not found:
            raise InputError("this workbook has no sheet")
        return found


def sheets_called(path: PathLike, encoding: str | None, name: str | None) -> list[Sheet]:
    """The file's sheets that have the name which a flag gives, or all of them if none is given."""
    found = sheets(Source.open(path, encoding))
    if name:
        found = [sheet for sheet in found if key(sheet.name) == key(name)]
        if not found:
            raise InputError(f"there is no sheet {quoted(name)}", file=path)
    return found


def first_sheet(source: Source) -> Sheet:
    """The first sheet on which a person would see something."""
    return min(sheets(source), key=lambda sheet: (sheet.hidden, not sheet.rows))


def _text_sheets(source: Source) -> list[Sheet]:
    source = markup.declared(source)
    if markup.looks_like(source):
        return markup.read(source)
    return [delimited.read(source)]


def _workbook_or_refusal(source: Source) -> list[Sheet]:
    try:
        return _workbook(source)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A damaged file fails in many ways, even by a panic in Rust.
        cause = f"not a readable workbook ({type(error).__name__})"
        raise InputError(f"{cause}: it is damaged, cut off or has a password") from None


def _workbook(source: Source) -> list[Sheet]:
    import python_calamine as calamine

    # A zipped workbook's layouts are found by the sheet's name, and those of an xls by its number.
    by_name = _zipped_layouts(source) if source.is_zip else {}
    layouts = list(by_name.values()) if source.is_zip else xls.layouts(source.data)
    spare = PLAN_COLUMNS_ADDED * sum(layout.height for layout in layouts)
    within_limit("cells", sum(layout.height * layout.width for layout in layouts), spare)

    book = calamine.load_workbook(io.BytesIO(source.data))
    found = []
    for number, metadata in enumerate(book.sheets_metadata):
        if metadata.typ == calamine.SheetTypeEnum.WorkSheet:
            layout = by_name[metadata.name] if source.is_zip else layouts[number]
            layout.hidden = metadata.visible != calamine.SheetVisibleEnum.Visible
            # The layout has the merged cells already.
            sheet = book.get_sheet_by_name(metadata.name, load_merged_cells=False)
            values = sheet.to_python(skip_empty_area=False)
            found.append(layout.sheet(source.path, metadata.name, values))
    return found


def _zipped_layouts(source: Source) -> dict[str, SheetLayout]:
    package = Package(archive.open_zip(source))
    if "content.xml" in package:
        return ods.layouts(package)
    workbook = package.links("").get("officeDocument", "xl/workbook.xml")
    if workbook.endswith(".bin"):
        return xlsb.layouts(package, workbook)
    return xlsx.layouts(package, workbook)
