"""What an instance is made of: stations, classes of cars and earlier cars.

Each of these checks its own values when it is made. To *settle* a value is to check it, and to
bring it into its one stored form, such as a tuple for a list.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from numbers import Integral
from typing import Any, NamedTuple

from carseq.errors import InputError, quoted
from carseq.machine.foreign import settle_plainly
from carseq.machine.limits import within_limit
from carseq.names import key
from carseq.rules import priorities
from carseq.rules.picking import EMPTY_MARK as EMPTY_MARK
from carseq.rules.rule import settled_weight
from carseq.values.when import When

Label = int | str
_EMPTY_PREFIX = "(empty "


def whole(value: object, what: str, least: int = 0) -> int:
    """The value as an int, provided that it is a whole number of at least `least`.

    `what` names the value in the error message.
    """
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{what} must be a whole number of {least} or more, not {quoted(value)}")
    return int(value)


def settle(frozen: object, **fields: object) -> None:
    """Sets fields of a frozen dataclass, while it is being made."""
    for name, value in fields.items():
        object.__setattr__(frozen, name, value)


def _flags(values: Iterable[object]) -> tuple[bool, ...]:
    values = tuple(values)
    for value in values:
        if value not in (0, 1):
            raise InputError(f"an option is needed (1) or not (0), not {quoted(value)}")
    return tuple(map(bool, values))


def require_text(what: str, *values: object) -> None:
    """Refuses any value that is no text. `what` names it in the error message."""
    for value in values:
        if not isinstance(value, str):
            raise InputError(f"{what} must be text, not {quoted(value)}")


def feature_texts(values: Iterable[str]) -> tuple[str, ...]:
    """A car's features as a tuple of texts. A single text counts as one feature."""
    values = (values,) if isinstance(values, str) else tuple(values)
    require_text("a feature", *values)
    return values


def require_distinct(what: str, values: Iterable[Hashable]) -> None:
    """Refuses a value that is repeated. `what` names it in the error message."""
    for value, count in Counter(values).items():
        if count > 1:
            raise InputError(f"{what} {quoted(value)} is repeated")


@dataclass(frozen=True)
class Option:
    """A station that can fit its option to `capacity` (q) of any `window` (p) cars in a row.

    Args:
        name: What the option is called, in answers and in rules.
        capacity: The most cars with the option in a window, 0 or more.
        window: The number of cars in a row that the capacity holds for.
        priority: "high" or "low", which says in which objective its conflicts count. Any other word
            or number is an objective of its own.
        weight: What each conflict costs in that objective.

    Raises:
        InputError: If a value is of the wrong type, or out of range.
    """

    name: str
    capacity: int
    window: int
    priority: str = "high"
    weight: int = 1

    def __post_init__(self) -> None:
        settle_plainly(self)
        require_text("an option's name", self.name)
        capacity = whole(self.capacity, f"the capacity of {quoted(self.name)}")
        window = whole(self.window, f"the window of {quoted(self.name)}", least=1)
        within_limit("cars in a window", max(window, capacity))
        settle(self, capacity=capacity, window=window)
        settle(self, priority=priorities.settled(self.priority), weight=settled_weight(self.weight))
        if self.priority == priorities.MUST:
            raise InputError(
                "a ratio cannot be a must: write it as a rule, such as 'at most 1 in 3'"
            )

    @property
    def ratio(self) -> str:
        """The ratio as text, such as "2/5"."""
        return f"{self.capacity}/{self.window}"

    @property
    def objective(self) -> str:
        """The name of the objective in which the option's conflicts count."""
        return priorities.objective_of(self.priority)


@dataclass(frozen=True)
class Car:
    """A car that was built before today, and cannot move.

    Args:
        options: For each of the instance's options, whether the car needs it.
        colour: Its colour, or None if that is not known.
        features: What rules may pick it by, such as "two tone" or "market = UK".

    Raises:
        InputError: If a value is of the wrong type.
    """

    options: tuple[bool, ...]
    colour: str | None = None
    features: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        settle_plainly(self)
        settle(self, options=_flags(self.options), features=feature_texts(self.features))
        if self.colour is not None:
            require_text("a colour", self.colour)


