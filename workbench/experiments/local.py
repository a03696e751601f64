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

# A pool whose worker died is started anew this many times. If it is raised, a run that is short of
# memory takes longer to give up.
RESTARTS = 3
# This many tasks are handed out for each worker. If it is raised, more of them wait in the pool.
TASKS_AHEAD_PER_WORKER = 3
MOST_WORKERS_ON_WINDOWS = 61  # Windows limits the handles that one call can wait for.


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
    """Yields the records of the waiting tasks. If the pool breaks, the tasks that it had begun go
    back to `waiting`."""
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(workers, context, initializer=_serve_parent)
    running: dict[Future, Task] = {}
    try:
        while waiting or running:
            while waiting and len(running) < TASKS_AHEAD_PER_WORKER * workers:
                # The task leaves the queue only afterwards, since a broken pool refuses it.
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
    """Sets up a worker, which leaves Ctrl-C to its parent and must not outlive that parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def follow_parent() -> None:
        parent = multiprocessing.parent_process()
        if parent:
            parent.join()
            os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()
