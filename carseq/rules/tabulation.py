"""A user's own rule: first as their function, and then as the table that it gives on a day."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np

from carseq.automata.tables import Step, tabulate
from carseq.errors import InputError, quoted
from carseq.machine.limits import LIMITS
from carseq.rules.matching import canonical

Cells = tuple[str, ...]  # what one car has in the rule's columns


@dataclass(frozen=True)
class Tabulation:
    """Plain data, which files hold and `check` reads without the user's code.

    `next` and `cost` have a row for each state, of which 0 is the start, and in it an entry for
    each of the `values`.
    """

    columns: tuple[str, ...]
    values: tuple[Cells, ...]
    next: tuple[tuple[int, ...], ...]
    cost: tuple[tuple[int, ...], ...]

    def __post_init__(self) -> None:
        for name in ("values", "next", "cost"):
            rows = getattr(self, name)
            if not rows or not all(isinstance(row, list | tuple) for row in rows):
                raise InputError(f"an automaton's {quoted(name)} must be a list of lists")
            object.__setattr__(self, name, tuple(map(tuple, rows)))
        object.__setattr__(self, "columns", tuple(self.columns))
        texts = (*self.columns, *(cell for cells in self.values for cell in cells))
        widths = {len(cells) for cells in self.values}
        if not all(isinstance(text, str) for text in texts) or widths != {len(self.columns)}:
            raise InputError("an automaton's values must have a text for each of its columns")
        if not self.columns or len(self.next) > most_states(len(self.values)):
            raise InputError("an automaton needs a column, and may not have so many states")
        for table, largest in ((self.next, len(self.next) - 1), (self.cost, _LARGEST_COST)):
            is_whole = all(type(n) is int and 0 <= n <= largest for row in table for n in row)
            if not is_whole or list(map(len, table)) != [len(self.values)] * len(self.next):
                raise InputError("an automaton's tables need a number for each state and value")

    def numbers_of(self, cars: Sequence[Cells]) -> np.ndarray:
        """For each car, the number of its value."""
        numbers = {_identity(cells): number for number, cells in enumerate(self.values)}
        known = {cells: numbers.get(_identity(cells)) for cells in dict.fromkeys(cars)}
        for cells, number in known.items():
            if number is None:
                raise InputError(
                    f"its table has no entry for {quoted(', '.join(cells))}, since it was made for "
                    "other cars: give the Automaton again"
                )
        return np.array([known[cells] for cells in cars])


@dataclass(frozen=True)
class StepFunction:
    """The user's function, until a day is known. It is given a tuple if it `takes_tuples`."""

    columns: tuple[str, ...]
    start: Hashable
    step: Step
    takes_tuples: bool

    def tabulated(self, cars: Sequence[Cells]) -> Tabulation:
        """Over the values that these cars have."""
        spellings = {_identity(cells): cells for cells in reversed(cars)}
        values = sorted(spellings.values())
        typed = list(zip(*map(_typed, zip(*values, strict=True)), strict=True))
        arguments = typed if self.takes_tuples else [value for (value,) in typed]
        tables = tabulate(self.start, arguments, self._checked_step, most_states(len(values)))
        if not tables:
            raise InputError(
                f"it has more than {most_states(len(values)):,} states: let a state hold only "
                "what later cars need to know, and cap its counts, as in min(run, 3)"
            )
        return Tabulation(self.columns, tuple(values), *(table.tolist() for table in tables))

    def _checked_step(self, state: Hashable, value: Any) -> tuple[Hashable, int]:
        def refusal(cause: str) -> InputError:
            return InputError(f"step({state!r}, {value!r}) {cause}")

        try:
            answer = self.step(state, value)
        except Exception as error:
            raise refusal(f"raised {type(error).__name__}: {error}") from error
        if not isinstance(answer, tuple | list) or len(answer) != 2:
            raise refusal(f"must return the next state and a cost, not {answer!r}")
        following, cost = answer
        try:
            hash(following)
        except TypeError:
            raise refusal(f"gave the state {following!r}, which is not hashable") from None
        is_number = isinstance(cost, Real | np.bool_)
        if not (is_number and 0 <= cost <= _LARGEST_COST and cost == int(cost)):
            raise refusal(
                f"gave the cost {cost!r}: a cost is a whole number from 0 to {_LARGEST_COST:,}"
            )
        return following, int(cost)


_LARGEST_COST = LIMITS["units in a weight"]


def most_states(values: int) -> int:
    """That an automaton may have if it reads so many different values."""
    cells = LIMITS["states times values of an automaton"]
    return min(LIMITS["states of an automaton"], cells // values)


def _identity(cells: Cells) -> tuple[object, ...]:
    return tuple(map(canonical, cells))


def _typed(cells: Sequence[str]) -> list[object]:
    """A column of numbers gives numbers, and None for an empty cell. Any other gives its texts."""
    numbers = {}
    for cell in filter(None, cells):
        meant = canonical(cell)
        number = meant[0] if isinstance(meant, tuple) else meant
        if not isinstance(number, Fraction):
            return list(cells)
        numbers[cell] = int(number) if number.denominator == 1 else float(number)
    return [numbers.get(cell) for cell in cells] if numbers else list(cells)
