"""The `carseq` command."""

import gc
import os
import signal
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any, TextIO, cast

from workbench.exit_status import BAD_INPUT, FAILED, INTERRUPTED

OBJECTS_BETWEEN_COLLECTIONS = 100_000
STARTED = time.monotonic()  # before the slow imports, which count against --time


def main() -> None:
    # Our matrices are tiny, and the threads of a BLAS would only fight the workers for cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing makes many objects and no garbage, and collecting would take a sixth of its time.
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    # A run goes on to save its plan even if nobody reads what it says. Only a reader that has left
    # excuses a lost answer, but no trouble with progress or warnings is worth a run.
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
        # All is saved, and their clean-up is slow.
        sys.stderr.flush()
        if "multiprocessing.resource_tracker" not in sys.modules:
            os._exit(status)
    sys.exit(status)


class _Forgiving:
    """A stream that drops what it cannot write, from then on."""

    def __init__(self, stream: TextIO, excused: type[OSError]) -> None:
        self._stream, self._excused = stream, excused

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
    """`stream` is None if the command was started without it."""
    stream = stream or open(os.devnull, "w")  # noqa: SIM115
    stream.reconfigure(errors="replace")
    return cast(TextIO, _Forgiving(stream, excused))


def _run() -> int:
    import click

    from carseq import InputError, InputWarning, SearchError
    from carseq.machine.bytecode import keep_bytecode
    from carseq.machine.shadowing import shadowed

    if shadowed():  # importing carseq has said so
        return BAD_INPUT
    keep_bytecode()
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
