"""Lets the compiled ants ask a user's heuristic, whose odds then replace the classes' difficulty.

The kernel knows only the addresses of two callbacks. A compiled heuristic is asked through a small
compiled one. A heuristic in Python is asked through the other, and so is a compiled one that has
just failed: only Python can keep the exception, to raise it when the kernel has returned.
"""

import ctypes
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numba
import numpy as np

from aco.ants.choice import COMPILED, CONTEXT, IN_PYTHON, Scratch
from aco.ants.prefixes import Prefixes
from aco.ants.problem import AntProblem
from aco.parts.heuristics import Heuristic, Step, is_compiled
from carseq.errors import InputError, quoted
from carseq.jit.addresses import CALLBACK, CALLBACK_SIGNATURE, pointer_at
from carseq.model import Instance

# Odds are kept in single precision, and their logarithm is taken. Lower ones count as the least.
LEAST_ODDS = 1e-30
MOST_ODDS = 1e38
COMPILED_KEPT = (
    32  # compiled callbacks. If it is raised, a sweep of parameters compiles less often.
)

# The entries of the context, from which the compiled callback makes the arrays of a step. The first
# ones are sizes, and the others are addresses.
CLASSES, OPTIONS, LANES, LINE_LENGTH, MARGIN, ANTS = range(6)
LINES, LEFT, CONFLICTS, DIFFICULTY, NEEDS, CAPACITY, WINDOW = range(6, 13)
CONTEXT_ENTRIES = 13


class OwnHeuristic:
    """Ties a heuristic to one colony's tables. It must live for as long as the ants use them."""

    def __init__(
        self,
        heuristic: Heuristic,
        instance: Instance,
        problem: AntProblem,
        prefixes: Prefixes,
        scratch: Scratch,
    ) -> None:
        self._function, self._arguments = heuristic._call()
        self.is_compiled = is_compiled(self._function)
        self._error: BaseException | None = None
        self._addresses = scratch.heuristic

        classes = len(instance.classes)
        left = prefixes.classes_left.reshape(len(prefixes.line), -1)
        self._odds = scratch.difficulty.ravel()[:classes]
        self._lines = _read_only(prefixes.line[:, problem.margin :])
        self._left = _read_only(left[:, :classes])
        self._shared = (
            _read_only(scratch.conflicts.ravel()[:classes]),
            _read_only(self._odds),
            _read_only(np.array(instance.needs, np.float64, order="C")),
            _read_only(np.array([option.capacity for option in instance.options], np.float64)),
            _read_only(np.array([option.window for option in instance.options], np.float64)),
        )
        self._callback = CALLBACK(self._ask_in_python)
        self._addresses[IN_PYTHON] = ctypes.cast(self._callback, ctypes.c_void_p).value
        if self.is_compiled:
            ants, line_length = prefixes.line.shape
            sizes = classes, len(instance.options), left.shape[1], line_length, problem.margin, ants
            tables = prefixes.line, left, *self._shared
            self._context = np.array([*sizes, *(table.ctypes.data for table in tables)], np.int64)
            self._compiled = _compiled_callback(self._function, self._arguments)
            self._addresses[COMPILED] = self._compiled.address
            self._addresses[CONTEXT] = self._context.ctypes.data

    def raise_any_error(self) -> None:
        """Raises what the heuristic raised while the kernel ran."""
        if self._error:
            raise self._error

    def _ask_in_python(self, _: int, ant: int, position: int) -> int:
        try:
            step = Step(position, self._lines[ant, :position], self._left[ant], *self._shared)
            self._odds[:] = _usable_odds(self._function(step, *self._arguments), step)
        except BaseException as error:  # Nothing may be raised through the kernel.
            self._error = error
            self._addresses[:] = 0  # The kernel then finishes its call without asking again.
        return 1


def _read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view


def _usable_odds(given: Any, step: Step) -> np.ndarray:
    """The odds as the kernel needs them. Those of a class without cars left make no difference."""
    odds = np.asarray(given, np.float64)
    if odds.shape != step.left.shape:
        raise InputError(
            f"a heuristic gives a number for each of the {len(step.left)} classes, not "
            f"{quoted(given)}"
        )
    odds = np.where(step.left > 0, odds, 0)
    is_usable = (odds >= 0) & (odds <= MOST_ODDS)
    if not is_usable.all():
        index = int(is_usable.argmin())
        value = "NaN" if np.isnan(odds[index]) else odds[index]
        raise InputError(
            f"the heuristic gave {value} for the class with the index {index} at position "
            f"{step.position}: odds are numbers from 0 to {MOST_ODDS:g}"
        )
    return np.maximum(odds, LEAST_ODDS)


@lru_cache(maxsize=COMPILED_KEPT)
def _compiled_callback(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """A callback that asks the compiled function. It returns 1, or 0 if anything is wrong."""

    @numba.njit
    def ask(address: int, ant: int, position: int) -> int:
        context = numba.carray(pointer_at(address), CONTEXT_ENTRIES, np.int64)
        classes = context[CLASSES]
        options = context[OPTIONS]
        margin = context[MARGIN]
        ants = context[ANTS]
        lines = numba.carray(pointer_at(context[LINES]), (ants, context[LINE_LENGTH]), np.int32)
        left = numba.carray(pointer_at(context[LEFT]), (ants, context[LANES]), np.float32)
        step = Step(
            position,
            lines[ant, margin : margin + position],
            left[ant, :classes],
            numba.carray(pointer_at(context[CONFLICTS]), classes, np.float32),
            numba.carray(pointer_at(context[DIFFICULTY]), classes, np.float32),
            numba.carray(pointer_at(context[NEEDS]), (classes, options), np.float64),
            numba.carray(pointer_at(context[CAPACITY]), options, np.float64),
            numba.carray(pointer_at(context[WINDOW]), options, np.float64),
        )
        odds = function(step, *arguments)
        if len(odds) != classes:
            return 0
        for index in range(classes):
            if step.left[index] > 0 and not 0 <= odds[index] <= MOST_ODDS:
                return 0
        for index in range(classes):
            has_cars = step.left[index] > 0
            step.difficulty[index] = max(odds[index], LEAST_ODDS) if has_cars else LEAST_ODDS
        return 1

    @numba.cfunc(CALLBACK_SIGNATURE)
    def callback(address: int, ant: int, position: int) -> int:
        try:
            return ask(address, ant, position)
        except Exception:
            return 0

    return callback
