"""A day as it is stated, with the facts that follow from it at once.

`Instance` adds the checks, and all that takes the rules' meaning. Those are worked out from this.
"""

from dataclasses import dataclass, field
from datetime import date
from functools import cache, cached_property

import numpy as np

from carseq.cars import Car, CarClass, Option, OwnRows
from carseq.errors import InputError
from carseq.rules.rule import Rule
from carseq.rules.shifts import Calendar, Shift
from carseq.terms.objectives import COLOUR


@dataclass(frozen=True)
class StatedDay:
    """`Instance` explains the fields."""

    name: str
    options: tuple[Option, ...]
    classes: tuple[CarClass, ...]
    rule: str = "windows"
    batch_limit: int | None = None
    previous: tuple[Car, ...] = ()
    objectives: tuple[str, ...] = ()
    given_order: tuple[int, ...] = ()
    open_batch: int = 0
    rules: tuple[Rule, ...] = ()
    features: tuple[str, ...] = ()
    built: int = 0
    colour_weight: int = 1
    places: int | None = None
    shifts: tuple[Shift, ...] = ()
    own_rows: OwnRows | None = field(default=None, compare=False, repr=False)

    @cached_property
    def allowed_positions(self) -> np.ndarray:
        """For each class, the first and one past the last, from the first car that can move."""
        return _read_only(_allowed_positions(self), np.int64)

    @cached_property
    def orders(self) -> int:
        return sum(kind.demand for kind in self.classes)

    @cached_property
    def cars(self) -> int:
        """Those on the line: the orders, less the backlog."""
        return self.places or self.orders

    @property
    def backlog(self) -> int:
        return self.orders - self.cars

    @cached_property
    def may_wait(self) -> np.ndarray:
        """For each class, whether its cars may be left in the backlog."""
        return _read_only([not isinstance(kind.latest, int) for kind in self.classes], bool)

    @cached_property
    def calendar(self) -> Calendar | None:
        return Calendar(self.shifts) if self.shifts else None

    @cached_property
    def names_vehicles(self) -> bool:
        return any(kind.vehicles for kind in self.classes)

    @cached_property
    def colour_names(self) -> tuple[str, ...]:
        """The colours of today's classes, in order of appearance."""
        return tuple(dict.fromkeys(k.colour for k in self.classes if k.colour is not None))

    @cached_property
    def limits_positions(self) -> bool:
        return any(kind.earliest or kind.latest for kind in self.classes)

    @property
    def has_rules(self) -> bool:
        """Whether it has more than ratios and colours."""
        return bool(self.rules) or self.limits_positions

    @property
    def minds_colours(self) -> bool:
        """Whether colours cost anything, or are limited."""
        return COLOUR in self.objectives or self.batch_limit is not None

    @cached_property
    def demand(self) -> np.ndarray:
        return _read_only([kind.demand for kind in self.classes], np.int64)

    @cached_property
    def needs(self) -> np.ndarray:
        """1 where a class (row) needs an option (column)."""
        return _read_only([kind.options for kind in self.classes], np.int64)

    @cached_property
    def previous_needs(self) -> np.ndarray:
        rows = _read_only([car.options for car in self.previous], np.int64)
        return rows.reshape(len(self.previous), len(self.options))

    @cached_property
    def colours(self) -> np.ndarray:
        """Each class's index into `colour_names`; all zero where there are none."""
        index: dict[str | None, int] = {name: i for i, name in enumerate(self.colour_names)}
        return _read_only([index.get(kind.colour, 0) for kind in self.classes], np.int64)

    @cached_property
    def previous_colour(self) -> int:
        """Yesterday's last colour: -1 if unknown, past `colour_names` if not used today."""
        colour = self.previous[-1].colour if self.previous and self.colour_names else None
        return -1 if colour is None else (*self.colour_names, colour).index(colour)

    def options_of(self, objective: str) -> list[int]:
        return [j for j, option in enumerate(self.options) if option.objective == objective]

    def window_starts(self, option: int) -> range:
        """Where the windows that count begin; today's first car is at 0."""
        window = self.options[option].window
        if self.rule == "renault":
            return range(1 - window, self.cars)
        return range(max(1 - window, -len(self.previous)), self.cars - window + 1)


def _allowed_positions(day: StatedDay) -> np.ndarray:
    cars = day.cars + day.built

    @cache
    def cut(limit: int | date, offset: int) -> int:
        """Before the limit's position or day for an offset of 0, and behind it for 1."""
        if isinstance(limit, int):
            return min(cars, limit - 1 + offset)
        if not day.calendar:
            raise InputError(f"the limit {limit} is a date, which needs a table of shifts")
        calendar = day.calendar
        return min(cars, calendar.places_by(limit) if offset else calendar.first_place_from(limit))

    ends = [(cut(k.earliest or 1, 0), cut(k.latest or cars, 1)) for k in day.classes]
    return np.maximum(np.array(ends) - day.built, 0)


def _read_only(values: object, dtype: type) -> np.ndarray:
    array: np.ndarray = np.array(values, dtype)
    array.flags.writeable = False
    return array
