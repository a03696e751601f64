"""Running tasks on a Dask cluster."""

import logging
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from carseq import InputError, InputWarning, __version__
from workbench.experiments.tasks import Record, Task, perform

CONNECT_SECONDS = 4  # If it is raised, a wrong address takes longer to be reported.
# This many tasks are handed out for each thread. If it is raised, the scheduler holds more of them.
TASKS_AHEAD_PER_THREAD = 8
# The cluster's threads are counted anew after this many records. If it is raised, a worker that
# joins waits longer for its share.
RECORDS_BETWEEN_COUNTS = 20


def run_on_cluster(tasks: Sequence[Task], address: str) -> Iterator[Record]:
    """Yields each record as it is ready. Dask itself reruns the tasks of a worker that dies."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install carseq with its extra, [cluster]"
        ) from None
    _silence_dask()
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TimeoutError):
        raise InputError(f"cannot reach a Dask scheduler at {address}: is it running?") from None
    try:
        if not client.nthreads():
            warnings.warn("the cluster has no workers yet: waiting", InputWarning, stacklevel=2)
        yield from _feed(client, distributed.as_completed(loop=client.loop), deque(tasks))
    except Exception as error:
        # What a client raises without its scheduler depends on the call that was under way.
        is_lost = client.status != "running" or client.scheduler is None
        if not (is_lost or isinstance(error, CancelledError | OSError | distributed.KilledWorker)):
            raise
        cause = f"the cluster at {address} failed ({type(error).__name__})"
        raise InputError(f"{cause}; the same command resumes from the log") from None
    finally:
        with suppress(OSError, CancelledError):
            client.close()


def _silence_dask() -> None:
    """Dask logs a traceback for each lost connection. It sets a level on some of its loggers, so
    silencing their parent is not enough."""
    for name in [*logging.root.manager.loggerDict, "asyncio", "tornado"]:
        package = name.partition(".")[0]
        if package in ("distributed", "asyncio", "tornado"):
            logging.getLogger(name).setLevel(logging.CRITICAL)


def _feed(client: Any, futures: Any, waiting: deque[Task]) -> Iterator[Record]:
    """Hands out the waiting tasks, a few for each thread at a time, and yields their records.

    `futures` is Dask's `as_completed`. Workers may join at any point.
    """
    received = 0
    room = 0
    while waiting or not futures.is_empty():
        if received % RECORDS_BETWEEN_COUNTS == 0:
            threads = sum(client.nthreads().values())
            room = TASKS_AHEAD_PER_THREAD * max(1, threads)
        while waiting and futures.count() < room:
            futures.add(client.submit(perform, waiting.popleft(), pure=False, retries=1))
        record = next(futures).result()
        received += 1
        if record["version"] != __version__:
            raise InputError(f"a worker runs carseq {record['version']}, and this is {__version__}")
        yield record
