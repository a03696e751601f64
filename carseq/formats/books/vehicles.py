"""From rows to cars and classes: what Renault's files and order books have in common."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import repeat
from typing import NamedTuple

from carseq.cars import Car, CarClass, Label, Option
from carseq.errors import Faults, InputError, in_column, located, quoted
from carseq.formats import notation
from carseq.formats.books.features import FeatureReader, mark_test
from carseq.formats.books.week.limits import Limits
from carseq.formats.sheets.grid import Row, column_letters
from carseq.formats.tables import value_columns
from carseq.formats.tables.codes import CodeReader
from carseq.formats.tables.reading import Reading
from carseq.formats.tables.roles import Roles
from carseq.formats.tables.table import Table
from carseq.machine.limits import within_limit
from carseq.names import folded, key


class CarReader:
    """Reads the cars of today's and yesterday's tables, with one spelling for each colour."""

    def __init__(
        self,
        options: Sequence[Option],
        coloured: bool,
        reading: Reading,
        features: FeatureReader | None = None,
    ) -> None:
        self.features = features or FeatureReader([], [], reading)
        self.coloured = coloured
        self._option_names = [option.name for option in options]
        self._reading = reading
        self._spellings: dict[str, str] = {}  # Each colour as it was first spelt.

    def cars(self, table: Table, roles: Roles, blanks: bool = True) -> list[Car]:
        """The car of each row. `blanks` says whether an option's empty cell may stand for no."""
        cars = self._cars_without_features(table, roles, blanks)
        if not roles.features:
            return cars
        features = self.features.read(table, roles)
        return [replace(car, features=own) for car, own in zip(cars, features, strict=True)]

    def _cars_without_features(self, table: Table, roles: Roles, blanks: bool) -> list[Car]:
        needed_options = self._option_reader(table, roles)
        option_columns = [*roles.options.values(), *roles.codes]
        columns = [*option_columns, roles.colour]
        # This car stands in for a bad row, so that the reading can go on to find the others.
        stand_in = Car((False,) * len(self._option_names), "" if self.coloured else None)
        known: dict[tuple[str, ...], Car] = {}  # Rows with the same cells are read once.
        cars = []
        for row in table.rows:
            cells = tuple(map(row.cell, columns))
            if cells not in known:
                with self._reading.faults.noted(table.sheet.file, row.line):
                    if not blanks and "" in map(row.cell, option_columns):
                        raise InputError("an option's cell is empty: is the file cut off?")
                    needed = needed_options(row)
                    with in_column(roles.colour):
                        known[cells] = Car(needed, self._colour(row.cell(roles.colour)))
            cars.append(known.get(cells, stand_in))
        return cars

    def _option_reader(self, table: Table, roles: Roles) -> Callable[[Row], tuple[bool, ...]]:
        """Makes a function that tells, for each option, whether a row's car needs it.

        An option has a column of marks to itself, or else is named in a column of codes.
        """
        coded = [name for name in self._option_names if key(name) not in roles.options]
        codes = CodeReader(coded, [cell for column in roles.codes for cell in table.cells(column)])
        for column in roles.options.values():
            self._reading.marks.learn(table.name(column), set(table.cells(column)))
        says_yes = {
            option_key: mark_test(table, column, self._reading)
            for option_key, column in roles.options.items()
        }

        def needed_options(row: Row) -> tuple[bool, ...]:
            needed: set[str] = set()
            for column in roles.codes:
                needed.update(codes.needs(row.cell(column)))
            for option_key, column in roles.options.items():
                if says_yes[option_key](row.cell(column)):
                    needed.add(option_key)
            return tuple(key(name) in needed for name in self._option_names)

        return needed_options

    def _colour(self, cell: str) -> str | None:
        if not self.coloured:
            return None
        if not cell:
            raise InputError("this vehicle has no colour")
        colour = str(notation.label(" ".join(cell.split())))
        return self._spellings.setdefault(folded(colour), colour)


def quantities(table: Table, column: int | None, reading: Reading) -> list[int]:
    """The quantity of each row. Without a column, or where a cell is at fault, it is 1."""
    counts = {}
    if column is not None:
        counts = value_columns.counts_in(table, column, reading, "a quantity")
    for row in table.rows:
        if column in row.merged:
            cell = f"{column_letters(column)}{row.line}"
            cause = f"the quantity in cell {cell} is merged: give each row its own"
            reading.faults.add(table.error(cause, row, column))
    found = [counts.get(row.cell(column), 1) for row in table.rows]
    with located(table.sheet.file):
        within_limit("cars", sum(found))
    return found


