"""The `carseq` command."""

import os
import signal
import sys
import time
import warnings
from contextlib import suppress

from workbench.exit_status import BAD_INPUT, INTERRUPTED

STARTED = time.monotonic()  # before the slow imports, which count against --time


def main() -> None:
    # Our matrices are tiny, and the threads of a BLAS would only fight the workers for cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        status = _run()
        sys.stdout.flush()
    except KeyboardInterrupt:
        status = INTERRUPTED
    except BrokenPipeError:
        os._exit(0)
    if "numba" in sys.modules or "distributed" in sys.modules:
        # All is saved, and their clean-up is slow.
        with suppress(OSError):
            sys.stderr.flush()
        if "multiprocessing.resource_tracker" not in sys.modules:
            os._exit(status)
    sys.exit(status)


def _run() -> int:
    import click

    from carseq import InputError, InputWarning
    from carseq.machine.shadowing import shadowed

    if shadowed():  # importing carseq has said so
        return BAD_INPUT
    from workbench.commands.group import carseq
    from workbench.display.terminal import complain

    with warnings.catch_warnings():
        warnings.simplefilter("once", InputWarning)
        warnings.showwarning = lambda message, *_, **__: complain("warning", message)
        try:
            return carseq.main(standalone_mode=False, obj=STARTED) or 0
        except InputError as error:
            complain("error", error)
            return BAD_INPUT
        except click.ClickException as error:
            error.show()
            return BAD_INPUT
        except click.Abort:
            return INTERRUPTED
