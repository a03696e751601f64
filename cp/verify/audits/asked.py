"""The restrictions that an answer was asked under, and whether a sequence keeps them.

Solvers reduce restrictions to a smaller instance and to windows of positions. This takes them as
the user stated them, so that a slip in either shows.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from itertools import filterfalse
from typing import Any

from rapidfuzz.distance import LCSseq

from carseq.cars import Label, is_empty_name
from carseq.errors import InputError, quoted
from carseq.formats.jsonfile import member
from carseq.model import Instance
from carseq.restrictions.pins import positions_of
from carseq.restrictions.restrictions import Restrictions, is_backlog
from carseq.sequences import (
    all_orders,
    left_out,
    lists_vehicles,
    to_classes,
    to_labels,
    to_vehicles,
)
from cp.verify.audits.findings import require_keys

_STATED = [field.name for field in fields(Restrictions)]


@dataclass(frozen=True)
class Asked:
    """Cars are named as text: by their ids if the day has any, and else by their class labels.

    Attributes:
        day: The day at its whole length.
        old_cars: The cars of the plan that was handed out, as far as they are still ordered.
        without_a_place: The indices of those for which the day's line has no room.
    """

    day: Instance
    restrictions: Restrictions = Restrictions()  # noqa: RUF009
    old_cars: Sequence[str] = ()
    without_a_place: frozenset[int] = frozenset()

    @classmethod
    def of(
        cls,
        day: Instance,
        restrictions: Restrictions,
        old_cars: Sequence[Label],
        without_a_place: Sequence[int] = (),
    ) -> "Asked":
        """The old cars may be named either way."""
        classes = to_classes(day, old_cars)
        if Counter(classes.tolist()) - Counter(dict(enumerate(day.demand.tolist()))):
            raise InputError("its start has cars that are not ordered")
        if day.names_vehicles and not lists_vehicles(day, old_cars):
            old_cars = to_vehicles(day, classes)
        asked = cls(day, restrictions, list(map(str, old_cars)), frozenset(without_a_place))
        if restrictions.freeze > len(asked.placed_cars):
            raise InputError(f"it freezes {restrictions.freeze} cars, and its start has fewer")
        return asked

    @classmethod
    def from_json(cls, day: Instance, saved: dict[str, Any]) -> "Asked":
        """From an answer's `restrictions`."""
        require_keys(saved, (*_STATED, "baseline"), "its 'restrictions'")
        restrictions = Restrictions(**{name: saved[name] for name in _STATED})
        numbers = member(saved, "without_a_place", list, [])
        if any(type(number) is not int for number in numbers):
            raise InputError("its 'without_a_place' must list positions")
        return cls.of(day, restrictions, listed_cars(saved, "baseline"), [n - 1 for n in numbers])

    @property
    def placed_cars(self) -> list[str]:
        """The old cars in their old positions."""
        return [car for k, car in enumerate(self.old_cars) if k not in self.without_a_place]

    @property
    def gains_by_deferring(self) -> bool:
        """Whether a line without its last car keeps the restrictions, and costs no more."""
        return not (self.day.has_rules or self.restrictions.pins or self.restrictions.counts_moves)

    def only_frozen(self) -> "Asked":
        """Without any restriction but the frozen cars."""
        return replace(self, restrictions=Restrictions(freeze=self.restrictions.freeze))

    def moves_of(self, sequence: Sequence[Label]) -> int:
        """The old cars, less the most of them that the sequence has in their old order."""
        old = self._named_as_in(sequence, [car for car in self.old_cars if not is_empty_name(car)])
        numbers = {car: number for number, car in enumerate(old)}
        new = [numbers.get(str(car), -1) for car in sequence]
        return len(old) - LCSseq.similarity([numbers[car] for car in old], new)

    def require_kept_by(self, sequence: Sequence[Label]) -> None:
        """Raises an InputError if the sequence breaks a restriction."""
        restrictions, cars = self.restrictions, list(map(str, sequence))
        old = self._named_as_in(sequence, self.placed_cars)
        if cars[: restrictions.freeze] != old[: restrictions.freeze]:
            raise InputError("its sequence moves a frozen car")
        if restrictions.max_shift is not None:
            ordered = self._named_as_in(sequence, list(map(str, all_orders(self.day))))
            self._require_short_shifts(old, cars, Counter(ordered), restrictions.max_shift)
        for name, place in restrictions.pins.items():
            (car,) = self._named_as_in(sequence, [str(name)])
            if is_backlog(place):
                is_held = car in map(str, left_out(self.day, sequence))
            else:
                positions = positions_of(self.day, name, place)
                is_held = car in cars[positions.start : positions.stop]
            if not is_held:
                raise InputError(f"its sequence misses the pin of {quoted(name)}")
        if restrictions.max_moves is not None and self.moves_of(sequence) > restrictions.max_moves:
            raise InputError("its sequence has more moves than it allows")

    def _require_short_shifts(
        self, old: list[str], new: list[str], ordered: Counter[str], max_shift: int
    ) -> None:
        """Cars with one name can stand for each other. A new car may stand anywhere, and an old one
        may leave the line only if that is shorter than the day's."""
        origins, positions = (
            _positions_by_name(cars, self.restrictions.freeze) for cars in (old, new)
        )
        new_cars = ordered - Counter(old)
        for name in filterfalse(is_empty_name, origins):
            matched = _most_matched(origins[name], positions[name], max_shift)
            if len(new) < self.day.cars:
                needed = len(positions[name]) - new_cars[name]
            else:
                needed = len(origins[name])
            if matched < needed:
                raise InputError(f"its sequence shifts {quoted(name)} too far")

    def _named_as_in(self, sequence: Sequence[Label], cars: Sequence[str]) -> list[str]:
        """A sequence of class labels can only be compared with class labels."""
        if self.day.names_vehicles and not lists_vehicles(self.day, sequence):
            return list(map(str, to_labels(self.day, to_classes(self.day, cars))))
        return list(cars)


def listed_cars(data: dict[str, Any], key: str) -> list[Label]:
    """The list under that key, provided that it holds only ids or labels."""
    cars = member(data, key, list)
    if not set(map(type, cars)) <= {int, str}:
        raise InputError(f"its {key!r} must list vehicle ids or class labels")
    return cars


def _positions_by_name(cars: list[str], frozen: int) -> defaultdict[str, list[int]]:
    positions = defaultdict(list)
    for position, car in enumerate(cars[frozen:], frozen):
        positions[car].append(position)
    return positions


def _most_matched(origins: list[int], positions: list[int], max_shift: int) -> int:
    """All cars reach equally far, so it is best for each to take the first position that it can."""
    matched = taken = 0
    for origin in origins:
        while taken < len(positions) and positions[taken] < origin - max_shift:
            taken += 1
        if taken < len(positions) and positions[taken] <= origin + max_shift:
            matched, taken = matched + 1, taken + 1
    return matched
