"""From rows to cars and classes: what Renault's files and order books have in common."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import repeat
from typing import NamedTuple

from carseq.cars import Car, CarClass, Option
from carseq.errors import Faults, InputError, located, quoted
from carseq.formats import notation
from carseq.formats.books.features import FeatureReader, mark_test
from carseq.formats.books.week.limits import Limits
from carseq.formats.sheets.grid import column_letters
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
        self._names, self.coloured = [option.name for option in options], coloured
        self._reading, self._spellings = reading, dict[str, str]()

    def cars(self, table: Table, roles: Roles, blanks: bool = True) -> list[Car]:
        """`blanks` says whether an empty cell may stand for "no"."""
        listed = [name for name in self._names if key(name) not in roles.options]
        codes = CodeReader(listed, [cell for c in roles.codes for cell in table.cells(c)])
        for column in roles.options.values():
            self._reading.marks.learn(table.name(column), set(table.cells(column)))
        marks = {name: mark_test(table, c, self._reading) for name, c in roles.options.items()}
        columns = [*roles.options.values(), *roles.codes, roles.colour]
        known: dict[tuple[str, ...], Car] = {}
        # It stands in for a bad row, so that the reading can go on to find the others.
        cars = [Car((False,) * len(self._names), "" if self.coloured else None)] * len(table.rows)
        for k, row in enumerate(table.rows):
            cells = tuple(map(row.cell, columns))
            if cells not in known:
                with self._reading.faults.noted(table.sheet.file, row.line):
                    if not blanks and "" in cells[:-1]:
                        raise InputError("an option's cell is empty: is the file cut off?")
                    needs = {code for c in roles.codes for code in codes.needs(row.cell(c))}
                    needs |= {n for n, has in marks.items() if has(row.cell(roles.options[n]))}
                    options = tuple(key(name) in needs for name in self._names)
                    known[cells] = Car(options, self._colour(cells[-1]))
            cars[k] = known.get(cells, cars[k])
        if not roles.features:
            return cars
        own = self.features.read(table, roles)
        return [replace(car, features=features) for car, features in zip(cars, own, strict=True)]

    def _colour(self, cell: str) -> str | None:
        if not self.coloured:
            return None
        if not cell:
            raise InputError("this vehicle has no colour")
        colour = str(notation.label(" ".join(cell.split())))
        return self._spellings.setdefault(folded(colour), colour)


def quantities(table: Table, column: int | None, reading: Reading) -> list[int]:
    """Each row's. Without a column, or where a cell is at fault, it is 1."""
    counts = {}
    if column is not None:
        counts = value_columns.counts_in(table, column, reading, "a quantity")
    for row in table.rows:
        if column in row.merged:
            cell = f"{column_letters(column)}{row.line}"
            cause = f"the quantity in cell {cell} is merged: give each row its own"
            reading.faults.add(table.error(cause, row))
    found = [counts.get(row.cell(column), 1) for row in table.rows]
    with located(table.sheet.file):
        within_limit("cars", sum(found))
    return found


def unique_ids(table: Table, column: int, faults: Faults) -> list[str]:
    lines: dict[str, int] = {}
    for row in table.rows:
        id_ = row.cell(column)
        if not id_ or id_ in lines:
            with faults.noted(table.sheet.file, row.line):
                if not id_:
                    raise InputError(f"the {quoted(table.name(column))} cell is empty")
                raise InputError(f"id {quoted(id_)} is repeated: line {lines[id_]} has it too")
        lines.setdefault(id_, row.line)
    return table.cells(column)


def _filled(table: Table, column: int) -> list[str]:
    for row in table.rows:
        if not row.cell(column):
            cause = (
                f"the {quoted(table.name(column))} cell is empty. If it means the same as the one "
                "above, as in a pivot table, fill it in (in Excel: Repeat All Item Labels)"
            )
            raise table.error(cause, row)
    return table.cells(column)


def model_labels(table: Table, column: int, cars: Sequence[Car]) -> list[str]:
    """A model that has several rows takes its colour into its label, and then a number."""
    names = _filled(table, column)
    rows = Counter(names)
    labels = [
        f"{name} {car.colour}" if rows[name] > 1 and car.colour else name
        for name, car in zip(names, cars, strict=True)
    ]
    alike, seen = Counter(labels), Counter[str]()
    for k, label in enumerate(labels):
        while alike[labels[k]] > (labels[k] == label):
            seen[label] += 1
            labels[k] = f"{label} #{seen[label]}"
    return labels


def unrated_options(table: Table, accounted_for: set[int | None], reading: Reading) -> list[str]:
    """The names of any other columns of marks: they would be left out without a word."""
    names = []
    for column, name in enumerate(table.header.cells):
        if name and column not in accounted_for:
            cells, marks = set(table.cells(column)), reading.marks
            if marks.are_marks(name, cells) and any(marks.meanings(name, cells).of.values()):
                names.append(name)
    return names


class Fleet(NamedTuple):
    classes: tuple[CarClass, ...]
    given_order: tuple[int, ...]


def grouped(cars: Sequence[Car], ids: Sequence[str], limits: Sequence[Limits] = ()) -> Fleet:
    """Vehicles that are alike form a class; classes are numbered as they first appear."""
    kinds = list(zip(cars, limits or repeat((None, None)), strict=False))
    members: dict[tuple[Car, Limits], list[str]] = {}
    for kind, id_ in zip(kinds, ids, strict=True):
        members.setdefault(kind, []).append(id_)
    within_limit("classes", len(members))
    number = {kind: index for index, kind in enumerate(members)}
    classes = (
        CarClass(
            number[car, ends], len(own), car.options, car.colour, tuple(own), car.features, *ends
        )
        for (car, ends), own in members.items()
    )
    return Fleet(tuple(classes), tuple(number[kind] for kind in kinds))


def models(
    cars: Sequence[Car], labels: Sequence[str], limits: Sequence[Limits], demand: Sequence[int]
) -> Fleet:
    classes = tuple(
        CarClass(label, count, car.options, car.colour, (), car.features, *ends)
        for label, count, car, ends in zip(labels, demand, cars, limits, strict=True)
    )
    return Fleet(classes, tuple(c for c, count in enumerate(demand) for _ in range(count)))
