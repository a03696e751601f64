"""Runs the jobs of a solver on worker threads, and gives time to those that make progress."""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, NamedTuple

from carseq.cars import whole
from carseq.clocks.counting import running_on
from carseq.clocks.deadline import Deadline, Ration
from carseq.clocks.stopping import heed_interruption
from carseq.clocks.wall import WALL, Clock
from carseq.errors import SearchError
from carseq.machine.cores import usable_cores
from carseq.result import Result
from carseq.run.incumbent import Incumbent

OnProgress = Callable[[Result], None]
Steps = Iterator[None]

TURN_SECONDS = 0.05  # A longer turn loses less to switching, and makes the other jobs wait.
POLL_SECONDS = 0.05  # how long a waiting thread sleeps before it looks again
REPORTING_SHARE = 0.1  # of the time, at most; a long line's result is slow to put together
PROGRESS_BOOST = 3.0  # the factor on the share of a job that has lately improved the incumbent
BOOST_LASTS = 1.5  # times what a job had spent when it last improved the incumbent
# What a repeatable run counts for a job's step, for a report, and for all around the jobs.
STEP_SECONDS = 5e-5
REPORT_SECONDS_PER_CAR = 5e-7
RUN_SECONDS = 0.002
RUN_SECONDS_PER_CAR = 5e-6


class Pace(NamedTuple):
    """A job's share of the time, the seconds after which it joins, and its first seconds of work,
    in which its share is at least 1."""

    share: float
    after: float = 0.0
    head_start: float = 0.0

    def no_later_than(self, seconds: float) -> "Pace":
        return self._replace(after=min(self.after, seconds))


@dataclass
class Job:
    """A generator that works on an incumbent and yields whenever it can be set aside.

    It waits until `after` seconds have passed, or no other job is left, and whenever it is not
    `ready`. It gets time in proportion to `share`, and more while the incumbent's improvements come
    from `sources`. One that `searches` looks for better sequences.
    """

    name: str
    incumbent: Incumbent
    steps: Steps
    share: float = 1.0
    after: float = 0.0
    sources: tuple[str, ...] = ()
    ready: Callable[[], object] = lambda: True
    worth: Callable[[], float] = lambda: 1.0  # a factor on the share that may change
    searches: bool = True
    has_worked: bool = False
    charged: float | None = None
    spent: float = 0.0
    improved_at: float | None = None
    head_start: float = 0.0

    def when(self, ready: Callable[[], object]) -> "Job":
        """Makes the job wait whenever `ready` says no."""
        self.ready = ready
        return self

    def paced(self, pace: Pace) -> "Job":
        self.share, self.after, self.head_start = pace
        return self

    def is_stale(self, seconds: float) -> bool:
        """Whether it has worked for so long since it last improved the incumbent."""
        return self.spent > seconds + (self.improved_at or 0)

    def take_turn(self) -> bool:
        """Work for a short while; False once there is nothing more to do."""
        turn, seen = Deadline(TURN_SECONDS), len(self.incumbent.history)
        try:
            while not turn.expired and self.ready():
                if self.incumbent.done:
                    return False
                turn.clock.count(STEP_SECONDS)
                next(self.steps)
                turn.clock.give_way()
                self.has_worked |= not self.incumbent.done  # loading alone can use up a short run
        except StopIteration:
            return False
        finally:
            self.spent += turn.elapsed
        own_sources = (self.name, *self.sources)
        if any(event.source in own_sources for event in self.incumbent.history[seen:]):
            self.improved_at = self.spent
        fruitful = self.improved_at is not None and self.spent < BOOST_LASTS * self.improved_at
        share = max(self.share, 1.0) if self.spent < self.head_start else self.share
        rate = share * self.worth() * (PROGRESS_BOOST if fruitful else 1.0)
        self.charged = (self.charged or 0.0) + turn.elapsed / rate
        return True


def in_turn(*tasks: Steps) -> Steps:
    """Takes a step of each in turn, until all have ended."""
    for _ in zip_longest(*tasks):
        yield


def worker_count(workers: int | None) -> int:
    """The number asked for, or else that of the cores which this process may use."""
    if workers is not None:
        return whole(workers, "the number of workers", 1)
    return usable_cores()


class _Abandoned(BaseException):
    """Not an Exception, so that it passes through a library's own handlers."""


_worker = threading.local()


def abandon_if_done() -> None:
    """Ends this thread's job if its run is over. It is for compiling, which cannot yield, and which
    must make no difference to a repeatable run."""
    incumbent = getattr(_worker, "incumbent", None)
    if incumbent and not incumbent.deadline.clock.takes_turns and incumbent.done:
        raise _Abandoned


