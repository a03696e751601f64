"""Doing runs on a Dask cluster. Each thread of its workers has a sandbox, as a local one has."""

import logging
import threading
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from typing import Any

from carseq import InputError, InputWarning, __version__
from workbench.experiments.running.parcels import Outcome, Parcel
from workbench.experiments.running.sandbox import Sandbox

CONNECT_SECONDS = 4  # If it is raised, a wrong address takes longer to be reported.
# This many tasks are handed out for each thread. If it is raised, the scheduler holds more of them.
TASKS_AHEAD_PER_THREAD = 8
# The cluster's threads are counted anew after this many records. If it is raised, a worker that
# joins waits longer for its share.
RECORDS_BETWEEN_COUNTS = 20

_worker_thread = threading.local()


def _perform(index: int, parcel: Parcel) -> tuple[int, Outcome]:
    """The task that a worker is given."""
    if not hasattr(_worker_thread, "sandbox"):
        _worker_thread.sandbox = Sandbox()
    return index, _worker_thread.sandbox.perform(parcel)


def run_on_cluster(parcels: Sequence[Parcel], address: str) -> Iterator[tuple[int, Outcome]]:
    """Yields each parcel's index and outcome as it is ready. Dask itself reruns the tasks of a
    worker that dies."""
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
        yield from _feed(
            client, distributed.as_completed(loop=client.loop), deque(enumerate(parcels))
        )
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


def _feed(
    client: Any, futures: Any, waiting: deque[tuple[int, Parcel]]
) -> Iterator[tuple[int, Outcome]]:
    """Hands out the waiting parcels, a few for each thread at a time, and yields their outcomes.

    `futures` is Dask's `as_completed`. Workers may join at any point.
    """
    received = 0
    room = 0
    while waiting or not futures.is_empty():
        if received % RECORDS_BETWEEN_COUNTS == 0:
            threads = sum(client.nthreads().values())
            room = TASKS_AHEAD_PER_THREAD * max(1, threads)
        while waiting and futures.count() < room:
            index, parcel = waiting.popleft()
            # Dask would look for its own keys inside a tuple, so the parcel goes as one object.
            futures.add(client.submit(partial(_perform, index, parcel), pure=False, retries=1))
        index, outcome = next(futures).result()
        received += 1
        if outcome.version != __version__:
            raise InputError(f"a worker runs carseq {outcome.version}, and this is {__version__}")
        yield index, outcome
