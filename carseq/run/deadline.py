"""The time limit that every solver honours, on a clock that stands still during compilation."""

import math
import time
from numbers import Real

from carseq.errors import InputError, quoted


class _Clock:
    """Pauses nest. Numba compiles under one lock, so one thread pauses at a time."""

    def __init__(self) -> None:
        self._depth = 0
        self._state: tuple[float, float | None] = (0.0, None)  # seconds lost, frozen reading

    def now(self) -> float:
        lost, frozen = self._state
        return time.monotonic() - lost if frozen is None else frozen

    def pause(self) -> None:
        self._depth += 1
        self._state = (0.0, self.now())

    def resume(self) -> None:
        self._depth -= 1
        if not self._depth:
            self._state = (time.monotonic() - self.now(), None)


clock = _Clock()


class Deadline:
    """Expires after `seconds` (never, for None), when stopped, or with its parent."""

    def __init__(self, seconds: float | None = None, parent: "Deadline | None" = None) -> None:
        if seconds is not None and not (isinstance(seconds, Real) and seconds >= 0):
            raise InputError(f"the time limit must be 0 seconds or more, not {quoted(seconds)}")
        self._start = clock.now()
        self._end = math.inf if seconds is None else self._start + seconds
        self._parent = parent

    @property
    def elapsed(self) -> float:
        return clock.now() - self._start

    @property
    def remaining(self) -> float:
        own = max(0.0, self._end - clock.now())
        return min(own, self._parent.remaining) if self._parent else own

    @property
    def expired(self) -> bool:
        return self.remaining <= 0

    def stop(self) -> None:
        self._end = -math.inf

    def within(self, seconds: float) -> "Deadline":
        return Deadline(seconds, self)


class Ration:
    """Keeps a chore, such as a progress report, to a share of the time: after each turn it rests
    in proportion. Use it as a context manager around the chore."""

    def __init__(self, share: float) -> None:
        self._share, self._rest, self._stopwatch = share, Deadline(0), Deadline()

    @property
    def is_due(self) -> bool:
        return self._rest.expired

    def __enter__(self) -> None:
        self._stopwatch = Deadline()

    def __exit__(self, *_: object) -> None:
        self._rest = Deadline(self._stopwatch.elapsed * (1 / self._share - 1))
