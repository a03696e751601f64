"""Names for the places of the line, which stay the same when position 1 moves on."""

from typing import NamedTuple

from carseq import Instance
from carseq.machine.limits import LIMITS
from carseq.rules.shifts import SHIFT
from workbench.serving.document.document import Pin


class _Stretch(NamedTuple):
    """The open places of one shift: their `positions` from 1, and the turn that the first of them
    has in that shift."""

    positions: range
    first_turn: int


class Places:
    """A place is named by its shift and its turn there, as in "2027-01-12 late 5". On a day without
    shifts, the turn counts from the first of the places that are `gone`."""

    def __init__(self, day: Instance, gone: int) -> None:
        self._has_past = day.past is not None
        self._stretches: dict[str, _Stretch] = {}
        if not day.calendar:
            self._stretches["place"] = _Stretch(range(1, LIMITS["cars"] + 1), gone + 1)
            return
        stretches = day.calendar.from_now.each(SHIFT)
        for shift, stretch in zip(day.shifts, stretches, strict=True):
            positions = range(stretch.start + 1, stretch.stop + 1)
            first_turn = shift.cars - len(stretch) + 1
            self._stretches[f"{shift.day} {shift.name}"] = _Stretch(positions, first_turn)

    def name_of(self, position: int) -> str:
        """The name of a position of the line."""
        return next(
            f"{shift} {first_turn + position - positions.start}"
            for shift, (positions, first_turn) in self._stretches.items()
            if position in positions
        )

    def pin(self, order: str, position: int) -> Pin:
        """The pin that holds an order at this position."""
        return Pin(order, position, self.name_of(position), self.name_of(1))

    def position_of(self, pin: Pin) -> int | None:
        """Where a pin holds its order today, or None if that place is past.

        While the line begins where it did, that is just its position, so that an edit of the shifts
        moves no order.
        """
        if pin.first_place == self.name_of(1):
            return pin.position
        shift, _, turn = pin.place.rpartition(" ")
        if shift not in self._stretches or not turn.isdecimal():
            return None if self._has_past else pin.position
        positions, first_turn = self._stretches[shift]
        position = positions.start + int(turn) - first_turn
        return position if position in positions else None
