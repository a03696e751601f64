"""Any table file's sheets.

calamine reads the values of zipped workbooks. It takes an error or an uncalculated formula for an
empty cell, knows no hidden rows, and allocates before it checks a size, so we scan the layout
first. For .xls, xlrd gives both.
"""

import io
from typing import Any

from carseq.errors import InputError, located
from carseq.formats import archive
from carseq.formats.sheets import delimited, markup, ods, xlsb, xlsx
from carseq.formats.sheets.grid import Layout, Sheet
from carseq.formats.sheets.package import Package
from carseq.formats.source import Source
from carseq.limits import within_limit

LAST_DAY = 2_957_000  # a spreadsheet's day numbers end in the year 9999


def is_workbook(source: Source) -> bool:
    if source.is_zip:
        package = Package(archive.open_zip(source))
        return any(part in package for part in ("[Content_Types].xml", "content.xml"))
    return source.is_old_office or markup.looks_like(markup.declared(source))


def sheets(source: Source) -> list[Sheet]:
    with located(source.path):
        if not (source.is_zip or source.is_old_office):
            text = markup.declared(source)
            found = markup.read(text) if markup.looks_like(text) else [delimited.read(text)]
        else:
            try:
                found = _zipped(source) if source.is_zip else _xls(source)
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


def _zipped(source: Source) -> list[Sheet]:
    import python_calamine as calamine

    package = Package(archive.open_zip(source))
    if "content.xml" in package:
        layouts = ods.layouts(package)
    else:
        main = package.links("").get("officeDocument", "xl/workbook.xml")
        layouts = (xlsb if main.endswith(".bin") else xlsx).layouts(package, main)
    within_limit("cells", sum(layout.height * layout.width for layout in layouts.values()))
    book, found = calamine.load_workbook(io.BytesIO(source.data)), []
    for about in book.sheets_metadata:
        if about.typ == calamine.SheetTypeEnum.WorkSheet:
            layout = layouts[about.name]
            layout.hidden = about.visible != calamine.SheetVisibleEnum.Visible
            values = book.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
            found.append(layout.sheet(source.path, about.name, values))
    return found


def _xls(source: Source) -> list[Sheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=source.data,
        logfile=io.StringIO(),
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
    )
    found, cells = [], 0
    for sheet in book:
        layout = Layout(hidden=bool(sheet.visibility))
        layout.hidden_rows = {r for r, row in sheet.rowinfo_map.items() if row.hidden}
        layout.hidden_columns = {c for c, column in sheet.colinfo_map.items() if column.hidden}
        layout.merges = [((a, c), (b - 1, d - 1)) for a, b, c, d in sheet.merged_cells]
        values = [
            [_xls_value(book, cell, layout, r, c) for c, cell in enumerate(sheet.row(r))]
            for r in range(sheet.nrows)
        ]
        cells = within_limit("cells", cells + sum(map(len, values)))
        found.append(layout.sheet(source.path, sheet.name, values))
    return found


def _xls_value(book: Any, cell: Any, layout: Layout, row: int, column: int) -> object:
    import xlrd

    if cell.value == "":
        return ""
    layout.holds(row, column)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#N/A")
    if style := book.format_map.get(book.xf_list[cell.xf_index].format_key):
        layout.formats[row, column] = style.format_str or "General"
    if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < LAST_DAY:
        return xlrd.xldate_as_datetime(cell.value, book.datemode)
    return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
