"""A user's own measure of how good each class looks as an ant's next car."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from aco.parts.parameters import NO_PARAMETER, Parameters
from carseq.errors import InputError


class Step(NamedTuple):
    """What an ant knows when it chooses a car. Classes and options are numbered from 0, as the
    instance lists them. The arrays are the ant's own: read them, and keep none.

    Attributes:
        position: The position to fill, from 0.
        placed: The class of each car that the ant has placed.
        left: For each class, the cars that are still to place.
        conflicts: For each class, the weighted conflicts that its car would add here. The number
            is huge for a class that cannot come here.
        difficulty: For each class, the thesis's own heuristic: the utilisation of its options
            among the cars left, times the number of places left.
        needs: For each class and option, 1 if the class has the option, and else 0.
        capacity: For each option, the q of its ratio.
        window: For each option, the p of its ratio.
    """

    position: int
    placed: np.ndarray
    left: np.ndarray
    conflicts: np.ndarray
    difficulty: np.ndarray
    needs: np.ndarray
    capacity: np.ndarray
    window: np.ndarray


@dataclass(frozen=True)
class Heuristic(Parameters):
    """Takes the place of the classes' difficulty in an ant's choice, and so has the exponent delta.

    A subclass defines `odds`, as a method, or else under `@numba.njit`. A compiled one has no
    `self`: it takes the step, and then any of the part's fields by their names.
    """

    def odds(self, step: Step) -> np.ndarray:
        """A number of 0 or more for each class. The higher it is, the likelier the class."""
        raise NotImplementedError

    def _call(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        """The function that gives the odds, and the arguments that it takes behind the step."""
        function = type(self).odds
        if not is_compiled(function):
            return self.odds, ()
        first, *names = inspect.signature(function.py_func).parameters  # type: ignore[attr-defined]
        fields = [spec.name for spec in self.specs()]
        if first == "self" or not set(names) <= set(fields):
            raise InputError(
                f"the compiled odds of {type(self).__name__} has no self: it takes the step, and "
                f"then only the part's fields ({', '.join(fields) or 'it has none'})"
            )
        return function, tuple(getattr(self, name) for name in names)


@dataclass(frozen=True)
class FunctionHeuristic(Heuristic):
    """A plain function of the step, as a part."""

    function: Callable[[Step], np.ndarray] = field(metadata=NO_PARAMETER)

    def odds(self, step: Step) -> np.ndarray:
        return self.function(step)

    def _call(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return self.function, ()


def is_compiled(function: object) -> bool:
    """Whether numba compiles the function. This does not import numba, which is slow."""
    return hasattr(function, "py_func")
