"""How the solvers tell their clock of the work that they do, in nanoseconds of an ordinary machine.

A wrong figure makes a repeatable run longer or shorter than was asked, but no less repeatable. Only
a run's workers count, so it makes no difference what a caller does with the progress reports.
"""

import threading
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, contextmanager
from statistics import median

from carseq.clocks.wall import WALL, Clock

NANOSECOND = 1.25e-9  # in seconds of a run, which loses a fifth of its time in waiting for turns
CALLS_REMEMBERED = 5


class _Thread(threading.local):
    def __init__(self) -> None:
        self.clock = self.counter = WALL
        self.paces: defaultdict[Hashable, deque[float]] = defaultdict(deque)


_thread = _Thread()


def current_clock() -> Clock:
    return _thread.clock


@contextmanager
def running_on(clock: Clock, counts: bool = False) -> Iterator[None]:
    """This thread's new deadlines go by the clock. If it `counts`, so does its work."""
    before = _thread.clock, _thread.counter
    _thread.clock, _thread.counter = clock, clock if counts else WALL
    try:
        yield
    finally:
        _thread.clock, _thread.counter = before


def count_work(nanoseconds: float) -> None:
    _thread.counter.count(NANOSECOND * nanoseconds)


def parallel_work(nanoseconds: float) -> AbstractContextManager:
    """Other jobs go on during this block. So it may use nothing that they change, and no clock."""
    return _thread.counter.aside(NANOSECOND * nanoseconds, None)


def unforeseen_work(
    sort: Hashable, size: float, counted: Callable[[], float], first_guess: float
) -> AbstractContextManager:
    """Like `parallel_work`, where the nanoseconds can only be `counted` afterwards.

    It is expected to take as long for its `size` as this worker's latest calls of that `sort` did.
    """
    paces = _thread.paces[sort] if _thread.counter.takes_turns else deque()

    def seconds() -> float:
        nanoseconds = counted()
        paces.append(nanoseconds / size)
        if len(paces) > CALLS_REMEMBERED:
            paces.popleft()
        return NANOSECOND * nanoseconds

    expected = size * median(paces) if paces else first_guess
    return _thread.counter.aside(NANOSECOND * expected, seconds)
