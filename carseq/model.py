"""The one problem model that every solver shares; the classic problem is its plain case."""

import hashlib
import json
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral

import numpy as np

from carseq.errors import InputError, quoted
from carseq.limits import within_limit

Label = int | str

RULES = ("windows", "excess", "renault")
HIGH, LOW, COLOUR = OBJECTIVES = ("high_priority", "low_priority", "colour_changes")
RANK_WEIGHTS = (1_000_000, 1_000, 1)


def whole(value: object, what: str, least: int = 0) -> int:
    """The value as an int, provided that it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{what} must be a whole number of {least} or more, not {quoted(value)}")
    return int(value)


def _settle(frozen: object, **fields: object) -> None:
    for name, value in fields.items():
        object.__setattr__(frozen, name, value)


def _flags(values: Iterable[object]) -> tuple[bool, ...]:
    values = tuple(values)
    for value in values:
        if value not in (0, 1):
            raise InputError(f"an option is needed (1) or not (0), not {quoted(value)}")
    return tuple(map(bool, values))


def _require_text(what: str, *values: object) -> None:
    for value in values:
        if not isinstance(value, str):
            raise InputError(f"{what} must be text, not {quoted(value)}")


def _require_distinct(what: str, values: Iterable[Hashable]) -> None:
    for value, count in Counter(values).items():
        if count > 1:
            raise InputError(f"{what} {quoted(value)} is repeated")


@dataclass(frozen=True)
class Option:
    """A station that can fit its option to `capacity` (q) of any `window` (p) cars in a row."""

    name: str
    capacity: int
    window: int
    priority: str = "high"

    def __post_init__(self) -> None:
        _require_text("an option's name", self.name)
        capacity = whole(self.capacity, f"the capacity of {quoted(self.name)}")
        window = whole(self.window, f"the window of {quoted(self.name)}", 1)
        within_limit("cars in a window", max(window, capacity))
        _settle(self, capacity=capacity, window=window)
        if self.priority not in ("high", "low"):
            raise InputError(f"a priority is 'high' or 'low', not {quoted(self.priority)}")

    @property
    def ratio(self) -> str:
        return f"{self.capacity}/{self.window}"

    @property
    def objective(self) -> str:
        return HIGH if self.priority == "high" else LOW


@dataclass(frozen=True)
class Car:
    """A car that was built before today and cannot move."""

    options: tuple[bool, ...]
    colour: str | None = None

    def __post_init__(self) -> None:
        _settle(self, options=_flags(self.options))
        if self.colour is not None:
            _require_text("a colour", self.colour)


@dataclass(frozen=True)
class CarClass:
    """`demand` interchangeable cars, with their vehicle ids where the input names them."""

    label: Label
    demand: int
    options: tuple[bool, ...]
    colour: str | None = None
    vehicles: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if isinstance(self.label, bool) or not isinstance(self.label, int | str):
            raise InputError(f"a class label is a number or text, not {quoted(self.label)}")
        demand = whole(self.demand, f"the demand of class {quoted(self.label)}")
        _settle(self, demand=demand, options=_flags(self.options), vehicles=tuple(self.vehicles))
        _require_text("a vehicle id", *self.vehicles)
        if self.colour is not None:
            _require_text("a colour", self.colour)


@dataclass(frozen=True)
class Instance:
    """A day's cars and the stations that they pass. Immutable, and validated when made.

    `previous` holds yesterday's last cars, oldest first. The last `open_batch` of them count
    towards the batch limit: none at a day's start, some when today's first cars are frozen.
    `objectives` are ranked, and default to those that apply. `given_order` is the input's own
    order of the cars, as indices into `classes`.
    """

    name: str
    options: tuple[Option, ...]
    classes: tuple[CarClass, ...]
    rule: str = "windows"
    batch_limit: int | None = None
    previous: tuple[Car, ...] = ()
    objectives: tuple[str, ...] = ()
    given_order: tuple[int, ...] = ()
    open_batch: int = 0

    def __post_init__(self) -> None:
        for field in ("options", "classes", "previous", "objectives", "given_order"):
            _settle(self, **{field: tuple(getattr(self, field))})
        _require_text("an instance's name", self.name)
        if self.rule not in RULES:
            raise InputError(f"unknown rule {quoted(self.rule)}: use {', '.join(RULES)}")
        self._check_sizes()
        self._check_names()
        self._check_colours()
        self._settle_objectives()

    def _check_sizes(self) -> None:
        within_limit("options", len(self.options))
        within_limit("classes", len(self.classes))
        within_limit("cars", self.cars + len(self.previous))
        within_limit("cars times options", self.cars * len(self.options))
        if not self.cars:
            raise InputError("there are no cars to sequence")
        for car in self._all_kinds:
            if len(car.options) != len(self.options):
                raise InputError(f"a car has {len(car.options)} options, not {len(self.options)}")
        demand = Counter(dict(enumerate(kind.demand for kind in self.classes)))
        given = Counter(whole(index, "a class index") for index in self.given_order)
        if given and given != demand:
            raise InputError("the given order does not hold each class's demand")

    def _check_names(self) -> None:
        _require_distinct("option", (option.name for option in self.options))
        _require_distinct("class label", (str(kind.label) for kind in self.classes))
        _require_distinct("vehicle id", (id_ for kind in self.classes for id_ in kind.vehicles))
        if self.names_vehicles and any(len(kind.vehicles) != kind.demand for kind in self.classes):
            raise InputError("vehicle ids must be given for every car or for none")

    def _check_colours(self) -> None:
        if len({kind.colour is None for kind in self.classes}) > 1:
            raise InputError("colours must be given for every class or for none")
        if self.batch_limit is not None:
            _settle(self, batch_limit=whole(self.batch_limit, "the batch limit", 1))
        if not self.colour_names and (self.batch_limit or COLOUR in self.objectives):
            raise InputError("a batch limit or a colour objective needs cars with colours")
        if whole(self.open_batch, "the open batch") > len(self.previous):
            raise InputError("the open batch is longer than the list of earlier cars")

    def _settle_objectives(self) -> None:
        if not self.objectives:
            applicable = {option.objective for option in self.options}
            applicable |= {COLOUR} if self.colour_names else set()
            _settle(self, objectives=tuple(o for o in OBJECTIVES if o in applicable) or (HIGH,))
        for objective in self.objectives:
            if objective not in OBJECTIVES:
                known = ", ".join(OBJECTIVES)
                raise InputError(f"unknown objective {quoted(objective)}: use {known}")
        _require_distinct("objective", self.objectives)

    @property
    def _all_kinds(self) -> tuple[CarClass | Car, ...]:
        return (*self.classes, *self.previous)

    @cached_property
    def cars(self) -> int:
        return sum(kind.demand for kind in self.classes)

    @cached_property
    def names_vehicles(self) -> bool:
        return any(kind.vehicles for kind in self.classes)

    @cached_property
    def colour_names(self) -> tuple[str, ...]:
        """The colours of today's classes, in order of appearance."""
        return tuple(dict.fromkeys(k.colour for k in self.classes if k.colour is not None))

    @property
    def weights(self) -> tuple[int, ...]:
        """What one unit of each objective adds to the cost."""
        return RANK_WEIGHTS[: len(self.objectives)] if len(self.objectives) > 1 else (1,)

    @property
    def minds_colours(self) -> bool:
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

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the problem itself: not of its name, rule, option names or given order."""
        facts = (
            [(option.capacity, option.window, option.priority) for option in self.options],
            [(k.label, k.demand, k.options, k.colour, sorted(k.vehicles)) for k in self.classes],
            [(car.options, car.colour) for car in self.previous],
            (self.batch_limit, self.open_batch, self.objectives),
        )
        return hashlib.sha256(json.dumps(facts).encode()).hexdigest()

    def with_rule(self, rule: str | None) -> "Instance":
        return self if rule in (None, self.rule) else replace(self, rule=str(rule))

    def weighted(self, costs: Iterable[int]) -> int:
        return sum(weight * cost for weight, cost in zip(self.weights, costs, strict=True))

    def options_of(self, objective: str) -> list[int]:
        return [j for j, option in enumerate(self.options) if option.objective == objective]

    def window_starts(self, option: int) -> range:
        """Where the windows that count begin; today's first car is at 0."""
        window = self.options[option].window
        if self.rule == "renault":
            return range(1 - window, self.cars)
        return range(max(1 - window, -len(self.previous)), self.cars - window + 1)

    def utilisation(self, option: int) -> float:
        """The share of a station's capacity that the day asks for: b p / (n q)."""
        station, needed = self.options[option], int(self.demand @ self.needs[:, option])
        if not station.capacity:
            return float("inf") if needed else 0.0
        return needed * station.window / (self.cars * station.capacity)


def _read_only(values: object, dtype: type) -> np.ndarray:
    array: np.ndarray = np.array(values, dtype)
    array.flags.writeable = False
    return array