def unique_ids(table: Table, column: int, faults: Faults) -> list[str]:
    """The column's cells. One that is empty or repeated is noted among the faults."""
    first_line: dict[str, int] = {}
    for row in table.rows:
        id_ = row.cell(column)
        if not id_:
            faults.add(table.empty_cell(row, column))
        elif id_ in first_line:
            cause = f"id {quoted(id_)} is repeated: line {first_line[id_]} has it too"
            faults.add(table.error(cause, row, column))
        else:
            first_line[id_] = row.line
    return table.cells(column)


def _filled(table: Table, column: int) -> list[str]:
    """The column's cells. An empty one is refused."""
    for row in table.rows:
        if not row.cell(column):
            cause = (
                f"the {quoted(table.name(column))} cell is empty. If it means the same as the one "
                "above, as in a pivot table, fill it in (in Excel: Repeat All Item Labels)"
            )
            raise table.error(cause, row, column)
    return table.cells(column)


def model_labels(table: Table, column: int, cars: Sequence[Car]) -> list[str]:
    """A class label of its own for each row, from the column of models.

    A model that has several rows takes its colour into its label, and then a number if that is not
    enough: `Heron white`, `Heron red #1`, `Heron red #2`.
    """
    names = _filled(table, column)
    rows_of_model = Counter(names)
    labels = [
        f"{model} {car.colour}" if rows_of_model[model] > 1 and car.colour else model
        for model, car in zip(names, cars, strict=True)
    ]
    rows_of_label = Counter(labels)
    last_number = Counter[str]()

    def numbered(label: str) -> str:
        """The label with its next number, skipping any that a row is called already."""
        while True:
            last_number[label] += 1
            candidate = f"{label} #{last_number[label]}"
            if candidate not in rows_of_label:
                return candidate

    return [numbered(label) if rows_of_label[label] > 1 else label for label in labels]


def unrated_options(table: Table, known: set[int | None], reading: Reading) -> list[str]:
    """The names of the columns, but for those `known`, that hold marks with a yes among them.

    They look like options that lack a ratio, and must not be left out without a word.
    """
    marks = reading.marks
    names = []
    for column, name in enumerate(table.header.cells):
        if name and column not in known:
            cells = set(table.cells(column))
            if marks.are_marks(name, cells) and any(marks.meanings(name, cells).of.values()):
                names.append(name)
    return names


class Fleet(NamedTuple):
    """The cars of a table: their classes, and the sequence of class indices as they are listed."""

    classes: tuple[CarClass, ...]
    given_order: tuple[int, ...]


def grouped(cars: Sequence[Car], ids: Sequence[str], limits: Sequence[Limits] = ()) -> Fleet:
    """The fleet of a table with a row for each vehicle.

    Vehicles that are alike, in their limits too, form a class. Classes are numbered as they first
    appear.
    """
    no_limits = repeat((None, None))
    descriptions = list(zip(cars, limits or no_limits, strict=False))
    ids_of: dict[tuple[Car, Limits], list[str]] = {}
    for description, id_ in zip(descriptions, ids, strict=True):
        ids_of.setdefault(description, []).append(id_)
    within_limit("classes", len(ids_of))
    index_of = {description: index for index, description in enumerate(ids_of)}
    classes = []
    for index, ((car, car_limits), vehicles) in enumerate(ids_of.items()):
        classes.append(_car_class(index, len(vehicles), car, car_limits, tuple(vehicles)))
    return Fleet(tuple(classes), tuple(index_of[description] for description in descriptions))


def models(
    cars: Sequence[Car], labels: Sequence[str], limits: Sequence[Limits], demand: Sequence[int]
) -> Fleet:
    """The fleet of a table with a quantity in each row. Each row is a class."""
    classes = []
    sequence = []
    rows = zip(labels, demand, cars, limits, strict=True)
    for index, (label, quantity, car, car_limits) in enumerate(rows):
        classes.append(_car_class(label, quantity, car, car_limits))
        sequence += [index] * quantity
    return Fleet(tuple(classes), tuple(sequence))


def _car_class(
    label: Label, demand: int, car: Car, limits: Limits, vehicles: tuple[str, ...] = ()
) -> CarClass:
    earliest, latest = limits
    return CarClass(
        label, demand, car.options, car.colour, vehicles, car.features, earliest, latest
    )
