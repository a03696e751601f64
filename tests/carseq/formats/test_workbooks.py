"""Every kind of workbook gives the same sheets, with what is hidden, merged or broken in them."""

import contextlib
import io
import struct
import zipfile

import openpyxl
import pytest
import xlwt
from damage import mutated
from hypothesis import given
from hypothesis import strategies as st
from planner import CASES, RATIOS, cars, read_noting

import carseq
from carseq import InputError

# Row 4 is hidden, B2:B3 is merged, and the ids are numbers shown with leading zeros.
ROWS = [
    ["id", "colour", "sunroof", "tow bar"],
    [7, "gru\u0308n", "x", None],
    [8, None, 1, "x"],
    [9, "blue", None, "x"],
    [10, "gr\u00fcn", 0, None],
]
ERROR = "#N/A"


def zipped(parts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return content.getvalue()


def parts_of(content):
    archive = zipfile.ZipFile(io.BytesIO(content))
    return {name: archive.read(name) for name in archive.namelist()}


def xlsx(rows, **others):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell in book.active["A"][1:]:
        cell.number_format = "000"
    if not others:
        book.active.merge_cells("B2:B3")
        book.active.row_dimensions[4].hidden = True
    for name, lines in others.items():
        sheet = book.create_sheet(name.removeprefix("hidden_"))
        sheet.sheet_state = "hidden" if name.startswith("hidden_") else "visible"
        for line in lines:
            sheet.append(line)
    book.save(content := io.BytesIO())
    return content.getvalue()


def xls(rows):
    book = xlwt.Workbook()
    sheet, padded = book.add_sheet("orders"), xlwt.easyxf(num_format_str="000")
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            if value == ERROR:
                sheet.row(r).set_cell_error(c, 0x2A)
            elif (r, c) == (1, 1):
                sheet.write_merge(1, 2, 1, 1, value)
            elif value is not None:
                sheet.write(r, c, value, *([] if c else [padded]))
    sheet.row(3).hidden = True
    book.save(content := io.BytesIO())
    return content.getvalue()


def xlsb(rows):
    def record(kind, body=b""):
        sizes = (
            bytes([n]) if n < 128 else bytes([n & 127 | 128, n >> 7]) for n in (kind, len(body))
        )
        return b"".join(sizes) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def links(*targets):
        base = "http://schemas.openxmlformats.org/"
        each = (
            f'<Relationship Id="rId{k}" Type="{base}officeDocument/2006/relationships/{kind}" '
            f'Target="{target}"/>'
            for k, (kind, target) in enumerate(targets, 1)
        )
        space = f"{base}package/2006/relationships"
        return f'<Relationships xmlns="{space}">{"".join(each)}</Relationships>'

    sheet = record(129) + record(148, struct.pack("<4I", 0, 4, 0, 3)) + record(145)
    for r, row in enumerate(rows):
        sheet += record(0, struct.pack("<IIHBBBI", r, 0, 300, 0, 0x10 * (r == 3), 0, 0))
        for c, value in enumerate(row):
            start = struct.pack("<II", c, not c)
            if value == ERROR:
                sheet += record(3, start + b"\x2a")
            elif isinstance(value, str):
                sheet += record(6, start + text(value))
            elif value is not None:
                sheet += record(5, start + struct.pack("<d", value))
    sheet += record(146) + record(177, struct.pack("<I", 1))
    sheet += record(176, struct.pack("<4I", 1, 2, 1, 1)) + record(178) + record(130)
    styles = record(278) + record(615, struct.pack("<I", 1)) + record(44, b"\xa4\0" + text("000"))
    styles += record(616) + record(617, struct.pack("<I", 2))
    styles += b"".join(record(47, struct.pack("<HH12x", 0, id_)) for id_ in (0, 164))
    listed = record(156, struct.pack("<II", 0, 1) + text("rId1") + text("orders"))
    return zipped(
        {
            "[Content_Types].xml": (
                '<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">'
                '<Default Extension="bin" '
                'ContentType="application/vnd.ms-excel.sheet.binary.macroEnabled.main"/></Types>'
            ),
            "_rels/.rels": links(("officeDocument", "xl/workbook.bin")),
            "xl/_rels/workbook.bin.rels": links(
                ("worksheet", "worksheets/sheet1.bin"), ("styles", "styles.bin")
            ),
            "xl/workbook.bin": record(131)
            + record(143)
            + listed
            + record(144)
            + record(157, bytes(26))
            + record(132),
            "xl/styles.bin": styles + record(618) + record(279),
            "xl/worksheets/sheet1.bin": sheet,
        }
    )


def marked_up(rows, row_tag, cell):
    lines = ("".join(cell(r, c, v) for c, v in enumerate(row)) for r, row in enumerate(rows))
    return "".join(row_tag(r == 3, line) for r, line in enumerate(lines))


def shown(column, value):
    return "" if value is None else f"{value:03}" if not column and value != "id" else value


def ods(rows, repeat=""):
    def cell(r, c, value):
        if value is None:
            return f"<table:{'covered-' * ((r, c) == (2, 1))}table-cell/>"
        given = 'office:value-type="string"' + ' table:number-rows-spanned="2"' * ((r, c) == (1, 1))
        if value == ERROR:
            given += ' table:formula="of:=NA()" office:string-value="" calcext:value-type="error"'
        elif isinstance(value, int):
            given = f'office:value-type="float" office:value="{value}"'
        return f"<table:table-cell {given}><text:p>{shown(c, value)}</text:p></table:table-cell>"

    def row_tag(hidden, line):
        given = 'table:visibility="filter"' if hidden else repeat
        return f"<table:table-row {given}>{line}</table:table-row>"

    parts = parts_of((CASES / "workbook.ods").read_bytes())
    spaces = " ".join(f'xmlns:{n}="urn:{n}"' for n in ("office", "table", "text", "calcext"))
    parts["content.xml"] = (
        f'<office:document-content {spaces}><table:table table:name="orders">'
        f"{marked_up(rows, row_tag, cell)}</table:table></office:document-content>"
    )
    return zipped(parts)


def html(rows):
    def cell(r, c, value):
        return (
            "" if (r, c) == (2, 1) else f"<td{' rowspan=2' * ((r, c) == (1, 1))}>{shown(c, value)}"
        )

    body = marked_up(rows, lambda hidden, line: f"<tr{' style=display:none' * hidden}>{line}", cell)
    return f"<html><style>td {{}}</style><table>{body}</table>".encode()


def web_archive(rows):
    return b"MIME-Version: 1.0\nContent-Type: text/html; charset=utf-8\n\n" + html(rows)


def excel_2003(rows):
    def cell(r, c, value):
        given = f'ss:Index="{c + 1}"' + ' ss:MergeDown="1"' * ((r, c) == (1, 1))
        return "" if value is None else f"<Cell {given}><Data>{shown(c, value)}</Data></Cell>"

    body = marked_up(rows, lambda hidden, line: f'<Row ss:Hidden="{hidden:d}">{line}</Row>', cell)
    space = '"urn:schemas-microsoft-com:office:spreadsheet"'
    return (
        f'<?xml version="1.0"?>\n<Workbook xmlns={space} xmlns:ss={space}>'
        f'<Worksheet ss:Name="orders"><Table>{body}</Table></Worksheet></Workbook>'
    ).encode()


KINDS = pytest.mark.parametrize("kind", [xlsx, xls, xlsb, ods, html, web_archive, excel_2003])


@pytest.fixture
def read(tmp_path):
    def read(content, **settings):
        (tmp_path / "book.xls").write_bytes(content)
        return read_noting(tmp_path / "book.xls", **settings)

    return read


@KINDS
def test_merged_cells_hidden_rows_and_leading_zeros(read, kind):
    instance, said = read(kind(ROWS), **RATIOS)
    assert cars(instance) == ["grün 10", "grün 11", "blue 01", "grün 00"]
    assert instance.classes[0].vehicles == ("007",)
    assert "line 4: 1 row is hidden" in said and "--hidden-rows skip" in said
    instance, said = read(kind(ROWS), hidden_rows="skip", **RATIOS)
    assert (cars(instance), said) == (["grün 10", "grün 11", "grün 00"], "")


@KINDS
def test_an_error_is_no_empty_cell(read, kind):
    with pytest.raises(InputError, match="cell D5 holds the error #N/A"):
        read(kind([*ROWS[:4], [10, "red", 0, ERROR]]), **RATIOS)


@KINDS
def test_a_file_that_is_cut_off(read, kind):
    content = kind(ROWS)
    with pytest.raises(InputError):
        read(content[: len(content) // 3 if kind is xls else -40], **RATIOS)


@pytest.mark.parametrize("kind", [xlsx, xlsb, ods])
@given(data=st.data())
def test_a_damaged_part_is_read_or_refused(tmp_path_factory, kind, data):
    parts, path = parts_of(kind(ROWS)), tmp_path_factory.getbasetemp() / "damaged.xlsx"
    name = data.draw(st.sampled_from([n for n in sorted(parts) if "docProps" not in n]))
    path.write_bytes(zipped(parts | {name: mutated(data, parts[name])}))
    with contextlib.suppress(InputError):
        assert read_noting(path, **RATIOS)[0].cars <= 4


def test_formulas_without_a_value(read):
    with pytest.raises(InputError, match="cell B3 has the formula '=B2' and no saved value"):
        carseq.read(CASES / "formula-no-value.xlsx", **RATIOS)
    parts = parts_of(xlsx([*ROWS[:4], [10, "red", "=C3"]]))
    sheet = (
        parts["xl/worksheets/sheet1.xml"].replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
    )

    def saved_as(value):
        return zipped(parts | {"xl/worksheets/sheet1.xml": sheet.replace(b"<v></v>", value)})

    assert cars(read(saved_as(b"<v>1</v>"), **RATIOS)[0])[-1] == "red 10"
    with pytest.raises(InputError, match="cell C5 has the formula"):
        read(saved_as(b"<v>0</v>"), **RATIOS)


def test_a_broken_cell_that_is_not_used_does_no_harm(read):
    rows = [[*ROWS[0], "note"], *ROWS[1:4], [10, "red", 0, None, "=1/0"]]
    assert read(xlsx(rows), **RATIOS)[0].cars == 4


def test_sizes_are_checked_before_they_are_allocated(read):
    parts = parts_of(xlsx(ROWS))
    name = "xl/worksheets/sheet1.xml"
    for corner, message in ((b"XFD1048576", "too many columns"), (b"ZZ1048576", "too many cells")):
        with pytest.raises(InputError, match=message):
            read(zipped(parts | {name: parts[name].replace(b'"C5"', b'"%s"' % corner)}))
    with pytest.raises(InputError, match="too many"):
        read(ods(ROWS, repeat='table:number-rows-repeated="900000000"'))
    with pytest.raises(InputError, match="too many columns"):
        read(b"<table><tr><td colspan=999999999>id</table>")


BOOK = [["id", "colour", "sunroof"], ["A1", "red", "x"], ["A2", "blue", None]]
OLD, NEW = ([["option", "ratio"], ["sunroof", ratio]] for ratio in ("2 in 3", "1 in 4"))


@pytest.mark.parametrize(
    ("sheets", "ratio", "warning"),
    [
        ({"hidden_ratios": OLD, "stations": NEW}, "1/4", ""),
        ({"hidden_ratios": OLD, "Normy": [["Stanowisko", "Norma"], ["sunroof", "1/4"]]}, "1/4", ""),
        ({"hidden_ratios": OLD}, "2/3", "is hidden, and gives the ratios"),
        ({"old": OLD, "ratios": NEW}, "1/4", "--ratios-sheet 'old'"),
        (
            {"hidden_monday": BOOK, "ratios": NEW, "Readme": [["Ask the planning office"]]},
            "1/4",
            "",
        ),
        (
            {"ratios": NEW, "Ustawienia": [["Limit partii", 2]]},
            "1/4",
            "--settings-sheet 'Ustawienia'",
        ),
        ({"ratios": NEW, "Parameter": [["Werk", "Nord"], ["Farbserie", 2]]}, "1/4", "'Farbserie'"),
    ],
)
def test_which_sheet_gives_the_ratios(read, sheets, ratio, warning):
    instance, said = read(xlsx(BOOK, **sheets))
    assert instance.options[0].ratio == ratio
    assert warning in said and bool(said) == bool(warning)


@pytest.mark.parametrize(
    "sheets",
    [
        {"Parameters": [["batch limit", 2], ["objectives", "colour, high"]]},
        {"Einstellungen": [["Name", "Wert"], ["Max. Farbblock", 2], ["Ziele", "Farbe > hoch"]]},
        {"Sheet3": [["Batch limit", "Objectives"], [2, "colour, high"]]},
    ],
)
def test_settings_on_a_sheet(read, sheets):
    instance, said = read(xlsx(BOOK, ratios=NEW, **sheets))
    assert (instance.batch_limit, instance.objectives[0], said) == (2, "colour_changes", "")


def test_several_sheets_of_orders(read):
    content = xlsx(BOOK, ratios=NEW, Tuesday=BOOK[:2])
    with pytest.raises(InputError, match="pick one with --sheet: Sheet, Tuesday"):
        read(content)
    for setting in ("sheet", "member"):
        instance, said = read(content, **{setting: "tuesday"})
        assert (instance.cars, said) == (1, "")
    assert len(read(content, previous_sheet="Tuesday")[0].previous) == 1
    assert len(read(xlsx(BOOK, ratios=NEW, Vortag=BOOK))[0].previous) == 2
