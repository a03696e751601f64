"""A plan on the desk, and what a planner does to it by hand."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress

from carseq import InputError, Instance, Result
from carseq.cars import Label
from carseq.errors import quoted
from carseq.restrictions.changes import updated
from carseq.sequences import to_classes
from carseq.starts.first_sequence import all_cars, chosen_for_line
from workbench.scored import scored

BY_HAND = "serve"  # the solver of a plan that was changed here


@dataclass(frozen=True)
class Plan:
    """Positions count from 1, and go on through the backlog. A mending keeps the `pinned` cars in
    their places. `before` has the costs that the last change by hand began with. A plan that had
    to be fitted to other orders or places has its `earlier` line, from which a mending counts the
    moves."""

    result: Result
    pinned: frozenset[int] = frozenset()
    before: dict[str, int] | None = None
    earlier: list[Label] | None = None

    @classmethod
    def fitted(cls, day: Instance, line: list[Label]) -> "Plan":
        """Cancelled orders are left out, and new ones come last."""
        with suppress(InputError):
            return cls(scored(day, line, BY_HAND))
        cars = updated(day, line, expects_changes=True).sequence
        placed = list(compress(cars, chosen_for_line(day, all_cars(day, cars))))
        return cls(scored(day, placed, BY_HAND), earlier=line)

    @property
    def line(self) -> list[Label]:
        return list(self.result.vehicles or self.result.sequence)

    @property
    def pins(self) -> dict[Label, int]:
        line, pins = self.line, dict[Label, int]()
        for position in sorted(self.pinned):
            car = line[position - 1]
            other = pins.setdefault(car, position)
            if other != position:
                raise InputError(
                    f"these cars have no ids, so only one {quoted(car)} can be pinned: unpin the "
                    f"one at position {other} or {position}"
                )
        return pins

    def with_pin_toggled(self, position: int) -> "Plan":
        self._require_on_line(position)
        return replace(self, pinned=self.pinned ^ {position})

    def with_car_moved(self, origin: int, target: int) -> "Plan":
        """It is pinned there. One from the backlog sends the last car that may wait to it."""
        instance, cars = self.result.instance, [*self.line, *self.result.deferred]
        self._require_on_line(target)
        if not 1 <= origin <= len(cars):
            raise InputError(f"there is no order at position {origin}")
        positions = list(range(1, instance.cars + 1))  # the old ones, in their new order
        if origin > instance.cars:
            may_wait = instance.may_wait[to_classes(instance, self.line)]
            free = [p for p in positions if may_wait[p - 1] and p not in self.pinned]
            if not free:
                raise InputError(f"no car can give its place to {quoted(cars[origin - 1])}")
        positions.remove(free[-1] if origin > instance.cars else origin)
        positions.insert(target - 1, origin)
        result = scored(instance, [cars[p - 1] for p in positions], BY_HAND)
        pinned = (
            new for new, old in enumerate(positions, 1) if old in self.pinned or old == origin
        )
        return Plan(result, frozenset(pinned), self.result.costs)

    def carried_over(self, day: Instance) -> "Plan | None":
        """For the same book after an edit. None if it cannot be fitted to that day."""
        with suppress(InputError):
            return Plan(
                scored(day, self.line, BY_HAND), self.pinned, self.result.costs, self.earlier
            )
        with suppress(InputError):  # The line has other places now, or the book other orders.
            return Plan.fitted(day, self.earlier or self.line)
        return None

    def _require_on_line(self, position: int) -> None:
        if not 1 <= position <= (cars := self.result.instance.cars):
            raise InputError(f"the line has the positions 1 to {cars:,}, and no {position}")
