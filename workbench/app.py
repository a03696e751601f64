"""The process of the `carseq` command: its start, its streams, its errors and its exit."""

import gc
import os
import signal
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any, TextIO, cast

from workbench.exit_status import BAD_INPUT, FAILED, INTERRUPTED

# The garbage collector runs after this many new objects. If it is raised, garbage lies longer.
OBJECTS_BETWEEN_COLLECTIONS = 100_000
# The clock is read before the slow imports, because they count against --time.
STARTED = time.monotonic()


def main() -> None:
    """Runs the command that the arguments name, and ends the process with its exit status."""
    # Our matrices are tiny, and the threads of a BLAS would only fight the workers for cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing makes many objects and no garbage, and collecting would take a sixth of its time.
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    # A run goes on to save its plan even if nobody reads what it says. Standard output has the
    # answer, so only a closed pipe is excused there. Standard error has just progress and warnings,
    # so any failure to write is excused.
    sys.stdout = _forgiving(sys.stdout, BrokenPipeError)
    sys.stderr = _forgiving(sys.stderr, OSError)
    try:
        status = _run()
        sys.stdout.flush()
    except KeyboardInterrupt:
        status = INTERRUPTED
    except OSError as error:
        sys.stderr.write(f"error: {error}\n")
        sys.stderr.flush()
        os._exit(FAILED)
    if "numba" in sys.modules or "distributed" in sys.modules:
        # These libraries are slow to clean up, and all is saved, so the process ends at once. Only
        # worker processes need the usual exit, which frees their semaphores.
        sys.stderr.flush()
        if "multiprocessing.resource_tracker" not in sys.modules:
            os._exit(status)
    sys.exit(status)


class _Forgiving:
    """A stream that discards all its output once a write has failed with the `excused` error."""

    def __init__(self, stream: TextIO, excused: type[OSError]) -> None:
        self._stream = stream
        self._excused = excused

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._attempt(self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[..., object], *arguments: str) -> None:
        try:
            action(*arguments)
        except self._excused:
            nowhere = os.open(os.devnull, os.O_WRONLY)
            os.dup2(nowhere, self._stream.fileno())
            os.close(nowhere)


def _forgiving(stream: Any, excused: type[OSError]) -> TextIO:
    """Wraps a standard stream, which is None if the command was started without it."""
    stream = stream or open(os.devnull, "w")  # noqa: SIM115
    stream.reconfigure(errors="replace")
    return cast(TextIO, _Forgiving(stream, excused))


def _run() -> int:
    """Runs the command, turns its errors and warnings into messages, and returns the status."""
    import click

    from carseq import InputError, InputWarning, SearchError
    from carseq.clocks.wall import WALL
    from carseq.machine.bytecode import keep_bytecode
    from carseq.machine.shadowing import shadowed

    if shadowed():  # Importing carseq has already told the user which package is hidden.
        return BAD_INPUT
    keep_bytecode()
    WALL.counts_loading = True
    from workbench.commands.group import carseq

    def complain(level: str, message: object) -> None:
        from workbench.display import terminal

        terminal.complain(level, message)

    with warnings.catch_warnings():
        warnings.simplefilter("once", InputWarning)
        warnings.showwarning = lambda message, *_, **__: complain("warning", message)
        try:
            return carseq.main(standalone_mode=False, obj=STARTED) or 0
        except InputError as error:
            complain("error", error)
            return BAD_INPUT
        except SearchError as error:
            complain("error", error)
            return FAILED
        except click.ClickException as error:
            error.show()
            return BAD_INPUT
        except click.Abort:
            return INTERRUPTED
