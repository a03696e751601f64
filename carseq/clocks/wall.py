"""The ordinary clock, which stands still while kernels are compiled or loaded. Its threads run as
they please."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

_NO_BOOKKEEPING = nullcontext()


class Clock:
    """The real time in seconds, less that of the pauses.

    Pauses nest, and those of several threads may overlap.

    The methods that do nothing here are those by which a `WorkClock` makes its threads take turns.
    """

    takes_turns = False
    # A command sets this, since its --time is to cover all that its process does.
    counts_loading = False

    def __init__(self) -> None:
        self._open_pauses = 0
        self._pausing = threading.Lock()
        # The seconds lost in pauses, and the reading at which the clock stands still, if it does.
        # They are one tuple, so that another thread never sees the one changed without the other.
        self._state: tuple[float, float | None] = (0.0, None)

    def now(self) -> float:
        """The clock's reading in seconds. Only the difference of two readings means anything."""
        lost, frozen = self._state
        return time.monotonic() - lost if frozen is None else frozen

    def pause(self) -> None:
        """Makes the clock stand still until the matching `resume`."""
        with self._pausing:
            self._open_pauses += 1
            self._state = (0.0, self.now())

    def resume(self) -> None:
        """Ends a pause. After the last one, the clock goes on from where it stood."""
        with self._pausing:
            self._open_pauses -= 1
            if not self._open_pauses:
                self._state = (time.monotonic() - self.now(), None)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Makes the clock stand still within the block."""
        self.pause()
        try:
            yield
        finally:
            self.resume()

    def loading(self) -> AbstractContextManager:
        """A block in which numba or a kernel is loaded. Only the first run of a process would pay
        for that, so none does."""
        return _NO_BOOKKEEPING if self.counts_loading else self.paused()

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
