"""A clock that counts work, and lets its threads take turns in an order that the counts decide.

Only the thread whose turn it is may touch what the jobs share, so no job can tell how fast the
machine is. The cores are still used, because a thread stands *aside* for a kernel or a CP-SAT
solve, which touch nothing that is shared. It says how long that should take, and gets its turn back
when the others have counted so far, however long they must really wait for it.
"""

import itertools
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field

from carseq.clocks.wall import Clock

SHORTEST_ASIDE = 0.0003  # seconds; passing the turn there and back takes about as long
NAP_SECONDS = 0.02  # after which an idle thread looks again
LET_GO_POLL_SECONDS = 0.05


@dataclass(order=True)
class _Place:
    """A thread's place in the queue for the turn. An idle one has the time since when it `naps`."""

    due: float
    ticket: int
    naps: float | None = field(compare=False)
    called: threading.Event = field(compare=False, default_factory=threading.Event)


class WorkClock(Clock):
    """The thread that makes it has the turn. Only the holder of the turn changes the clock."""

    def __init__(self) -> None:
        self.takes_turns, self._now = True, 0.0
        self._queue, self._tickets = list[_Place](), itertools.count()

    def now(self) -> float:
        return self._now

    def count(self, seconds: float) -> None:
        self._now += seconds

    @contextmanager
    def aside(self, seconds: float, counted: Callable[[], float] | None) -> Iterator[None]:
        """For work that should take so long. `counted` may tell afterwards how long it did."""
        start, place = self._now, self._line_up(seconds) if seconds > SHORTEST_ASIDE else None
        if place:
            self._pass_the_turn()
        try:
            yield
        finally:
            if place:
                self._await(place)
        self._now = max(self._now, start + (counted() if counted else seconds))

    def give_way(self) -> None:
        if any(place.due <= self._now for place in self._queue):
            self._queue_for(self._line_up(0))

    def enrolled(self) -> AbstractContextManager:
        return self._working(self._line_up(0))

    def wait(self, change: threading.Event, seconds: float) -> None:
        """Waiting counts as no work."""
        if self.takes_turns:
            self._queue_for(self._line_up(NAP_SECONDS, naps=self._now))
        else:
            change.wait(seconds)

    def let_go(self) -> None:
        """From now on the threads run as they please. Ctrl-C may come in the midst of a turn."""
        self.takes_turns = False

    @contextmanager
    def _working(self, place: _Place) -> Iterator[None]:
        self._await(place)
        try:
            yield
        finally:
            self._pass_the_turn()

    def _line_up(self, seconds: float, naps: float | None = None) -> _Place:
        place = _Place(self._now + seconds, next(self._tickets), naps)
        if self.takes_turns:
            self._queue.append(place)
        return place

    def _queue_for(self, place: _Place) -> None:
        self._pass_the_turn()
        self._await(place)

    def _pass_the_turn(self) -> None:
        """An idle thread has nothing new to see until some work has been done."""
        if self.takes_turns and (queue := list(self._queue)):
            first = min([place for place in queue if place.naps != self._now] or queue)
            self._queue = [place for place in queue if place is not first]
            first.called.set()

    def _await(self, place: _Place) -> None:
        while self.takes_turns and not place.called.wait(LET_GO_POLL_SECONDS):
            pass
