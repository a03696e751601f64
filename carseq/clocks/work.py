"""A clock that counts work, and lets its threads take turns as the counts decide.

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

# In seconds. A thread keeps its turn during shorter work, since passing the turn there and back
# takes about as long. If it is raised, less work runs side by side.
SHORTEST_ASIDE = 0.0003
# An idle thread looks for work again after so many counted seconds. If it is raised, such a thread
# takes fewer turns, and finds new work later.
NAP_SECONDS = 0.02
# In real seconds: how often a waiting thread looks whether the clock has let go. If it is raised,
# Ctrl-C takes longer.
LET_GO_POLL_SECONDS = 0.05


@dataclass(order=True)
class _Place:
    """A thread's place in the queue for the turn.

    Attributes:
        due: The clock's reading at which the thread should get the turn. The lowest comes first.
        ticket: A serial number, which decides a tie.
        idle_since: For a thread without work, the reading at which it found none.
        called: It is set when the thread gets the turn.
    """

    due: float
    ticket: int
    idle_since: float | None = field(compare=False)
    called: threading.Event = field(compare=False, default_factory=threading.Event)


class WorkClock(Clock):
    """The clock of a repeatable run. `Clock` says what each public method is for.

    The thread that makes it has the turn. Only the holder of the turn changes the clock.
    """

    def __init__(self) -> None:
        self.takes_turns = True
        self._now = 0.0
        self._queue: list[_Place] = []
        self._tickets = itertools.count()

    def now(self) -> float:
        return self._now

    def count(self, seconds: float) -> None:
        self._now += seconds

    @contextmanager
    def aside(self, seconds: float, counted: Callable[[], float] | None) -> Iterator[None]:
        """Passes the turn on for the block, and gets it back when so many seconds are counted."""
        start = self._now
        place = None
        if seconds > SHORTEST_ASIDE:
            place = self._line_up(seconds)
            self._pass_the_turn()
        try:
            yield
        finally:
            if place:
                self._await(place)
        took = counted() if counted else seconds
        self._now = max(self._now, start + took)

    def give_way(self) -> None:
        if any(place.due <= self._now for place in self._queue):
            self._queue_for(self._line_up(0))

    def enrolled(self) -> AbstractContextManager:
        return self._working(self._line_up(0))

    def wait(self, change: threading.Event, seconds: float) -> None:
        """Passes the turn on for a short nap. Waiting counts as no work."""
        if self.takes_turns:
            self._queue_for(self._line_up(NAP_SECONDS, idle_since=self._now))
        else:
            change.wait(seconds)

    def let_go(self) -> None:
        """Ends the taking of turns, since Ctrl-C may come in the midst of one."""
        self.takes_turns = False

    @contextmanager
    def _working(self, place: _Place) -> Iterator[None]:
        """A thread's whole life: it waits for its first turn, and passes on its last."""
        self._await(place)
        try:
            yield
        finally:
            self._pass_the_turn()

    def _line_up(self, seconds: float, idle_since: float | None = None) -> _Place:
        """Takes a place in the queue that is due in so many seconds."""
        place = _Place(self._now + seconds, next(self._tickets), idle_since)
        if self.takes_turns:
            self._queue.append(place)
        return place

    def _queue_for(self, place: _Place) -> None:
        self._pass_the_turn()
        self._await(place)

    def _pass_the_turn(self) -> None:
        """Calls the thread that is due first.

        An idle thread has nothing new to see until some work has been done. Until then it is only
        called if all the others are idle too.
        """
        if not self.takes_turns:
            return
        queue = list(self._queue)
        if not queue:
            return
        may_have_work = [place for place in queue if place.idle_since != self._now]
        first = min(may_have_work or queue)
        self._queue = [place for place in queue if place is not first]
        first.called.set()

    def _await(self, place: _Place) -> None:
        """Waits until this place is called, or the clock lets go."""
        while self.takes_turns and not place.called.wait(LET_GO_POLL_SECONDS):
            pass
