"""Runs the parts of a solver on worker threads, and gives time to those that make progress."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from carseq.board import Board
from carseq.deadline import Deadline, clock
from carseq.model import whole
from carseq.result import Result

OnProgress = Callable[[Result], None]
Steps = Iterator[None]

TURN_SECONDS = 0.05
POLL_SECONDS = 0.05
GRACE_SECONDS = 0.3
PROGRESS_BOOST = 3.0


@dataclass
class Part:
    """A generator that works on a board and yields whenever it can be set aside.

    It waits until `after` seconds have passed, or no other part is left. From then on it gets
    time in proportion to `share`, and more while the board's improvements come from `sources`.
    """

    name: str
    board: Board
    steps: Steps
    share: float = 1.0
    after: float = 0.0
    sources: tuple[str, ...] = ()
    charged: float | None = None
    spent: float = 0.0
    improved_at: float | None = None

    def paced(self, share: float, after: float = 0.0) -> "Part":
        self.share, self.after = share, after
        return self

    def take_turn(self) -> bool:
        """Work for a short while; False once there is nothing more to do."""
        turn, seen = Deadline(TURN_SECONDS), len(self.board.history)
        try:
            while not turn.expired:
                if self.board.done:
                    return False
                next(self.steps)
        except StopIteration:
            return False
        finally:
            self.spent += turn.elapsed
        if any(event.source in (self.name, *self.sources) for event in self.board.history[seen:]):
            self.improved_at = self.spent
        fruitful = self.improved_at is not None and self.spent < 1.5 * self.improved_at
        rate = self.share * (PROGRESS_BOOST if fruitful else 1.0)
        self.charged = (self.charged or 0.0) + turn.elapsed / rate
        return True


def worker_count(workers: int | None) -> int:
    """The number asked for, or else that of the cores which this process may use."""
    if workers is not None:
        return whole(workers, "the number of workers", 1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Queue:
    """The parts that no worker holds."""

    def __init__(self, board: Board, parts: Sequence[Part]) -> None:
        self._board, self._waiting = board, list(parts)
        self._changed = threading.Condition()
        self._busy = 0
        self._start = clock.now()
        self._front = 0.0

    def serve(self) -> None:
        while part := self._next_part():
            try:
                unfinished = part.take_turn()
            except Exception as error:  # one part's failure must not cost the others' work
                self._board.note("failures", f"{part.name}: {type(error).__name__}: {error}")
                unfinished = False
            with self._changed:
                self._busy -= 1
                self._waiting += [part] if unfinished else []
                self._changed.notify_all()

    def _next_part(self) -> Part | None:
        with self._changed:
            while self._waiting and not self._board.done:
                now = clock.now() - self._start
                part = min(
                    self._waiting, key=lambda p: (max(now, p.after), p.charged or self._front)
                )
                if part.after <= now or not self._busy:
                    self._waiting.remove(part)
                    self._busy += 1
                    # A latecomer joins at the front, with no claim on the time gone by.
                    self._front = part.charged = part.charged or self._front
                    return part
                self._changed.wait(POLL_SECONDS)
        return None


def run(
    board: Board, parts: Sequence[Part], workers: int, report: Callable[[], None] = lambda: None
) -> bool:
    """Work until the parts end or the board is done. Returns whether Ctrl-C cut it short.

    `report` is called on this thread, at the start and after improvements.
    """
    queue = _Queue(board, parts)
    threads = [threading.Thread(target=queue.serve) for _ in range(min(workers, len(parts)))]
    reported, interrupted = 0, False
    try:
        for thread in threads:
            thread.start()
        while True:
            working = [thread for thread in threads if thread.is_alive()]
            if len(board.history) > reported:
                reported = len(board.history)
                report()
            if not working or board.done:
                break
            working[0].join(min(POLL_SECONDS, board.deadline.remaining))
    except KeyboardInterrupt:
        interrupted = True
    finally:
        board.deadline.stop()
    grace = Deadline(GRACE_SECONDS)
    for thread in threads:
        if thread.is_alive():
            thread.join(grace.remaining)
    return interrupted


def reporter(board: Board, solver: str, on_progress: OnProgress | None) -> Callable[[], None]:
    return lambda: on_progress(board.result(solver)) if on_progress else None
