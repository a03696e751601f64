"""The time limit that every solver honours, by the clock that its run goes by."""

import math
from numbers import Real

from carseq.clocks.counting import current_clock
from carseq.clocks.wall import WALL
from carseq.errors import InputError, quoted


class Deadline:
    """Expires after `seconds` (never, for None), when stopped, or with its parent."""

    def __init__(self, seconds: float | None = None, parent: "Deadline | None" = None) -> None:
        if seconds is not None and not (isinstance(seconds, Real) and seconds >= 0):
            raise InputError(f"the time limit must be 0 seconds or more, not {quoted(seconds)}")
        self.clock = current_clock()
        self._start, self._start_by_the_wall = self.clock.now(), WALL.now()
        self._end = math.inf if seconds is None else self._start + float(seconds)
        self._parent = parent

    @property
    def elapsed(self) -> float:
        return self.clock.now() - self._start

    @property
    def real_seconds(self) -> float:
        """What has elapsed by the wall's clock. Answers report it, and no search may go by it."""
        return WALL.now() - self._start_by_the_wall

    @property
    def remaining(self) -> float:
        own = max(0.0, self._end - self.clock.now())
        return min(own, self._parent.remaining) if self._parent else own

    @property
    def is_stopped(self) -> bool:
        return self._end == -math.inf or bool(self._parent and self._parent.is_stopped)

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
