"""Whole processes: with warm caches beside a bare `import numba`, and on their first run."""

import os
import subprocess
import sys
import tempfile
import time
from statistics import median

from common import ROOT, run_sections, table

ROUNDS = 11
COMMANDS = ("prove 4_72", "hybrid 300_05", "--help")


def seconds(*arguments: object, **environment: str) -> float:
    start, command = time.perf_counter(), [sys.executable, *map(str, arguments)]
    subprocess.run(command, capture_output=True, check=True, env=os.environ | environment)
    return time.perf_counter() - start


def warm() -> None:
    """They take turns, so that a slow minute hits them all."""
    calls = {"import numba": ("-c", "import numba")}
    calls |= {command: (ROOT / "cli.py", *command.split()) for command in COMMANDS}
    rounds = [{name: seconds(*call) for name, call in calls.items()} for _ in range(ROUNDS)]
    medians = {name: median(one[name] for one in rounds) for name in calls}
    rows = ((f"`{name}`", own, own / medians["import numba"]) for name, own in medians.items())
    table(["process", "seconds", "ratio"], rows)


def first() -> None:
    def row(command: str) -> tuple:
        with tempfile.TemporaryDirectory() as empty:
            return f"`{command}`", seconds(ROOT / "cli.py", *command.split(), NUMBA_CACHE_DIR=empty)

    table(["first run", "seconds"], map(row, COMMANDS[:2]))


if __name__ == "__main__":
    run_sections({"warm": warm, "first": first})
