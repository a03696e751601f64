"""What every kind of term can do.

A *term* is one source of cost, such as a ratio or a rule, and counts its cost in whole *units*.
Positions count from 0, at the first car that can still move. A *sequence* is an array with the
class index of the car at each position. The *earlier* cars are those before position 0.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from carseq.automata.tables import StateTable
from carseq.rules.rule import Rule

IN_THE_BACKLOG = "left in the backlog"


class Fault(NamedTuple):
    """A term costs `units` in the positions from `start` up to `stop`.

    `how` is a word or two, such as "too many", and `blamed` has the positions of the cars to blame.
    A fault of the backlog lies just past the line's end, and is empty.
    """

    start: int
    stop: int
    units: int
    how: str
    blamed: Sequence[int]


class CountLimits(NamedTuple):
    """What a term asks of how many cars of each class stand in each stretch of the line.

    Attributes:
        borders: The positions at which its stretches begin and end.
        units_at: For a position, what a car of each class costs there; or None for nothing.
        amounts: What each class adds to the load of a quota, which is a stretch with limits.
        quotas: A row for each quota: its start and its stop, and its least and its most load.
    """

    borders: np.ndarray
    units_at: Callable[[int], np.ndarray] | None = None
    amounts: np.ndarray = np.zeros(0, np.int64)
    quotas: np.ndarray = np.zeros((0, 4), np.int64)


@dataclass(frozen=True, eq=False, kw_only=True)
class Term(ABC):
    """One source of cost on a line of `cars`. Each of its units adds `weight` to its `objective`.

    It comes from a `rule` (`picks` says for which of its cars), from the ratio of an `option`
    (given by its number), or from neither. Units are never negative, so a bound that leaves a term
    out stays valid.
    """

    # The fields that hold an array with an entry for each class.
    BY_CLASS: ClassVar[tuple[str, ...]]

    name: str
    objective: str
    cars: int
    weight: int = 1
    rule: Rule | None = None
    option: int | None = None
    picks: tuple[str, ...] = ()

    @abstractmethod
    def faults(self, sequence: np.ndarray) -> Iterator[Fault]:
        """Each place where the sequence costs something."""

    def units(self, sequence: np.ndarray) -> int:
        """The units of all the sequence's faults together."""
        return sum(fault.units for fault in self.faults(sequence))

    def causes(self, sequence: np.ndarray) -> list[int]:
        """The positions of any cars outside the term's faults that would mend them by moving."""
        return []

    @property
    def backlog_units(self) -> np.ndarray | None:
        """What a car of each class costs in the backlog, if this kind of term looks there."""
        return None

    @property
    def largest_step(self) -> int:
        """About the most units that one car adds in one place."""
        return 1

    @abstractmethod
    def most_units(self, cars: int) -> int:
        """An upper bound on the units of any sequence. `cars` includes those already built."""

    @abstractmethod
    def after(self, prefix: np.ndarray) -> tuple[int, "Term"]:
        """The units that the first cars cost whatever follows, and the term for the other cars.

        For any sequence that starts with the prefix, the two add up to its units. The first of
        them is also called the *sunk* units.
        """

    def without_past_excess(self) -> Self:
        """The term with the cars before it forgiven, if they have passed a limit by themselves."""
        return self

    def can_bind(self, demand: np.ndarray) -> bool:
        """False if it is plain that no sequence of these cars has a unit of the term."""
        return True

    def automata(self, is_kept: bool = False) -> list[StateTable] | None:
        """Automata that read the whole line, and whose costs add up to the term's units, or to a
        little less. None if the term has no automata, or they would be too big.

        A term `is_kept` if the caller only wants sequences without any unit of it. Then it is
        enough that its automata cost nothing for those.
        """
        if is_kept not in self._known_automata:
            self._known_automata[is_kept] = self._make_automata(is_kept)
        return self._known_automata[is_kept]

    @cached_property
    def _known_automata(self) -> dict[bool, list[StateTable] | None]:
        return {}

    def _make_automata(self, is_kept: bool) -> list[StateTable] | None:
        """A kind of term that has automata makes them here."""
        return None

    def count_limits(self) -> CountLimits | None:
        """The term as limits on how many cars stand in some stretches; None if it asks more."""
        return None

    @abstractmethod
    def facts(self) -> list[Any]:
        """Plain data that tells this term from any other, for an instance's hash."""

    def traits(self) -> np.ndarray:
        """A row for each class. The term cannot tell apart two classes with the same row."""
        return np.column_stack([getattr(self, name) for name in self.BY_CLASS])

    def for_classes(self, classes: np.ndarray) -> Self:
        """The same term for another list of classes, given as indices into this one's."""
        return replace(self, **{name: getattr(self, name)[classes] for name in self.BY_CLASS})


def shifted(positions: range, fixed: int) -> range:
    """What is left of a stretch of positions once the first cars are fixed."""
    return range(max(0, positions.start - fixed), max(0, positions.stop - fixed))


def left_after(demand: np.ndarray, sequence: np.ndarray) -> np.ndarray:
    """For each class, how much of its demand the sequence leaves."""
    return demand - np.bincount(sequence, minlength=len(demand))


def backlog_faults(units: np.ndarray, demand: np.ndarray, sequence: np.ndarray) -> Iterator[Fault]:
    """The backlog's one fault, if it has one. `units` is what a car of each class costs there."""
    total = int(units @ left_after(demand, sequence))
    if total:
        yield Fault(len(sequence), len(sequence), total, IN_THE_BACKLOG, [])
