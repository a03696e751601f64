"""The child process of a sandbox. It does one run after another, and tells its parent of each.

It takes parcels on its standard input and answers on its standard output. Both are moved aside at
once, so that whatever an entry prints goes to standard error.
"""

import _thread
import os
import pickle
import queue
import signal
import sys
import threading
from contextlib import suppress
from functools import lru_cache, partial
from typing import IO, Any

from carseq import Instance
from workbench.experiments.entries.entry import Entry, Run, RunFailure
from workbench.experiments.entries.tracebacks import in_one_line
from workbench.experiments.running.parcels import ENDED, IMPROVED, TIME_LEFT, Parcel

BEAT_SECONDS = 0.01  # between two looks at the clock. If it is raised, an interruption comes later.
BEATS_BETWEEN_MESSAGES = 10
IDLE_SECONDS = 300  # A child without work ends after so long, and frees a cluster's memory.


def main() -> None:
    """Serves the parent until that closes the pipe, or ends."""
    parcels_in = os.fdopen(os.dup(0), "rb")
    child = _Child(os.fdopen(os.dup(1), "wb"))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    parcels: queue.SimpleQueue[Parcel] = queue.SimpleQueue()
    threading.Thread(target=_receive, args=(parcels_in, parcels), daemon=True).start()
    signal.signal(signal.SIGINT, child.heed_interruption)
    with suppress(queue.Empty, BrokenPipeError):
        while True:
            child.perform(parcels.get(timeout=IDLE_SECONDS))
    _end()


def _receive(stream: IO[bytes], parcels: queue.SimpleQueue[Parcel]) -> None:
    """The pipe closes when the parent ends, however it does, and then this process must too."""
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            parcels.put(pickle.load(stream))
    _end()


def _end() -> None:
    """Ends this process, and any that an entry has started."""
    if sys.platform != "win32":
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(0)


@lru_cache(maxsize=1)
def _instance_in(content: bytes) -> Instance:
    """Tasks come instance by instance. Its terms are made here, so that no run pays for them."""
    instance = pickle.loads(content)
    assert instance.weights
    return instance


class _Child:
    def __init__(self, messages: IO[bytes]) -> None:
        self._messages = messages
        self._sending = threading.Lock()
        self._run: Run | None = None

    def _send(self, *message: object) -> None:
        with self._sending:
            pickle.dump(message, self._messages)
            self._messages.flush()

    def heed_interruption(self, *_: object) -> None:
        """A signal that comes just too late must not hit the code that follows the entry."""
        if self._run and self._run.stop_after is not None:
            raise KeyboardInterrupt

    def perform(self, parcel: Parcel) -> None:
        """Does one run. Nothing that its entry raises gets past this."""
        self._run = None
        failure = None
        try:
            self._perform(parcel)
        except RunFailure as error:
            failure = str(error)
        except BaseException as error:
            failure = f"it raised {in_one_line(error)}"
        with suppress(OSError, ValueError):
            sys.stdout.flush()
        run: Any = self._run
        self._send(ENDED, run.stopwatch.elapsed if run else 0.0, run.facts if run else {}, failure)

    def _perform(self, parcel: Parcel) -> None:
        with suppress(OSError):
            os.chdir(parcel.folder)
        sys.path += [folder for folder in parcel.path if folder not in sys.path]
        instance = _instance_in(parcel.instance)
        entry: Entry = pickle.loads(parcel.entry)
        entry.prepare(instance, parcel.seconds)

        allowed = entry.seconds_allowed(parcel.seconds)
        self._send(TIME_LEFT, allowed)
        self._run = run = Run(instance, parcel.seed, parcel.seconds, partial(self._send, IMPROVED))
        is_over = threading.Event()
        watchman = threading.Thread(target=self._watch, args=(run, allowed, is_over))
        watchman.start()
        try:
            entry.run(run)
        finally:
            is_over.set()
            watchman.join()
        if run.stopwatch.elapsed > allowed:
            raise RunFailure(f"it overran its {run.seconds:g} s: {run.stopwatch.elapsed:.2f} s")

    def _watch(self, run: Run, allowed: float, is_over: threading.Event) -> None:
        """Interrupts an entry that is due, and tells the parent how much time is left.

        The parent cannot go by its own clock, since the run's stands still while numba compiles.
        """
        beats = 0
        while not is_over.wait(BEAT_SECONDS):
            beats += 1
            if beats % BEATS_BETWEEN_MESSAGES == 0:
                self._send(TIME_LEFT, allowed - run.stopwatch.elapsed)
            stop_after = run.stop_after
            if stop_after is not None and run.stopwatch.elapsed > stop_after:
                _interrupt_the_main_thread()


def _interrupt_the_main_thread() -> None:
    if sys.platform == "win32":
        _thread.interrupt_main()
    else:  # Only a real signal ends a sleep.
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
