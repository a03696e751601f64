"""Reads cars from the rows of a plan, just as the book's own were read.

A built order may have left the book. Its options, its colour and all that rules ask of it then come
from the plan, which has the planner's own columns.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from carseq.cars import Car, Option
from carseq.errors import quoted
from carseq.formats.books import listings
from carseq.formats.books.vehicles import CarReader
from carseq.formats.settings import Settings
from carseq.formats.tables.reading import Reading
from carseq.formats.tables.table import Table
from carseq.model import Instance
from carseq.rules.picking import CarPicker
from carseq.rules.rule import Rule


@dataclass(frozen=True)
class PlanCars:
    """`options` are those that have a column or a code. Any of the `rules` may have become one
    too."""

    reader: CarReader
    options: Sequence[Option]
    rules: Sequence[Rule]
    settings: Settings
    reading: Reading

    def __call__(self, day: Instance, table: Table) -> list[Car]:
        """A car for each row, with the day's own options."""
        with self.reading.faults:
            roles = listings.roles_of_earlier_cars(
                table, self.reader, self.options, self.settings, for_all_rules=True
            )
            table.require_whole(roles.by_column())
            cars = self.reader.cars(table, roles)
        names = [option.name for option in self.options]
        columns = {name: [car.options[j] for car in cars] for j, name in enumerate(names)}
        ratio_rules = {rule.name: rule for rule in self.rules}
        declared = list(self.reader.features.names.values())
        for option in day.options:
            if option.name in columns:
                continue
            if option.name not in ratio_rules:
                raise table.error(f"the plan has no column for the option {quoted(option.name)}")
            (marks,) = CarPicker((*cars, *day.classes), names, declared).marks(
                ratio_rules[option.name]
            )
            columns[option.name] = marks.tolist()
        return [
            replace(car, options=tuple(columns[option.name][k] for option in day.options))
            for k, car in enumerate(cars)
        ]