@dataclass(frozen=True)
class CarClass:
    """Cars that are alike in all that matters to their sequence.

    Args:
        label: The number or text that stands for such a car in a sequence.
        demand: How many are to be built.
        options: For each of the instance's options, whether they need it.
        colour: Their colour. Either every class has one, or none has.
        vehicles: An id for each car, where the input names them.
        features: What rules may pick them by, such as "two tone" or "market = UK".
        earliest: The first position at which they may be built, counted from 1. With shifts, it
            may be a date instead, or a `datetime` before which they may not start.
        latest: The last such position, date or `datetime`.

    Raises:
        InputError: If a value is of the wrong type, or out of range.
    """

    label: Label
    demand: int
    options: tuple[bool, ...]
    colour: str | None = None
    vehicles: tuple[str, ...] = ()
    features: tuple[str, ...] = ()
    earliest: int | date | None = None
    latest: int | date | None = None

    def __post_init__(self) -> None:
        settle_plainly(self)
        if isinstance(self.label, bool) or not isinstance(self.label, int | str):
            raise InputError(f"a class label is a number or text, not {quoted(self.label)}")
        demand = whole(self.demand, f"the demand of class {quoted(self.label)}")
        settle(self, demand=demand, options=_flags(self.options), vehicles=tuple(self.vehicles))
        require_text("a vehicle id", *self.vehicles)
        settle(self, features=feature_texts(self.features))
        settle(self, earliest=_settled_limit(self.earliest, "earliest"))
        settle(self, latest=_settled_limit(self.latest, "latest"))
        require_in_order(self.earliest, self.latest)
        if self.colour is not None:
            require_text("a colour", self.colour)


def _settled_limit(limit: object, which: str) -> int | date | None:
    """A class's limit as a position, a date or a `datetime`. `which` is "earliest" or "latest"."""
    if isinstance(limit, datetime):
        when = When.at(limit)
        return when.as_latest() if which == "latest" else when.as_earliest()
    if limit is None or isinstance(limit, date):
        return limit
    return whole(limit, f"the {which} position", least=1)


def require_in_order(earliest: Any, latest: Any) -> None:
    """Refuses an earliest and a latest limit that leave nothing between them.

    A position and a date cannot be compared without the shifts, so such a pair passes.
    """
    are_dates = isinstance(earliest, date) and isinstance(latest, date)
    if are_dates and When.of(earliest).start > When.of(latest).end:
        raise InputError(f"the earliest day, {earliest}, is after the latest, {latest}")
    are_positions = isinstance(earliest, int) and isinstance(latest, int)
    if are_positions and earliest > latest:
        raise InputError(f"the earliest position, {earliest}, is after the latest, {latest}")


class OwnRows(NamedTuple):
    """A planner's own cells, which a plan gives back. No solver looks at them."""

    header: list[str]
    rows: dict[str, list[object]]  # by vehicle id or class label
    empty_frame: Any = None  # with the columns' types, if the orders were a DataFrame
    # It reads the cars of a plan's table as the book's were read, given the day and that table.
    read_cars: Callable[[Any, Any], list[Car]] | None = None

    def rows_under(self, header: Sequence[str]) -> dict[str, list[object]]:
        """The rows with another book's columns, matched by their names."""
        columns = {key(name): column for column, name in enumerate(self.header)}
        wanted = [columns.get(key(name)) for name in header]
        return {
            name: [None if column is None else cells[column] for column in wanted]
            for name, cells in self.rows.items()
        }


def empty_name(number: int) -> str:
    """What stands for an empty place among ids or labels. They are numbered from 1."""
    return f"{_EMPTY_PREFIX}{number})"


def is_empty_name(name: object) -> bool:
    return (
        isinstance(name, str)
        and name.startswith(_EMPTY_PREFIX)
        and name[len(_EMPTY_PREFIX) : -1].isdecimal()
    )


def with_empty_places(
    cars: Sequence[Label], positions: Sequence[object], names: Sequence[Label] = ()
) -> list[Label]:
    """The line of these cars, with an empty place at each of the positions, which count from 1. The
    places get the `names`, or else are numbered."""
    if not positions:
        return list(cars)
    length = len(cars) + len(positions)
    taken = {position for position in positions if type(position) is int and 0 < position <= length}
    if len(taken) < len(positions):
        raise InputError(f"the empty places must be different positions from 1 to {length}")
    left, empty = iter(cars), iter(names or map(empty_name, range(1, len(taken) + 1)))
    return [next(empty if position in taken else left) for position in range(1, length + 1)]
