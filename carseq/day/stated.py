"""A day as it is stated, with the facts that follow from it at once.

`Instance` inherits all this, and adds the checks and whatever depends on the meaning of the rules.
The other modules of this folder work those out from a `StatedDay`.
"""

from dataclasses import dataclass, field
from datetime import date
from functools import cache, cached_property

import numpy as np

from carseq.cars import EMPTY_MARK, Car, CarClass, Option, OwnRows
from carseq.day.parts import Part
from carseq.day.past import Past
from carseq.errors import InputError
from carseq.rules.rule import Rule
from carseq.rules.shifts import Calendar, Shift
from carseq.terms.objectives import COLOUR


@dataclass(frozen=True)
class StatedDay:
    """The fields of an `Instance`, which explains them, and the counts and arrays that follow."""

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
    parts: tuple[Part, ...] = ()
    empty_places: int | str | None = None
    past: Past | None = field(default=None, repr=False)

    @cached_property
    def is_empty(self) -> np.ndarray:
        """For each class, whether its cars are empty places."""
        return _read_only([EMPTY_MARK in car_class.features for car_class in self.classes], bool)

    @cached_property
    def empty(self) -> int:
        """The number of empty places on the line. They count among the `orders` and the `cars`."""
        return int(self.demand @ self.is_empty)

    @property
    def allows_empty_places(self) -> bool:
        """Whether a solver chooses how many places stay empty."""
        return bool(self.parts if self.empty_places is None else self.empty_places)

    @property
    def frozen(self) -> int:
        """How many of the `built` cars are not past, but stand at the front of the line."""
        return self.built - (self.calendar.now if self.calendar else 0)

    @cached_property
    def allowed_positions(self) -> np.ndarray:
        """A row for each class: the first position that it may have, and one past the last.

        Positions count from 0, at the first car that can move.
        """
        return _read_only(_allowed_positions(self), np.int64)

    @cached_property
    def orders(self) -> int:
        """The number of cars that are ordered, on the line or in the backlog."""
        return sum(car_class.demand for car_class in self.classes)

    @cached_property
    def cars(self) -> int:
        """The number of cars on the line: the orders, less the backlog."""
        return self.places or self.orders

    @property
    def backlog(self) -> int:
        """The number of orders that the line has no place for."""
        return self.orders - self.cars

    @cached_property
    def may_wait(self) -> np.ndarray:
        """For each class, whether its cars may be left in the backlog."""
        may_wait = [not isinstance(car_class.latest, int) for car_class in self.classes]
        return _read_only(may_wait & ~self.is_empty, bool)

    @cached_property
    def calendar(self) -> Calendar | None:
        """The shifts laid along the line, if there are any."""
        if not self.shifts:
            return None
        return Calendar(self.shifts, self.past.begun if self.past else None)

    @cached_property
    def names_vehicles(self) -> bool:
        """Whether the cars have vehicle ids."""
        return any(car_class.vehicles for car_class in self.classes)

    @cached_property
    def colour_names(self) -> tuple[str, ...]:
        """The colours of today's classes, each once, as they first appear."""
        colours = (car_class.colour for car_class in self.classes)
        return tuple(dict.fromkeys(colour for colour in colours if colour is not None))

    @cached_property
    def limits_positions(self) -> bool:
        """Whether any class has an earliest or a latest position or date."""
        return any(car_class.earliest or car_class.latest for car_class in self.classes)

    @property
    def has_rules(self) -> bool:
        """Whether the day has more than ratios and colours."""
        return bool(self.rules or self.parts) or self.limits_positions or self.is_empty.any().item()

    @property
    def minds_colours(self) -> bool:
        """Whether colours cost anything, or are limited."""
        return COLOUR in self.objectives or self.batch_limit is not None

    @cached_property
    def demand(self) -> np.ndarray:
        """Each class's number of cars."""
        return _read_only([car_class.demand for car_class in self.classes], np.int64)

    @cached_property
    def needs(self) -> np.ndarray:
        """1 where a class (row) needs an option (column)."""
        return _read_only([car_class.options for car_class in self.classes], np.int64)

    @cached_property
    def previous_needs(self) -> np.ndarray:
        """1 where an earlier car (row) needs an option (column)."""
        rows = _read_only([car.options for car in self.previous], np.int64)
        return rows.reshape(len(self.previous), len(self.options))

    @cached_property
    def colours(self) -> np.ndarray:
        """Each class's index into `colour_names`; all zero where there are none."""
        index: dict[str | None, int] = {name: i for i, name in enumerate(self.colour_names)}
        return _read_only([index.get(car_class.colour, 0) for car_class in self.classes], np.int64)

    @cached_property
    def previous_colour(self) -> int:
        """The index of yesterday's last colour in `colour_names`.

        It is -1 if that colour is unknown, and one past the last index if it is not used today.
        """
        if not (self.previous and self.colour_names):
            return -1
        colour = self.previous[-1].colour
        if colour is None:
            return -1
        if colour in self.colour_names:
            return self.colour_names.index(colour)
        return len(self.colour_names)

    def options_of(self, objective: str) -> list[int]:
        """The numbers of the options whose conflicts count in this objective."""
        return [j for j, option in enumerate(self.options) if option.objective == objective]

    def window_starts(self, option: int) -> range:
        """Where the windows that count begin; today's first car is at 0."""
        window = self.options[option].window
        if self.rule == "renault":
            return range(1 - window, self.cars)
        return range(max(1 - window, -len(self.previous)), self.cars - window + 1)


def _allowed_positions(day: StatedDay) -> np.ndarray:
    cars = day.cars + day.built
    origin = day.calendar.origin if day.calendar else 0

    def calendar_for(limit: date) -> Calendar:
        if not day.calendar:
            raise InputError(f"the limit {limit} is a date, which needs a table of shifts")
        return day.calendar

    # Many classes share their limits, and a date takes a while to look up.
    @cache
    def first_position(earliest: int | date | None) -> int:
        if isinstance(earliest, date):
            return calendar_for(earliest).first_place_from(earliest)
        return origin + earliest - 1 if earliest else 0

    @cache
    def stop_position(latest: int | date | None) -> int:
        if isinstance(latest, date):
            return calendar_for(latest).places_by(latest)
        return origin + latest if latest else cars

    rows = []
    for car_class in day.classes:
        first = min(cars, first_position(car_class.earliest))
        stop = min(cars, stop_position(car_class.latest))
        rows.append((first, stop))
    return np.maximum(np.array(rows) - day.built, 0)


def _read_only(values: object, dtype: type) -> np.ndarray:
    array: np.ndarray = np.array(values, dtype)
    array.flags.writeable = False
    return array
