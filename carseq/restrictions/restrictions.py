"""The restrictions as a user states them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from carseq.cars import Label, whole
from carseq.errors import InputError, quoted
from carseq.rules.shifts import BACKLOG

_COUNTS = {
    "freeze": "the number of frozen cars",
    "max_shift": "the largest shift",
    "max_moves": "the most moves",
    "worth": "a unit's worth",
    "defer": "the number of orders to defer",
}
_MAY_BE_NONE = ("max_shift", "max_moves", "worth")


def is_backlog(place: object) -> bool:
    """Whether a pin's place is the backlog."""
    return str(place).strip().casefold() == BACKLOG


@dataclass(frozen=True)
class Restrictions:
    """The names are those of the solvers' keywords.

    Attributes:
        freeze: How many of the start's first cars stay in their places.
        pins: For an order, the position (from 1), the day or the shift that it must have.
        max_shift: How many places any other car of the start may move.
        max_moves: How many of the start's cars may leave their old order.
        worth: How many such moves a unit of the leading objective is worth. For None, they only
            break ties, and that only under `max_moves`.
        defer: How many orders may be left out, if that makes the plan better.
    """

    freeze: int = 0
    pins: Mapping[Label, int | str] = field(default_factory=dict)
    max_shift: int | None = None
    max_moves: int | None = None
    worth: int | None = None
    defer: int = 0

    def __post_init__(self) -> None:
        for name, what in _COUNTS.items():
            value = getattr(self, name)
            if value is not None or name not in _MAY_BE_NONE:
                object.__setattr__(self, name, whole(value, what))
        if not isinstance(self.pins or {}, Mapping):
            raise InputError(f"pins must map each order to its place, not be {quoted(self.pins)}")
        object.__setattr__(self, "pins", dict(self.pins or {}))

    @property
    def held_back(self) -> list[Label]:
        """The orders that are pinned to the backlog."""
        return [name for name, place in self.pins.items() if is_backlog(place)]

    @property
    def counts_moves(self) -> bool:
        """Whether an answer is a mending: one that is judged by its moves too."""
        return self.worth is not None or self.max_moves is not None

    @property
    def needs_a_start(self) -> bool:
        """Whether any of them is about an earlier sequence."""
        return bool(self.freeze) or self.max_shift is not None or self.counts_moves

    @property
    def limit_the_sequence(self) -> bool:
        """Whether any of them does, beside the line's length."""
        return self.needs_a_start or bool(self.pins)

    def in_words(self) -> list[str]:
        """Those that limit the sequence, each as a phrase that can follow "with"."""
        phrases = []
        if self.max_moves is not None:
            phrases.append(f"at most {self.max_moves} moves")
        if self.freeze:
            phrases.append(f"{self.freeze} cars frozen")
        if self.max_shift is not None:
            phrases.append(f"shifts of up to {self.max_shift}")
        return phrases

    def to_json(self) -> dict[str, Any]:
        """With each pinned order's name as text."""
        return vars(self) | {"pins": {str(name): place for name, place in self.pins.items()}}
