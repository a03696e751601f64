"""The plan that the page shows, and what a planner does to it by hand."""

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

BY_HAND = "serve"  # A plan that was changed on the page names this as its solver.


@dataclass(frozen=True)
class Plan:
    """A result, with what the planner has done to it. Positions count from 1, and go on through the
    backlog.

    Attributes:
        result: The line and its costs.
        pinned: The positions whose cars a mending must leave in their places.
        before: The costs that the last change by hand began with.
        earlier: The line as it was, if it had to be fitted to other orders or places. A mending
            counts its moves from that line.
    """

    result: Result
    pinned: frozenset[int] = frozenset()
    before: dict[str, int] | None = None
    earlier: list[Label] | None = None

    @classmethod
    def fitted(cls, day: Instance, line: list[Label]) -> "Plan":
        """The plan of a line for this day: the line as it is if it fits, and otherwise refitted."""
        with suppress(InputError):
            return cls(scored(day, line, BY_HAND))
        return cls._refitted(day, line)

    @classmethod
    def _refitted(cls, day: Instance, line: list[Label]) -> "Plan":
        """The plan of a line that is known not to fit the day. Cancelled orders are left out, and
        new ones come last."""
        cars = updated(day, line, expects_changes=True).sequence
        has_place = chosen_for_line(day, all_cars(day, cars))
        placed = list(compress(cars, has_place))
        return cls(scored(day, placed, BY_HAND), earlier=line)

    @property
    def line(self) -> list[Label]:
        """The cars on the line, by their ids or else their class labels."""
        return self.result.line

    @property
    def pins(self) -> dict[Label, int]:
        """The position of each pinned car, as a solver takes them."""
        line = self.line
        pins: dict[Label, int] = {}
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
        """The plan with the car from `origin` moved to `target`, and pinned there.

        A car that comes from the backlog sends another car to it.
        """
        instance = self.result.instance
        cars = [*self.line, *self.result.deferred]
        self._require_on_line(target)
        if not 1 <= origin <= len(cars):
            raise InputError(f"there is no order at position {origin}")
        old_positions = list(range(1, instance.cars + 1))  # Each place has its car's old position.
        if origin <= instance.cars:
            old_positions.remove(origin)
        else:
            old_positions.remove(self._position_given_up_for(cars[origin - 1]))
        old_positions.insert(target - 1, origin)
        result = scored(instance, [cars[old - 1] for old in old_positions], BY_HAND)
        old_pins = self.pinned | {origin}
        pinned = frozenset(new for new, old in enumerate(old_positions, 1) if old in old_pins)
        return Plan(result, pinned, before=self.result.costs)

    def _position_given_up_for(self, car: Label) -> int:
        """The position of the last car that is not pinned and may wait in the backlog."""
        instance = self.result.instance
        may_wait = instance.may_wait[to_classes(instance, self.line)]
        for position in range(instance.cars, 0, -1):
            if may_wait[position - 1] and position not in self.pinned:
                return position
        raise InputError(f"no car can give its place to {quoted(car)}")

    def carried_over(self, day: Instance) -> "Plan | None":
        """This plan for the same book after an edit, or None if it cannot be fitted to that day."""
        line = self.line
        with suppress(InputError):
            return Plan(scored(day, line, BY_HAND), self.pinned, self.result.costs, self.earlier)
        # The line has other places now, or the book has other orders.
        with suppress(InputError):
            if self.earlier:
                return Plan.fitted(day, self.earlier)
            return Plan._refitted(day, line)
        return None

    def _require_on_line(self, position: int) -> None:
        cars = self.result.instance.cars
        if not 1 <= position <= cars:
            raise InputError(f"the line has the positions 1 to {cars:,}, and no {position}")
