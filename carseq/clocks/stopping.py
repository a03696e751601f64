"""Ctrl-C for a solver that runs on another thread than the main one."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

_thread = threading.local()


@contextmanager
def interrupted_by(request: threading.Event) -> Iterator[None]:
    """Within this block, setting the `request` interrupts this thread's solver, as Ctrl-C would."""
    _thread.request = request
    try:
        yield
    finally:
        _thread.request = None


def heed_interruption() -> None:
    """Raises KeyboardInterrupt if this thread has been asked to stop.

    Any loop that waits on other threads or processes should call it.
    """
    request = getattr(_thread, "request", None)
    if request and request.is_set():
        raise KeyboardInterrupt
