"""Doing runs on this machine's cores."""

import queue
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress

from carseq.clocks.stopping import heed_interruption
from workbench.experiments.running.parcels import Outcome, Parcel
from workbench.experiments.running.sandbox import Sandbox

POLL_SECONDS = 0.1  # If it is raised, Ctrl-C is noticed later on Windows.


def run_locally(parcels: Sequence[Parcel], workers: int) -> Iterator[tuple[int, Outcome]]:
    """Yields each parcel's index and outcome as it is ready. Each worker has its own sandbox."""
    waiting = deque(enumerate(parcels))
    finished: queue.SimpleQueue[tuple[int, Outcome | Exception]] = queue.SimpleQueue()

    def work(sandbox: Sandbox) -> None:
        with suppress(IndexError):  # No parcel is left.
            while True:
                index, parcel = waiting.popleft()
                try:
                    finished.put((index, sandbox.perform(parcel)))
                except Exception as error:
                    finished.put((index, error))

    sandboxes = [Sandbox() for _ in range(min(workers, len(parcels)))]
    threads = [threading.Thread(target=work, args=[sandbox], daemon=True) for sandbox in sandboxes]
    try:
        for thread in threads:
            thread.start()
        left = len(parcels)
        while left:
            heed_interruption()
            try:
                index, outcome = finished.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            if isinstance(outcome, Exception):
                raise outcome
            left -= 1
            yield index, outcome
    finally:
        waiting.clear()
        for sandbox in sandboxes:
            sandbox.close()
        for thread in threads:
            if thread.ident:
                thread.join()
