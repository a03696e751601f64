"""Runs the real command, each time in a process of its own, without the wait for its imports.

Loading numba, OR-Tools and the kernels takes longer than most commands in the tests do. So one
server loads them once, and forks for each command. The tests of start-up do not use it.
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

LONGEST_SECONDS = 240


def _environment():
    return {name: value for name, value in os.environ.items() if name != "PYTEST_CURRENT_TEST"}


class WarmCommands:
    def __init__(self):
        self._environment, self._server = _environment(), None

    @property
    def applies(self):
        """A test that changes the environment needs a process that starts in it."""
        return sys.platform == "linux" and _environment() == self._environment

    def run(self, arguments, folder):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._server = self._server or subprocess.Popen(
            [sys.executable, __file__], text=True, **pipes
        )
        with tempfile.TemporaryDirectory() as streams:
            print(
                json.dumps([arguments, str(folder), streams]), file=self._server.stdin, flush=True
            )
            status = int(self._server.stdout.readline())
            said = ((Path(streams) / name).read_text() for name in ("out", "err"))
            return subprocess.CompletedProcess(arguments, status, *said)

    def close(self):
        if self._server:
            self._server.communicate()


def _warm_up():
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.path[0] = str(Path(__file__).resolve().parent.parent)
    import networkx  # noqa: F401
    import openpyxl  # noqa: F401

    from workbench import outputs, rehearsals
    from workbench.compilation import GROUPS

    outputs.load_reports()
    for group in GROUPS:
        getattr(rehearsals, group)()


def _become_the_command(arguments, folder, streams):
    from workbench import app

    os.chdir(folder)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    for number, name in ((1, "out"), (2, "err")):
        os.dup2(os.open(Path(streams) / name, os.O_WRONLY | os.O_CREAT), number)
    signal.alarm(LONGEST_SECONDS)
    sys.argv, app.STARTED = ["carseq", *arguments], time.monotonic()
    app.main()


def _serve():
    _warm_up()
    for line in sys.stdin:
        child = os.fork()
        if not child:
            _become_the_command(*json.loads(line))
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        os.write(1, b"%d\n" % status)


if __name__ == "__main__":
    _serve()
