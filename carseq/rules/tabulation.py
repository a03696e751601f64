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
_LARGEST_COST = LIMITS["units in a weight"]


@dataclass(frozen=True)
class Tabulation:
    """A user's automaton as plain data, which files hold and `check` reads without the user's code.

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
        self._check_values()
        if not self.columns or len(self.next) > most_states(len(self.values)):
            raise InputError("an automaton needs a column, and may not have so many states")
        self._check_table(self.next, largest=len(self.next) - 1)
        self._check_table(self.cost, largest=_LARGEST_COST)

    def _check_values(self) -> None:
        texts = (*self.columns, *(cell for cells in self.values for cell in cells))
        widths = {len(cells) for cells in self.values}
        if not all(isinstance(text, str) for text in texts) or widths != {len(self.columns)}:
            raise InputError("an automaton's values must have a text for each of its columns")

    def _check_table(self, table: tuple[tuple[int, ...], ...], largest: int) -> None:
        entries = (entry for row in table for entry in row)
        is_in_range = all(type(entry) is int and 0 <= entry <= largest for entry in entries)
        has_all_states = len(table) == len(self.next)
        has_all_values = all(len(row) == len(self.values) for row in table)
        if not (is_in_range and has_all_states and has_all_values):
            raise InputError("an automaton's tables need a number for each state and value")

    def numbers_of(self, cars: Sequence[Cells]) -> np.ndarray:
        """For each car, the index of its cells in `values`."""
        by_identity = {_identity(cells): number for number, cells in enumerate(self.values)}
        by_spelling = {}
        for cells in dict.fromkeys(cars):
            number = by_identity.get(_identity(cells))
            if number is None:
                raise InputError(
                    f"its table has no entry for {quoted(', '.join(cells))}, since it was made for "
                    "other cars: give the Automaton again"
                )
            by_spelling[cells] = number
        return np.array([by_spelling[cells] for cells in cars])


@dataclass(frozen=True)
class StepFunction:
    """The user's function, until a day is known. It is given a tuple if it `takes_tuples`."""

    columns: tuple[str, ...]
    start: Hashable
    step: Step
    takes_tuples: bool

    def tabulated(self, cars: Sequence[Cells]) -> Tabulation:
        """The function's table, over the values that these cars have."""
        spellings: dict[tuple[object, ...], Cells] = {}
        for cells in cars:
            spellings.setdefault(_identity(cells), cells)  # The first spelling stands for all.
        values = sorted(spellings.values())
        arguments = self._as_arguments(values)
        tables = tabulate(self.start, arguments, self._checked_step, most_states(len(values)))
        if not tables:
            raise InputError(
                f"it has more than {most_states(len(values)):,} states: let a state hold only "
                "what later cars need to know, and cap its counts, as in min(run, 3)"
            )
        return Tabulation(self.columns, tuple(values), *(table.tolist() for table in tables))

    def _as_arguments(self, values: Sequence[Cells]) -> Sequence[object]:
        """Each value as the user's function gets it, with numbers in place of their texts."""
        columns = [_typed(cells) for cells in zip(*values, strict=True)]
        if self.takes_tuples:
            return list(zip(*columns, strict=True))
        return columns[0]

    def _checked_step(self, state: Hashable, value: Any) -> tuple[Hashable, int]:
        """Calls the user's function, and refuses any answer but a state and a cost."""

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


def most_states(values: int) -> int:
    """How many states an automaton may have, if it reads so many different values."""
    cells = LIMITS["states times values of an automaton"]
    return min(LIMITS["states of an automaton"], cells // values)


def _identity(cells: Cells) -> tuple[object, ...]:
    """A key that is the same for all the ways of writing these cells."""
    return tuple(map(canonical, cells))


def _typed(cells: Sequence[str]) -> list[object]:
    """A column of numbers gives numbers, and None for an empty cell. Any other gives its texts."""
    numbers = {}
    for cell in filter(None, cells):
        meant = canonical(cell)
        # The key of a number with decimals is a pair, of the number and its count of decimals.
        number = meant[0] if isinstance(meant, tuple) else meant
        if not isinstance(number, Fraction):
            return list(cells)
        numbers[cell] = int(number) if number.denominator == 1 else float(number)
    if not numbers:
        return list(cells)
    return [numbers.get(cell) for cell in cells]
