"""A planner's order book: a row per vehicle, or per model with a quantity; a column per option."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from carseq.errors import InputError, InputWarning, located, quoted
from carseq.formats import values
from carseq.formats.books import vehicles
from carseq.formats.books.tables import MAX_TITLE_ROWS, Row, Sheet, Table, sheets
from carseq.formats.members import nearest
from carseq.formats.settings import Settings
from carseq.formats.source import Source
from carseq.limits import within_limit
from carseq.model import Car, CarClass, Instance, Option

ID_COLUMNS = (
    *("id", "ident", "vehicle id", "vin", "vehicle", "car id", "car", "order id", "order no"),
    *("order number", "order", "job", "serial", "chassis", "model", "class", "name"),
)
QUANTITY_COLUMNS = ("quantity", "qty", "demand", "count", "units")
PLAN_COLUMNS = ("position", "conflicts", "overloaded")
PREVIOUS_SHEETS = ("previous", "yesterday", "previousday")
SETTINGS_SHEET = "settings"


@dataclass(frozen=True)
class OrderBook:
    """The instance, and the planner's own rows that it came from."""

    instance: Instance
    table: Table
    id_column: int


def sidecar(path: Path) -> Path:
    """Where a CSV book's ratios are looked for when none are given."""
    return path.with_suffix(".ratios.csv")


def looks_like(source: Source, settings: Settings) -> bool:
    """Whether a header that we know stands above a row as wide, with no sizes before it."""
    if settings.ratios_file:
        return True
    ids = set(map(values.key, (*ID_COLUMNS, *settings.ratios, settings.id_column or "id")))
    lines = [line for line in source.text[:100_000].split("\n") if line.strip(" \t;,")]
    rows = [re.split(r"[;,\t|]", line.replace('"', "")) for line in lines[:MAX_TITLE_ROWS]]
    for row, below in pairwise(rows):
        if row[0].lstrip().startswith(("#", "%")):
            continue
        if values.is_number((row[0].split() or [""])[0]):
            return False
        if 1 < len(row) <= len(below) and ids & set(map(values.key, row)):
            return True
    return False


def read(source: Source, settings: Settings) -> OrderBook:
    tabs = sheets(source)
    settings = _with_sheet_settings(tabs, settings)
    options, ratio_sheet = _options(source, tabs, settings)
    named = {values.key(sheet.name): sheet for sheet in tabs if source.is_zip}
    earlier = next((named[name] for name in PREVIOUS_SHEETS if name in named), None)
    others = (ratio_sheet, earlier, named.get(SETTINGS_SHEET))
    table = _orders([tab for tab in tabs if not any(tab is o for o in others)], options, settings)
    options = [replace(o, name=table.header.cells[_option_column(table, o)]) for o in options]
    colour = _named_column(table, settings.colour_column, vehicles.COLOUR_COLUMNS, options)
    quantity = _named_column(table, None, QUANTITY_COLUMNS, options)
    id_column = _named_column(table, settings.id_column, ID_COLUMNS, options)
    used = {colour, quantity, *(table.column([option.name]) for option in options)}
    if id_column is None and 0 in used:
        raise table.error("no column is called 'id': name the one with the ids with --id-column")
    id_column = id_column or 0
    table.require_width(max(column or 0 for column in {id_column, *used}))
    _require_ratios(table, {id_column, *used}, settings.ignore)
    if settings.previous:
        earlier = sheets(Source.open(settings.previous, settings.encoding))[0]
    reader = vehicles.CarReader(options, coloured=colour is not None)
    cars = reader.cars(table, table.rows, colour, blanks=True)
    ids = vehicles.unique_ids(table, table.rows, id_column)
    with located(table.sheet.file):
        fleet = (
            vehicles.grouped(cars, ids) if quantity is None else _models(table, quantity, cars, ids)
        )
        previous = _previous(earlier, reader, options, settings) if earlier else ()
        instance = Instance(
            source.path.stem,
            tuple(options),
            fleet.classes,
            previous=previous,
            given_order=fleet.given_order,
        )
        instance = settings.applied_to(instance)
    return OrderBook(instance.with_rule(settings.rule or default_rule(instance)), table, id_column)


def default_rule(instance: Instance) -> str:
    """The plant's rule for a book with any of the plant's features."""
    plain = len(instance.objectives) == 1 and not instance.previous and not instance.minds_colours
    return "windows" if plain else "renault"


def _with_sheet_settings(tabs: Sequence[Sheet], settings: Settings) -> Settings:
    """A workbook's `settings` sheet has a name and a value per row; flags come first."""
    for sheet in (
        tab for tab in tabs if not tab.delimiter and values.key(tab.name) == SETTINGS_SHEET
    ):
        for row in sheet.rows:
            name, value = values.key(row.cell(0)), row.cell(1)
            with located(sheet.file, row.line):
                if name == "batchlimit" and settings.batch_limit is None:
                    settings = replace(
                        settings, batch_limit=values.number(value, "the batch limit")
                    )
                elif name == "objectives" and not settings.objectives:
                    settings = replace(settings, objectives=re.split(r"\s*[,;>]\s*", value))
                elif name == "rule" and not settings.rule:
                    settings = replace(settings, rule=value.casefold())
                elif name not in ("batchlimit", "objectives", "rule", "setting", "name"):
                    known = "batch limit, objectives and rule"
                    raise InputError(f"unknown setting {quoted(row.cell(0))}: there are {known}")
    return settings


