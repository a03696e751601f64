"""The time limit that every solver honours, by the clock that its run goes by."""

import math
from numbers import Real

from carseq.clocks.counting import current_clock
from carseq.clocks.wall import WALL
from carseq.errors import InputError, quoted


class Deadline:
    """A time limit. It expires after `seconds` (never, for None), when stopped, or with its parent.

    It goes by the clock that its thread has when the deadline is made.
    """

    def __init__(self, seconds: float | None = None, parent: "Deadline | None" = None) -> None:
        if seconds is not None and not (isinstance(seconds, Real) and seconds >= 0):
            raise InputError(f"the time limit must be 0 seconds or more, not {quoted(seconds)}")
        self.clock = current_clock()
        self._start = self.clock.now()
        self._start_by_the_wall = WALL.now()
        self._end = math.inf if seconds is None else self._start + float(seconds)
        self._parent = parent

    @property
    def elapsed(self) -> float:
        """The seconds since the deadline was made, by its own clock."""
        return self.clock.now() - self._start

    @property
    def real_seconds(self) -> float:
        """What has elapsed by the wall's clock. Answers report it, and no search may go by it."""
        return WALL.now() - self._start_by_the_wall

    @property
    def remaining(self) -> float:
        """The seconds until it expires, or its parent does. They may be infinite."""
        own = max(0.0, self._end - self.clock.now())
        return min(own, self._parent.remaining) if self._parent else own

    @property
    def is_stopped(self) -> bool:
        """Whether `stop` was called on it or on a parent. Running out of time is no stop."""
        if self._end == -math.inf:
            return True
        return self._parent is not None and self._parent.is_stopped

    @property
    def expired(self) -> bool:
        """Whether its time is up, or it was stopped."""
        return self.remaining <= 0

    def stop(self) -> None:
        """Makes it expire now, and with it all deadlines that have it as their parent."""
        self._end = -math.inf

    def within(self, seconds: float) -> "Deadline":
        """A deadline that expires after so many seconds from now, or with this one."""
        return Deadline(seconds, self)


class Ration:
    """Keeps a chore, such as a progress report, to a share of the time.

    Use it as a context manager around the chore. After each turn it rests in proportion: with a
    share of 0.1, a chore that took 1 second is due again 9 seconds later.
    """

    def __init__(self, share: float) -> None:
        self._share = share
        self._rest = Deadline(0)
        self._stopwatch = Deadline()

    @property
    def is_due(self) -> bool:
        """Whether the chore has rested for long enough."""
        return self._rest.expired

    def __enter__(self) -> None:
        self._stopwatch = Deadline()

    def __exit__(self, *_: object) -> None:
        self._rest = Deadline(self._stopwatch.elapsed * (1 / self._share - 1))
