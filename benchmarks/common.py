"""What the benchmarks share: the public data, the native baselines, and Markdown tables."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import hybrid  # noqa: E402
import instances  # noqa: E402
from carseq import Instance  # noqa: E402
from carseq.formats.research import csplib  # noqa: E402
from instances.download import data_folders  # noqa: E402
from workbench.compilation import GROUPS, ensure_compiled  # noqa: E402

_SCRATCH = tempfile.TemporaryDirectory()
SCRATCH = Path(_SCRATCH.name)
DAYS = ROOT / "benchmarks" / "days"  # made up for this project


def data(name: str) -> Path:
    """A folder or file of the public data."""
    for folder in data_folders():
        if (folder / name).exists():
            return folder / name
    sys.exit(f"{name} was not found: set CARSEQ_DATA (see docs/benchmarks.md)")


def warm_up() -> None:
    """Compiles and loads the kernels, so that no measurement includes that."""
    ensure_compiled(list(GROUPS), quiet=False)
    hybrid.solve(instances.load("demo"), without=["local-search"])
    hybrid.solve(instances.load("demo"), 0.5, without=["graph"])


@cache
def _built(name: str) -> Path:
    source = ROOT / "benchmarks" / "baselines" / f"{name}.cpp"
    flags = ["-std=c++17", "-O3", "-march=native"]
    subprocess.run(["g++", *flags, "-o", SCRATCH / name, source], check=True)
    return SCRATCH / name


def baseline(name: str, *arguments: object) -> list[str]:
    """The words that a native baseline prints. An instance is handed over as CSPLib text."""
    words = []
    for argument in arguments:
        if isinstance(argument, Instance):
            (SCRATCH / argument.name).write_text(csplib.write(argument))
            argument = SCRATCH / argument.name
        words.append(str(argument))
    return subprocess.check_output([_built(name), *words], text=True).split()


def carseq(*arguments: object) -> tuple[dict[str, Any], float, float]:
    """Runs the command; gives its JSON, and the process's seconds and peak megabytes."""
    command = [sys.executable, str(ROOT / "cli.py"), *map(str, arguments), "--json", "--quiet"]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    return json.loads(output), time.perf_counter() - start, usage.ru_maxrss / 1024


@contextmanager
def one_core() -> Iterator[None]:
    """Pins this process, its new threads and its children, where the system allows."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> list[Sequence[object]]:
    """Prints each row as it comes, and returns them all."""
    print("\n| " + " | ".join(headers) + " |\n|" + "---|" * len(headers))
    kept = []
    for row in rows:
        cells = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)
        kept.append(row)
    return kept


def run_sections(sections: dict[str, Any]) -> None:
    """Runs the sections that the command line names, or else all."""
    unknown = set(sys.argv[1:]) - sections.keys()
    if unknown:
        sys.exit(f"unknown: {', '.join(unknown)}; the sections are {', '.join(sections)}")
    warm_up()
    for name in sys.argv[1:] or sections:
        print(f"\n## {name}", flush=True)
        sections[name]()