class _Queue:
    """The jobs that no worker holds."""

    def __init__(self, incumbent: Incumbent, jobs: Sequence[Job]) -> None:
        self._incumbent = incumbent
        self._waiting = list(jobs)
        self._lock = threading.Lock()
        self._changed = threading.Event()
        self._busy = 0  # how many jobs the workers hold
        self._front = 0.0  # the charge of the job that was taken last
        self._stopwatch = Deadline()
        self.clock = self._stopwatch.clock

    def serve(self) -> None:
        """Gives one job after another its turn, until none is left."""
        for job in iter(self._next_job, None):
            try:
                _worker.incumbent = job.incumbent
                unfinished = job.take_turn()
            except _Abandoned:
                unfinished = False
            except Exception as error:  # one job's failure must not cost the others' work
                self._incumbent.note("failures", f"{job.name}: {type(error).__name__}: {error}")
                unfinished = job.has_worked = False
            with self._lock:
                self._busy -= 1
                if unfinished:
                    self._waiting.append(job)
                self._changed.set()

    def _next_job(self) -> Job | None:
        while True:
            with self._lock:
                if not self._waiting or self._incumbent.done:
                    return None
                job = self._take_the_most_owed()
                if job or not self._busy:
                    return job
                self._changed.clear()
            self.clock.wait(self._changed, POLL_SECONDS)

    def _take_the_most_owed(self) -> Job | None:
        """That is the job which has been charged least, among those that have joined."""
        now = self._stopwatch.elapsed

        def urgency(job: Job) -> tuple[float, float]:
            return max(now, job.after), job.charged or self._front

        job = min((job for job in self._waiting if job.ready()), key=urgency, default=None)
        if not job or (job.after > now and self._busy):
            return None
        self._waiting.remove(job)
        self._busy += 1
        # A job that joins late starts level with the others, and is owed no time.
        self._front = job.charged = job.charged or self._front
        return job


def run(
    incumbent: Incumbent,
    jobs: Sequence[Job],
    workers: int,
    report: Callable[[], None] = lambda: None,
) -> bool:
    """Work until the jobs end or the incumbent is done. Returns whether Ctrl-C cut it short.

    `report` is called on this thread, at the start and after improvements. No worker outlives
    the call, whatever is raised.
    """
    queue, interrupted = _Queue(incumbent, jobs), False
    queue.clock.count(RUN_SECONDS + RUN_SECONDS_PER_CAR * incumbent.instance.orders)
    threads = [_Worker(queue) for _ in range(min(workers, len(jobs)))]
    try:
        for thread in threads:
            thread.start()
        _watch(incumbent, threads, report)
    except BaseException as error:
        queue.clock.let_go()
        interrupted = isinstance(error, KeyboardInterrupt)
        if not interrupted:
            raise
    finally:
        incumbent.deadline.stop()
        interrupted |= _wait_for(threads, queue.clock)
    incumbent.was_searched |= any(job.searches and job.has_worked for job in jobs)
    return interrupted


def _watch(incumbent: Incumbent, threads: Sequence["_Worker"], report: Callable[[], None]) -> None:
    """Reports the improvements, and heeds Ctrl-C, until the run is over."""
    reported = 0
    reporting = Ration(REPORTING_SHARE)
    clock = incumbent.deadline.clock
    while True:
        working = [thread for thread in threads if thread.is_working]
        is_over = not working or incumbent.done
        if len(incumbent.history) > reported and (is_over or reporting.is_due):
            reported = len(incumbent.history)
            with reporting, running_on(WALL):
                report()
                clock.count(REPORT_SECONDS_PER_CAR * incumbent.instance.orders)
        if is_over:
            return
        heed_interruption()
        clock.wait(working[0].finished, min(POLL_SECONDS, incumbent.deadline.remaining))


def _wait_for(threads: Sequence["_Worker"], clock: Clock) -> bool:
    """Returns whether Ctrl-C came meanwhile."""
    interrupted = False
    for thread in threads:
        while thread.is_working:
            try:
                clock.wait(thread.finished, POLL_SECONDS)
            except KeyboardInterrupt:
                interrupted = True
                clock.let_go()
        if thread.ident:
            thread.join()
    return interrupted


class _Worker(threading.Thread):
    """Ctrl-C inside `join` can mark a running thread as stopped, so we wait on an event."""

    def __init__(self, queue: _Queue) -> None:
        super().__init__()
        self._queue, self.finished = queue, threading.Event()
        self._enrolment = queue.clock.enrolled()

    @property
    def is_working(self) -> bool:
        return self.ident is not None and not self.finished.is_set()

    def run(self) -> None:
        with self._enrolment, running_on(self._queue.clock, counts=True):
            try:
                self._queue.serve()
            finally:
                self.finished.set()


def reporter(
    incumbent: Incumbent, solver: str, on_progress: OnProgress | None
) -> Callable[[], None]:
    """A `report` for `run`, which hands the result so far to a user's `on_progress`."""
    return lambda: on_progress(incumbent.result(solver)) if on_progress else None


def require_searched(answer: Any) -> None:
    """Raises if a result or front is only a first sequence because its jobs failed."""
    failures = answer.details.get("failures")
    if failures and answer.details.get("searched") is False:
        raise SearchError(failures[0], answer)


def final_result(incumbent: Incumbent, solver: str, interrupted: bool) -> Result:
    """The result at the end of a run. Raises a SearchError if no search could run."""
    result = incumbent.result(solver, interrupted)
    require_searched(result)
    return result
