"""What a day knows of its own past: the cars that are built, and the places that are gone."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from carseq.cars import Car
from carseq.rules.shifts import Begun


class BuiltCar(NamedTuple):
    """`id` is None for an empty place. Without shifts, there is no `day` and no `shift`."""

    id: str | None
    day: date | None
    shift: str | None
    car: Car


@dataclass(frozen=True)
class Past:
    """The last of the built cars are also the instance's `previous` ones, which is all that terms
    and solvers see of them.

    Attributes:
        cars: The built cars that a plan must carry to the next morning, oldest first.
        begun: How far the instance's shifts have come.
        parts_used: For each part, the pieces that built cars have taken since the stock was
            counted.
        not_reached: The ids of the cars that were planned for the past, and are not built.
    """

    cars: tuple[BuiltCar, ...]
    begun: Begun | None = None
    parts_used: tuple[tuple[str, int], ...] = ()
    not_reached: tuple[str, ...] = ()
