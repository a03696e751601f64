"""Running tasks on this machine's cores."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait

from workbench.experiments.tasks import Record, Task, perform

RESTARTS = 3
MOST_WORKERS_ON_WINDOWS = 61  # its limit on the handles that one call can wait for


def run_locally(tasks: Sequence[Task], workers: int) -> Iterator[Record]:
    """Yields each record as it is ready. If a worker dies, its tasks are run again."""
    if min(workers, len(tasks)) <= 1:
        yield from map(perform, tasks)
        return
    if sys.platform == "win32":
        workers = min(workers, MOST_WORKERS_ON_WINDOWS)
    waiting = deque(tasks)
    for restarts_left in reversed(range(RESTARTS + 1)):
        try:
            yield from _run_pool(waiting, min(workers, len(tasks)))
            return
        except BrokenExecutor:
            if not restarts_left:
                raise RuntimeError("the worker processes keep dying; is memory short?") from None


def _run_pool(waiting: deque[Task], workers: int) -> Iterator[Record]:
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _serve_parent)
    running: dict[Future, Task] = {}
    try:
        while waiting or running:
            while waiting and len(running) < 3 * workers:
                future = pool.submit(perform, waiting[0])
                running[future] = waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield future.result()
                del running[future]
    finally:
        waiting.extend(running.values())
        for child in multiprocessing.active_children():
            child.kill()
        pool.shutdown(cancel_futures=True)


def _serve_parent() -> None:
    """Ctrl-C is the parent's to handle, and a worker must not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def follow_parent() -> None:
        parent = multiprocessing.parent_process()
        if parent:
            parent.join()
            os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()
