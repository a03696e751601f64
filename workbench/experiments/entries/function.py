"""A user's function as an entry. It returns a sequence, or yields better and better ones."""

import inspect
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import Any

import carseq
import instances
from aco.parts.parameters import as_json
from carseq import InputError, Instance
from workbench.experiments.entries.digest import digest_of
from workbench.experiments.entries.entry import Entry, Run, RunFailure

LATE_SECONDS = 0.25
# A function that has yielded a sequence is interrupted so long after its limit. That leaves time
# for a last sequence from one that watches the clock itself, and little for any other.
INTERRUPT_SECONDS = 0.03
INTERRUPT_SHARE = 0.01
# If numba has stopped the run's clock for longer, the run is done once more. The function may go by
# a clock of its own, and would then have lost that time.
HELD_UP_SECONDS = 0.02


@dataclass
class FunctionEntry(Entry):
    """The function is called as `function(instance, seed, time_limit, **settings)`."""

    name: str
    function: Callable[..., Any]
    settings: dict[str, Any] = field(default_factory=dict)
    late_seconds: float = LATE_SECONDS

    def __post_init__(self) -> None:
        try:
            inspect.signature(self.function).bind(None, 0, 0.0, **self.settings)
        except TypeError as error:
            raise InputError(
                f"{self.name} must take (instance, seed, time_limit), and any settings: {error}"
            ) from None
        except ValueError:
            pass  # A function that is not written in Python may not tell its arguments.

    @property
    def parameters(self) -> dict[str, Any]:
        return as_json(self.settings)

    @cached_property
    def code(self) -> str:
        return digest_of([self.function, self.settings])

    def kernels(self, instance: Instance) -> list[str]:
        return ["scorer"]

    def prepare(self, instance: Instance, seconds: float) -> None:
        """The function may go by a clock of its own, which would not stop while numba loads."""
        carseq.Scorer(instances.load("tiny"))

    def run(self, run: Run) -> None:
        started = time.monotonic()
        try:
            answer = self.function(run.instance, run.seed, run.seconds, **self.settings)
            if isinstance(answer, Iterator):
                _follow(answer, run)
            elif answer is not None:
                run.offer(answer)
        finally:
            stood_still = time.monotonic() - started - run.stopwatch.elapsed
            run.facts["was_held_up"] = stood_still > HELD_UP_SECONDS
        if run.best_cost is None:
            raise RunFailure("it gave no sequence")


def _follow(sequences: Iterator[Any], run: Run) -> None:
    """Offers the sequences until they end, nothing can be better, or the time is up."""
    while run.best_cost is None or (run.best_cost > 0 and run.stopwatch.elapsed < run.seconds):
        try:
            sequence = _next_in_time(sequences, run)
        except KeyboardInterrupt:
            if run.stopwatch.elapsed < run.seconds:
                raise
            return
        except StopIteration as end:
            if end.value is not None:
                run.offer(end.value)
            return
        if isinstance(sequence, str | Integral):  # These are the cars of one sequence.
            sequence = [sequence, *sequences]
        run.offer(sequence)


def _next_in_time(sequences: Iterator[Any], run: Run) -> Any:
    """Lets the run be interrupted meanwhile, once it has a sequence to keep."""
    try:
        if run.best_cost is not None:
            run.stop_after = run.seconds * (1 + INTERRUPT_SHARE) + INTERRUPT_SECONDS
        return next(sequences)
    finally:
        run.stop_after = None
