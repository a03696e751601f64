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

# What a counted nanosecond is worth in seconds of a run, which loses a fifth of its time in waiting
# for turns. If it is raised, a repeatable run does less work within its time limit.
NANOSECOND = 1.25e-9
# Unforeseen work is expected to go as so many of the latest calls did. If it is raised, the
# expectation is steadier, and slower to follow a change.
CALLS_REMEMBERED = 5


class _Thread(threading.local):
    """What each thread has for itself.

    Attributes:
        clock: The clock that its new deadlines go by.
        counter: The clock that its work is counted on. The wall's clock ignores all counts.
        paces: For each sort of unforeseen work, the latest calls' nanoseconds per unit of size.
    """

    def __init__(self) -> None:
        self.clock = WALL
        self.counter = WALL
        self.paces: defaultdict[Hashable, deque[float]] = defaultdict(deque)


_thread = _Thread()


def current_clock() -> Clock:
    """The clock that this thread's new deadlines go by."""
    return _thread.clock


@contextmanager
def running_on(clock: Clock, counts: bool = False) -> Iterator[None]:
    """Within this block, the thread's new deadlines go by the clock.

    If the thread `counts`, its work also moves that clock on.
    """
    clock_before = _thread.clock
    counter_before = _thread.counter
    _thread.clock = clock
    _thread.counter = clock if counts else WALL
    try:
        yield
    finally:
        _thread.clock = clock_before
        _thread.counter = counter_before


def count_work(nanoseconds: float) -> None:
    """Counts some work in Python, during which the other jobs of a repeatable run wait."""
    _thread.counter.count(NANOSECOND * nanoseconds)


def parallel_work(nanoseconds: float) -> AbstractContextManager:
    """Counts the work of a block, such as a kernel's call, during which other jobs go on.

    So the block may use nothing that they change, and no clock.
    """
    return _thread.counter.aside(NANOSECOND * nanoseconds, None)


def unforeseen_work(
    sort: Hashable, size: float, counted: Callable[[], float], first_guess: float
) -> AbstractContextManager:
    """Like `parallel_work`, where the nanoseconds can only be `counted` afterwards.

    It is expected to take as long for its `size` as this worker's latest calls of that `sort` did.
    Before there are any, it is expected to take the nanoseconds of the `first_guess`.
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
