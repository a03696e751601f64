"""From a list of vehicles to classes: what Renault's files and order books have in common."""

from collections.abc import Sequence
from typing import NamedTuple

from carseq.errors import InputError, located, quoted
from carseq.formats import values
from carseq.formats.books.tables import Row, Table
from carseq.limits import within_limit
from carseq.model import Car, CarClass, Option

RATIO_COLUMNS = ("ratio", "capacity", "limit", "n/p", "q/p")
OPTION_COLUMNS = ("option", "ident", "name", "station", "id", "feature")
PRIORITY_COLUMNS = ("priority", "prio", "level")
COLOUR_COLUMNS = ("colour", "color", "paint color", "paint colour", "paint", "couleur", "farbe")


class CarReader:
    """Reads cars from tables that have a column for each option."""

    def __init__(self, options: Sequence[Option], coloured: bool) -> None:
        self._options, self._coloured = options, coloured
        self._spellings: dict[str, str] = {}

    def cars(
        self, table: Table, rows: Sequence[Row], colour: int | None, blanks: bool
    ) -> list[Car]:
        """`blanks` says whether an empty cell may stand for "no"."""
        columns = [table.required(option.name) for option in self._options]
        known: dict[tuple[str, ...], Car] = {}
        cars = []
        for row in rows:
            cells = (*map(row.cell, columns), row.cell(colour))
            if cells not in known:
                with located(table.sheet.file, row.line):
                    known[cells] = self._car(cells, blanks)
            cars.append(known[cells])
        return cars

    def _car(self, cells: tuple[str, ...], blanks: bool) -> Car:
        *marks, colour = cells
        if not blanks and "" in marks:
            raise InputError("an option's cell is empty: is the file cut off?")
        needs = (values.mark(m, quoted(o.name)) for m, o in zip(marks, self._options, strict=True))
        if not self._coloured:
            return Car(tuple(needs))
        if not colour:
            raise InputError("this vehicle has no colour")
        colour = str(values.label(" ".join(colour.split())))
        return Car(tuple(needs), self._spellings.setdefault(colour.casefold(), colour))


def unique_ids(table: Table, rows: Sequence[Row], column: int) -> list[str]:
    lines: dict[str, int] = {}
    for row in rows:
        if not (id_ := row.cell(column)):
            raise table.error(f"the {quoted(table.header.cell(column))} cell is empty", row)
        if id_ in lines:
            raise table.error(f"id {quoted(id_)} is repeated: line {lines[id_]} has it too", row)
        lines[id_] = row.line
    return list(lines)


def unrated_option(table: Table, accounted_for: set[int | None]) -> str | None:
    """The name of any other column of marks: it would be left out of the plan without a word."""
    for column, name in enumerate(table.header.cells):
        if name and column not in accounted_for:
            cells = {row.cell(column) for row in table.rows}
            if all(map(values.is_mark, cells)) and any(values.mark(cell, "") for cell in cells):
                return name
    return None


class Fleet(NamedTuple):
    classes: tuple[CarClass, ...]
    given_order: tuple[int, ...]


def grouped(cars: Sequence[Car], ids: Sequence[str]) -> Fleet:
    """Vehicles that are alike form a class; classes are numbered as they first appear."""
    members: dict[Car, list[str]] = {}
    for car, id_ in zip(cars, ids, strict=True):
        members.setdefault(car, []).append(id_)
    within_limit("classes", len(members))
    number = {car: index for index, car in enumerate(members)}
    classes = (
        CarClass(number[car], len(vehicles), car.options, car.colour, tuple(vehicles))
        for car, vehicles in members.items()
    )
    return Fleet(tuple(classes), tuple(number[car] for car in cars))


def is_ratio_header(keys: set[str]) -> bool:
    has_ratio = bool(keys & set(RATIO_COLUMNS)) or {"q", "p"} <= keys
    return has_ratio and bool(keys & set(OPTION_COLUMNS))


def ratio_options(table: Table) -> list[Option]:
    """A row per option: its name, its ratio in one cell or in two, and perhaps its priority."""
    name_at, priority_at = table.required(*OPTION_COLUMNS), table.column(PRIORITY_COLUMNS)
    window_at = table.column(("window", "p"))
    ratio_at = table.required(*RATIO_COLUMNS, "q")
    options = []
    for row, name in zip(table.rows, unique_ids(table, table.rows, name_at), strict=True):
        with located(table.sheet.file, row.line):
            text = row.cell(ratio_at)
            if window_at is not None and values.is_number(text):
                text = f"{values.number(text, '')}/{values.number(row.cell(window_at), 'a window')}"
            options.append(
                Option(name, *values.ratio(text, name), values.priority(row.cell(priority_at)))
            )
            within_limit("options", len(options))
    return options