def _options(
    source: Source, tabs: Sequence[Sheet], settings: Settings
) -> tuple[list[Option], Sheet | None]:
    """Those of the ratio sheet or file, then those that only a flag gives."""
    path = settings.ratios_file
    if not path and not source.is_zip and sidecar(source.path).is_file():
        path = sidecar(source.path)
    candidates = (
        sheets(Source.open(path, settings.encoding)) if path else tabs if len(tabs) > 1 else []
    )
    tables = [table for sheet in candidates if (table := sheet.table(vehicles.is_ratio_header))]
    if not tables:
        bare = (s for s in candidates if path or values.key(s.name) in ("ratios", "ratio"))
        tables = [_headless(sheet) for sheet in bare]
    options = vehicles.ratio_options(tables[0]) if tables else []
    known = {values.key(option.name) for option in options}
    for name, text in settings.ratios.items():
        if values.key(name) not in known:
            options.append(Option(name, *values.ratio(text, name)))
    return options, tables[0].sheet if tables else None


def _headless(sheet: Sheet) -> Table:
    """Rows such as `sunroof,1/3,high` or `sunroof = 1/3`, with no header."""
    rows = [
        row._replace(cells=re.split(r"\s*=\s*|:\s+|\s+(?=\d+/)", row.cells[0]) + row.cells[1:])
        for row in sheet.rows
        if not row.cells[0].startswith("#")
    ]
    return Table(sheet, Row(1, ["option", "ratio", "priority"], ()), rows)


def _orders(tabs: Sequence[Sheet], options: Sequence[Option], settings: Settings) -> Table:
    wanted = {values.key(option.name) for option in options}
    ids = {values.key(name) for name in (settings.id_column or "", *ID_COLUMNS)}
    if settings.member:
        tabs = [tab for tab in tabs if values.key(tab.name) == values.key(settings.member)]
    tests = (
        lambda keys: bool(wanted) and wanted <= keys and len(keys) > 1,
        lambda keys: bool(keys & (wanted | ids)) and len(keys) > 1,
    )
    for is_header in tests:
        tables = [table for tab in tabs if (table := tab.table(is_header))]
        if len(tables) > 1:
            names = ", ".join(table.sheet.name for table in tables)
            raise InputError(f"several sheets list orders; pick one with --member: {names}")
        if tables:
            return tables[0]
    raise InputError("no header row with an id column and the options' columns was found")


def _option_column(table: Table, option: Option) -> int:
    if (column := table.column([option.name])) is None:
        hint = nearest(option.name, table.header.cells)
        raise table.error(f"option {quoted(option.name)} has a ratio but no column{hint}")
    return column


def _named_column(
    table: Table, name: str | None, usual: Sequence[str], options: Sequence[Option]
) -> int | None:
    if name:
        return None if values.key(name) == "none" else table.required(name)
    taken = {values.key(option.name) for option in options}
    return table.column(name for name in usual if values.key(name) not in taken)


def _require_ratios(table: Table, used: set[int | None], ignored: Sequence[str]) -> None:
    skipped = {*map(table.required, ignored), *(table.column([name]) for name in PLAN_COLUMNS)}
    if name := vehicles.unrated_option(table, used | skipped):
        raise table.error(
            f"option {quoted(name)} has no ratio: give one, such as "
            f"--ratio {quoted(name + '=1/3')}, or leave it out with --ignore {quoted(name)}"
        )
    if len(used - {None}) < 2:
        warnings.warn(f"{table.sheet.file}: no option has a ratio", InputWarning, stacklevel=2)


def _quantities(table: Table, column: int | None) -> list[int]:
    quantities = []
    for row in table.rows:
        with located(table.sheet.file, row.line):
            quantities.append(
                1 if column is None else values.number(row.cell(column), "a quantity")
            )
    within_limit("cars", sum(quantities))
    return quantities


def _models(table: Table, quantity: int, cars: Sequence[Car], ids: Sequence[str]) -> vehicles.Fleet:
    demand = _quantities(table, quantity)
    rows = zip(ids, demand, cars, strict=True)
    classes = tuple(CarClass(id_, count, car.options, car.colour) for id_, count, car in rows)
    return vehicles.Fleet(classes, tuple(c for c, count in enumerate(demand) for _ in range(count)))


def _previous(
    sheet: Sheet, reader: vehicles.CarReader, options: Sequence[Option], settings: Settings
) -> tuple[Car, ...]:
    """Yesterday's cars in the order built. Yesterday's plan will do: it has a row per car."""
    with located(sheet.file):
        table = _orders([sheet], options, replace(settings, member=None))
        colour = _named_column(table, settings.colour_column, vehicles.COLOUR_COLUMNS, options)
        table.require_width(max([colour or 0, *(_option_column(table, o) for o in options)]))
        is_plan = table.column(["position"]) is not None
        quantities = _quantities(table, None if is_plan else table.column(QUANTITY_COLUMNS))
        cars = reader.cars(table, table.rows, colour, blanks=True)
        return tuple(car for car, count in zip(cars, quantities, strict=True) for _ in range(count))
