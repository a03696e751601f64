"""What every entry can do, and the run that it reports to."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import carseq
from carseq import InputError, Instance
from carseq.calls.arguments import as_sequence
from carseq.cars import Label
from carseq.clocks.deadline import Deadline
from carseq.errors import quoted

# An entry may pass its time limit by this share of it, and by its own `late_seconds`. If it is
# raised, one that watches its clock loosely gains on the others.
LATE_SHARE = 0.1


class RunFailure(Exception):
    """A run has failed for a cause that its message gives in full."""


class Run:
    """One run, as its entry sees it in the child process. Its clock starts when it is made.

    Attributes:
        facts: What our own solvers tell beside their sequences, for the run's record.
        best_cost: That of the best sequence so far, or None.
        stop_after: The seconds after which the entry is to be interrupted, while it may be.
    """

    def __init__(
        self,
        instance: Instance,
        seed: int,
        seconds: float,
        report: Callable[[float, int, list[Label] | None], None],
    ) -> None:
        self.instance = instance
        self.seed = seed
        self.seconds = seconds
        self.facts: dict[str, Any] = {}
        self.best_cost: int | None = None
        self.stop_after: float | None = None
        self.report = report
        self.stopwatch = Deadline()
        self._last_offer: list[Label] | None = None

    def offer(self, sequence: Any, seconds: float | None = None) -> None:
        """Rescores a sequence that was found after so many seconds, or else just now, and reports
        it if it is the best. Raises a RunFailure if it is no sequence of the instance."""
        if seconds is None:
            seconds = self.stopwatch.elapsed
        if hasattr(sequence, "swap_change"):  # Naming the Scorer would load numba, on the clock.
            sequence = sequence.sequence
        try:
            cars = as_sequence(self.instance, sequence)
            if not isinstance(cars, list | tuple | range):
                raise InputError(f"{quoted(sequence)} is no list of class labels or vehicle ids")
            cars = list(cars)
            if cars == self._last_offer:
                return
            cost = carseq.cost(self.instance, cars)
        except InputError as error:
            hint = " (it must list labels, not indices)" if "unknown class" in error.cause else ""
            raise RunFailure(f"a bad sequence: {error}{hint}") from None
        self._last_offer = cars
        if self.best_cost is None or cost < self.best_cost:
            self.best_cost = cost
            # Any label may be given as text, and a log keeps only numbers and texts.
            self.report(seconds, cost, [car if type(car) is int else str(car) for car in cars])


class Entry(ABC):
    """An algorithm with its settings. The parent process makes it, and a child gets a copy.

    Attributes:
        name: What the tables call it.
        late_seconds: By how much it may pass its time limit, beside `LATE_SHARE`.
    """

    name: str
    late_seconds: float

    @property
    def parameters(self) -> dict[str, Any]:
        """Its settings, as JSON."""
        return {}

    @property
    def code(self) -> str | None:
        """A digest of all that a user has written of it, or None if it is wholly ours."""
        return None

    def seconds_allowed(self, limit: float) -> float:
        """The time after which a run is killed, and has overrun."""
        return limit * (1 + LATE_SHARE) + self.late_seconds

    def obstacle(self, instance: Instance) -> str | None:
        """Why it cannot run on the instance, if that is known beforehand."""
        return None

    def kernels(self, instance: Instance) -> list[str]:
        """The groups of kernels to compile before any run starts."""
        return []

    def prepare(self, instance: Instance, seconds: float) -> None:  # noqa: B027
        """Does in the child process whatever is charged to no run."""

    @abstractmethod
    def run(self, run: Run) -> None:
        """Searches in the child process, and offers its sequences to the run."""
