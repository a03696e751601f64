"""The ordinary clock, which stands still during compilation. Its threads run as they please."""

import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

_NO_BOOKKEEPING = nullcontext()


class Clock:
    """Pauses nest. Numba compiles under one lock, so one thread pauses at a time.

    The methods that do nothing here are those by which a `WorkClock` keeps its threads in order.
    """

    takes_turns = False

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

    def count(self, seconds: float) -> None:
        pass

    def aside(self, seconds: float, counted: Callable[[], float] | None) -> AbstractContextManager:
        return _NO_BOOKKEEPING

    def give_way(self) -> None:
        pass

    def enrolled(self) -> AbstractContextManager:
        """Called before a thread starts, which then does its work within the result."""
        return _NO_BOOKKEEPING

    def wait(self, change: threading.Event, seconds: float) -> None:
        """It may return early."""
        change.wait(seconds)

    def let_go(self) -> None:
        pass


WALL = Clock()
