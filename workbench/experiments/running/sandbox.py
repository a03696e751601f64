"""A child process in which runs take place, so that none can hang or end the experiment.

It guards against accidents, and not against malice: an entry runs with the user's own rights.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import IO, Any

from workbench.compilation import ROOT
from workbench.experiments.running.parcels import ENDED, IMPROVED, TIME_LEFT, Outcome, Parcel

PREPARATION_SECONDS = 1800  # for importing, and for compiling on a cluster's new machine
# The parent waits so much longer than the child has asked for, since a message may be on its way.
SLACK_SECONDS = 0.15
ATTEMPTS = 2  # A child may have been killed from outside, through no fault of its run.

_LOST = ("lost",)  # It stands for a message when the child's pipe has closed.


class _ChildDied(Exception):
    pass


class Sandbox:
    """Starts its child at the first run, and again after any run that has cost it its child."""

    def __init__(self) -> None:
        self._child: subprocess.Popen | None = None
        self._messages: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
        self._starting = threading.Lock()
        self._is_closed = False

    def perform(self, parcel: Parcel) -> Outcome:
        """Does the run. A failure is a part of the outcome."""
        status = None
        for _ in range(ATTEMPTS):
            try:
                outcome = self._attempt(parcel)
                return self._attempt(parcel) if outcome.facts.get("was_held_up") else outcome
            except (_ChildDied, OSError):
                status = self._kill()
        if status is not None and status < 0:
            return Outcome(failure=f"its process died ({signal.strsignal(-status)})")
        return Outcome(failure=f"its process ended with status {status}")

    def close(self) -> None:
        """Kills the child for good. Another thread may be waiting in `perform`."""
        with self._starting:
            self._is_closed = True
            self._kill()

    def _attempt(self, parcel: Parcel) -> Outcome:
        pipe = self._pipe_to_the_child()
        pickle.dump(parcel, pipe)
        pipe.flush()
        outcome = Outcome()
        deadline = time.monotonic() + PREPARATION_SECONDS
        while True:
            kind, *content = self._next_message(deadline)
            if kind == TIME_LEFT:
                deadline = time.monotonic() + content[0] + SLACK_SECONDS
            elif kind == IMPROVED:
                seconds, cost, outcome.sequence = content
                outcome.improvements.append((seconds, cost))
            elif kind == ENDED:
                outcome.seconds, outcome.facts, outcome.failure = content
                if outcome.facts.get("has_left_processes"):
                    self._kill()
                return outcome
            else:
                self._kill()
                outcome.seconds = parcel.seconds
                if outcome.sequence is None:  # What it has yielded in time counts.
                    outcome.failure = f"it overran its {parcel.seconds:g} s, and was killed"
                return outcome

    def _next_message(self, deadline: float) -> tuple[Any, ...]:
        """One of no kind if the deadline has passed."""
        seconds = min(deadline - time.monotonic(), threading.TIMEOUT_MAX)
        if seconds <= 0:
            return (None,)
        try:
            message = self._messages.get(timeout=seconds)
        except queue.Empty:
            return (None,)
        if message is _LOST:
            raise _ChildDied
        return message

    def _pipe_to_the_child(self) -> IO[bytes]:
        with self._starting:
            if self._is_closed:
                raise _ChildDied
            if self._child and self._child.poll() is not None:
                self._kill()
            if not self._child:
                self._child = _start_a_child()
                self._messages = queue.SimpleQueue()
                arguments = self._child.stdout, self._messages
                threading.Thread(target=_pass_on, args=arguments, daemon=True).start()
            assert self._child.stdin
            return self._child.stdin

    def _kill(self) -> int | None:
        """Kills the child and whatever it has started, and returns its exit status."""
        child, self._child = self._child, None
        if not child:
            return None
        if sys.platform != "win32":
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(child.pid, signal.SIGKILL)
        child.kill()
        with suppress(OSError):
            assert child.stdin
            child.stdin.close()
        return child.wait()


def _start_a_child() -> subprocess.Popen:
    """It gets a session of its own, so that Ctrl-C reaches only the parent."""
    code = "import sys; sys.path.insert(0, sys.argv.pop())"
    code += "; from workbench.experiments.running.child import main; main()"
    one_core = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    return subprocess.Popen(
        [sys.executable, "-P", "-c", code, str(ROOT)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=one_core | dict(os.environ),
        start_new_session=True,
    )


def _pass_on(stream: IO[bytes], messages: queue.SimpleQueue[tuple[Any, ...]]) -> None:
    with stream, suppress(EOFError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(stream))
    messages.put(_LOST)
