"""The ordinary clock, which stands still during compilation. Its threads run as they please."""

import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

_NO_BOOKKEEPING = nullcontext()


class Clock:
    """The real time in seconds, less that of the pauses.

    Pauses nest. Numba compiles under one lock, so one thread pauses at a time.

    The methods that do nothing here are those by which a `WorkClock` makes its threads take turns.
    """

    takes_turns = False

    def __init__(self) -> None:
        self._open_pauses = 0
        # The seconds lost in pauses, and the reading at which the clock stands still, if it does.
        # They are one tuple, so that another thread never sees the one changed without the other.
        self._state: tuple[float, float | None] = (0.0, None)

    def now(self) -> float:
        """The clock's reading in seconds. Only the difference of two readings means anything."""
        lost, frozen = self._state
        return time.monotonic() - lost if frozen is None else frozen

    def pause(self) -> None:
        """Makes the clock stand still until the matching `resume`."""
        self._open_pauses += 1
        self._state = (0.0, self.now())

    def resume(self) -> None:
        """Ends a pause. After the last one, the clock goes on from where it stood."""
        self._open_pauses -= 1
        if not self._open_pauses:
            self._state = (time.monotonic() - self.now(), None)

    def count(self, seconds: float) -> None:
        """Takes note of work that this thread has done."""

    def aside(self, seconds: float, counted: Callable[[], float] | None) -> AbstractContextManager:
        """A block of work that should take so long, and beside which other threads may run.

        `counted` may tell afterwards how many seconds of work it was.
        """
        return _NO_BOOKKEEPING

    def give_way(self) -> None:
        """Lets any other thread run whose turn is due."""

    def enrolled(self) -> AbstractContextManager:
        """Call it before starting a thread, which then does all its work within the result."""
        return _NO_BOOKKEEPING

    def wait(self, change: threading.Event, seconds: float) -> None:
        """Waits for the change, for so many seconds at most. It may return before either."""
        change.wait(seconds)

    def let_go(self) -> None:
        """Lets the threads run as they please from now on."""


WALL = Clock()
