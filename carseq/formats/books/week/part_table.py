"""A table of parts: a row for each stock and for each delivery."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from carseq.day.parts import Part
from carseq.errors import Finding, InputError, Remedy, quoted
from carseq.formats.settings import Settings
from carseq.formats.sheets.grid import Row, Sheet
from carseq.formats.sheets.opening import sheets_called
from carseq.formats.source import PathLike
from carseq.formats.tables import body, doubts, value_columns, vocabulary
from carseq.formats.tables.reading import Reading
from carseq.formats.tables.table import Table, table_naming
from carseq.formats.tables.vocabulary import Names
from carseq.machine.limits import within_limit
from carseq.names import folded, key

SHEET = Names(("parts",), "part teile pieces piezas componenti components materials deliveries")
_COLUMNS = {
    "part": Names(
        ("part", "part name", "part no", "part number"),
        "parts name component material item article teil bauteil sachnummer piece pieza componente",
    ),
    "when": Names(
        ("when",), "cars condition for neededby usedby wenn bedingung quand cuando quando"
    ),
    "per car": Names(
        ("per car", "per vehicle"),
        "usage qtypercar quantitypercar piecespercar jefahrzeug profahrzeug",
    ),
    "quantity": Names(
        ("quantity", "qty"),
        "pieces pcs amount count stock menge anzahl quantite cantidad quantita",
        has_unit=True,
    ),
    "arrives": Names(
        ("arrives", "arrival"),
        "delivery deliverydate arrivaldate date eta due available lieferung liefertermin ankunft "
        "datum livraison llegada consegna",
    ),
    "time": Names(("time",), "arrivaltime deliverytime uhrzeit zeit heure hora ora"),
}
_NEEDED = ("part", "when", "quantity")
# What the column `arrives` may say of a stock.
_STOCK = ("stock", "instock", "onhand", "now", "bestand", "lager")


def part_table(sheet: Sheet) -> Table | None:
    """What stands under the first row that names a part, its cars and a quantity."""
    return table_naming(sheet, [_COLUMNS[role] for role in _NEEDED])


def holds_parts(sheet: Sheet) -> bool:
    """Whether its name or its header says so beyond doubt."""
    table = part_table(sheet)
    is_sure = table is not None and any(map(_COLUMNS["part"].is_sure, table.header.cells))
    return SHEET.is_sure(sheet.name) or is_sure or (table is not None and sheet.name in SHEET)


def read_given(
    given: PathLike | Sequence[Part], settings: Settings, reading: Reading
) -> list[Part]:
    """The parts of a file, or those that a program lists."""
    if not isinstance(given, str | os.PathLike):
        if not all(isinstance(part, Part) for part in given):
            raise InputError("each of the parts must be a carseq.Part")
        return list(given)
    found = sheets_called(given, settings.encoding, settings.parts_sheet)
    return read(
        min(found, key=lambda sheet: (sheet.hidden, not holds_parts(sheet))), settings, reading
    )


def read(sheet: Sheet, settings: Settings, reading: Reading) -> list[Part]:
    """One run reports every bad row."""
    table = part_table(sheet)
    if not table:
        line = sheet.rows[0].line if sheet.rows else None
        raise InputError("parts need the header: part, when, quantity, arrives", line, sheet.file)
    table, skipped = body.visible(table, settings, reading)
    at = table.columns_by_role(_COLUMNS)
    missing = [role for role in _NEEDED if role not in at]
    if missing:
        raise table.error(f"the parts have no column {quoted(missing[0])}")
    table, no_parts = body.without_rows(table, partial(_why_no_part, table=table, at=at))
    skipped += no_parts
    if not table.rows:
        reading.doubt(table.sheet, "the table of parts has no rows, so no part limits the plan")
    table.require_whole(at[role] for role in _NEEDED)
    table.require_values(at.values())
    within_limit("rows of parts", len(table.rows))
    reading.used("parts", table, {column: role for role, column in at.items()}, skipped)
    _doubt_other_columns(table, at, settings, reading)
    with reading.faults:
        return _parts_in(_with_times_joined(table, at), at, reading)


def _why_no_part(row: Row, table: Table, at: dict[str, int]) -> str | None:
    if body.repeats_header(row, table):
        return body.HEADER
    if row.cell(at["part"]) in vocabulary.TOTAL and not row.cell(at["when"]):
        return body.TOTALS
    return body.NOTE if body.is_footer(row) and not row.cell(at["quantity"]) else None


def _doubt_other_columns(
    table: Table, at: dict[str, int], settings: Settings, reading: Reading
) -> None:
    for column in sorted(set(table.columns) - set(at.values())):
        name = table.name(column)
        if key(name) in map(key, settings.ignore):
            reading.ignored.add(key(name))
        elif value_columns.holds_dates(table, column) and "arrives" not in at:
            cause = Finding(
                f"column {quoted(name)} has dates: call it 'arrives', or every row would be in "
                "stock from the start",
                ". To leave it out, say {}",
                Remedy.naming("--ignore", name),
            )
            raise table.error(cause, column=column)
        elif name not in vocabulary.REMARK:
            doubts.about_unused_column(table, column, reading)


def _with_times_joined(table: Table, at: dict[str, int]) -> Table:
    """A time of day in a column of its own joins its date."""
    if "time" not in at or "arrives" not in at:
        return table
    rows = []
    for row in table.rows:
        cells = list(row.cells)
        if row.cell(at["arrives"]) and row.cell(at["time"]):
            cells[at["arrives"]] += f" {row.cell(at['time'])}"
        rows.append(row._replace(cells=cells))
    return replace(table, rows=rows)


def _means_stock(arrives: str) -> bool:
    """Whether a cell of arrivals is empty, has only a dash, or names the stock."""
    return not any(map(str.isalnum, arrives)) or key(arrives) in _STOCK


def _parts_in(table: Table, at: dict[str, int], reading: Reading) -> list[Part]:
    """A row may leave out the name, the cars and the pieces per car that an earlier one has
    given."""
    quantities = value_columns.counts_in(table, at["quantity"], reading, "a quantity")
    per_car = {}
    if "per car" in at:
        filled = [cell for cell in table.cells(at["per car"]) if cell]
        per_car = value_columns.counts_in(table, at["per car"], reading, "a number per car", filled)
    arrivals = {}
    if "arrives" in at:
        dated = [cell for cell in table.cells(at["arrives"]) if not _means_stock(cell)]
        arrivals = value_columns.dates_in(table, at["arrives"], reading, dated)
        value_columns.doubt_far_dates(table, at["arrives"], arrivals, reading, may_be_never=False)
    has_bad_dates = bool(reading.faults.found)  # Those have their own messages.
    parts: list[Part] = []
    earlier: dict[str, Part] = {}
    for row in table.rows:
        with reading.faults.noted(table.sheet.file, row.line):
            name, when = row.cell(at["part"]), row.cell(at["when"])
            like = earlier.get(folded(name)) if name else next(reversed(parts), None)
            if not like and not (name and when):
                cause = "a part's first row needs its name, and which cars need it"
                raise table.error(cause, row, at["when" if name else "part"])
            if not row.cell(at["quantity"]):
                raise table.error("the quantity is empty: write 0 for none", row, at["quantity"])
            is_alike = like is not None and when in ("", like.when)
            arrives = row.cell(at.get("arrives"))
            arrival = arrivals.get(arrives)
            if arrival is None and not _means_stock(arrives) and not has_bad_dates:
                cause = (
                    f"{quoted(arrives)} does not say when this delivery arrives: give its date, or "
                    "take the row out. Only a stock has an empty cell there"
                )
                raise table.error(cause, row, at["arrives"])
            part = Part(
                name=like.name if like else name,
                when=like.when if like and not when else when,
                quantity=quantities.get(row.cell(at["quantity"]), 0),
                arrives=arrival.as_earliest() if arrival else None,
                per_car=per_car.get(
                    row.cell(at.get("per car")), like.per_car if like and is_alike else 1
                ),
                source=table.sheet.where(row),
            )
            if like and is_alike and part.per_car != like.per_car:
                cause = f"an earlier row gives {like.per_car} of this part per car"
                raise table.error(cause, row, at.get("per car"))
            parts.append(part)
            earlier[folded(part.name)] = part
    return parts
