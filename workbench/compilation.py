"""Compiles all of a command's kernels on its first run, so that no later run stalls for one."""

import hashlib
import os
import platform
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from itertools import chain, takewhile
from pathlib import Path

from carseq import Instance
from carseq.machine.cache import kernel_folder
from carseq.run.scheduler import worker_count
from hybrid import batch_loop
from workbench.display.terminal import say

ROOT = Path(__file__).resolve().parent.parent
POLL_SECONDS = 0.05
# Each group's folders and its rough compilation time in seconds, the slowest first.
GROUPS = {
    "ants": (["aco"], 20),
    "annealing": (["aco"], 18),
    "mending": (["aco"], 18),
    "exact": (["cp"], 10),
    "joint": (["cp"], 5),
    "batches": (["aco"], 5),
    "walk": (["aco"], 5),
    "chart": (["aco", "cp"], 10),
}


def search_group(instance: Instance, has_shift_limit: bool = False) -> str:
    """That of the local search which `aco.local.local_search` picks."""
    is_classic = instance.rule != "renault" and not (instance.has_rules or has_shift_limit)
    return "walk" if is_classic else "annealing"


def hybrid_groups(instance: Instance, has_shift_limit: bool = False) -> list[str]:
    """Days with rules have no chart."""
    groups = ["exact", search_group(instance, has_shift_limit)]
    groups += ["chart"] * (not (instance.has_rules or has_shift_limit))
    groups += ["batches"] * (batch_loop.applies(instance) and not has_shift_limit)
    return groups + ["joint"] * (len(instance.objectives) > 1)


def front_groups(instance: Instance) -> list[str]:
    """Between the ends, the search anneals under any counting rule."""
    return [*hybrid_groups(instance), "annealing"]


def ensure_compiled(groups: Sequence[str], quiet: bool) -> None:
    """Should a child fail, the solver compiles what it needs itself, with its clock stopped."""

    def announce(text: str) -> None:
        if not quiet:
            say(text, "dim", stderr=True)

    if (folder := kernel_folder()) is None:
        announce("No cache folder is writable, so every run compiles anew: set CARSEQ_CACHE.")
        return
    markers = {
        group: folder / f"{group}-{_stamp(group)}.ready" for group in GROUPS if group in groups
    }
    if not (missing := [group for group, marker in markers.items() if not marker.exists()]):
        return
    workers = min(len(missing), worker_count(None))
    seconds = sum(GROUPS[group][1] for group in missing) // workers
    announce(f"Compiling the solver, once only (about {seconds} s); later runs start at once.")

    # The chart's kernels include the exact side's, so it follows them in the same child.
    shared = [group for group in missing if "cp" in GROUPS[group][0]]
    queues = [shared] * bool(shared) + [[group] for group in missing if group not in shared]
    running: dict[subprocess.Popen, list[str]] = {}
    try:
        while queues or running:
            if queues and len(running) < workers:
                queue = queues.pop(0)
                running[_compile_in_child(queue)] = queue
            time.sleep(POLL_SECONDS)
            for child in [child for child in running if child.poll() is not None]:
                for group in running.pop(child) * (not child.returncode):
                    with suppress(OSError):
                        markers[group].touch()
    finally:
        for child in running:
            child.kill()
            child.wait()


def _compile_in_child(groups: list[str]) -> subprocess.Popen:
    code = f"import sys; sys.path.insert(0, sys.argv[1]); import {__name__} as compilation"
    code += "".join(f"; compilation.compile_{group}()" for group in groups)
    return subprocess.Popen(
        [sys.executable, "-P", "-c", code, str(ROOT)], stderr=subprocess.DEVNULL
    )


def _stamp(group: str) -> str:
    files = sorted(
        file for package in ("carseq", *GROUPS[group][0]) for file in (ROOT / package).rglob("*.py")
    )
    facts = [sys.version, version("numba"), _processor()]
    facts += (f"{file} {file.stat().st_mtime_ns}" for file in files)
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


@cache
def _processor() -> str:
    """Machines that share a home folder each need kernels of their own. LLVM, which knows best
    and names each kernel's file, is too slow to load for this."""
    lines = {platform.machine(), os.environ.get("NUMBA_CPU_NAME", "")}
    try:
        with open("/proc/cpuinfo") as first_core:
            about = takewhile(str.strip, first_core)
            lines |= {line for line in about if line.startswith(("model", "flags", "Features"))}
    except OSError:
        lines.add(platform.processor())
    return repr(sorted(lines))


def compile_ants() -> None:
    import aco
    import instances

    aco.search(instances.load("demo"), cycles=1, time_limit=None)


def compile_walk(rule: str = "windows") -> None:
    import instances
    from aco.local import local_search
    from carseq.jit.random import random_state
    from carseq.run.starts import first_order

    instance = instances.load("tiny", rule=rule)
    local_search(instance, first_order(instance), random_state(0)).run(1)


def compile_annealing() -> None:
    compile_walk("renault")


def compile_mending() -> None:

    import instances
    from aco.local.mending.mender import Mender
    from carseq.jit.random import random_state
    from carseq.run.mending import Mending
    from carseq.run.replanning import ShiftLimit
    from carseq.run.starts import first_order

    mending = Mending.within(day := instances.load("tiny"), ShiftLimit(first_order(day), day.cars))
    list(Mender(mending, random_state(0), 0).round(mending.start, len, is_first=True))


def compile_exact() -> None:
    import cp
    import instances

    cp.prove(instances.load("demo"), workers=1)


def compile_joint() -> None:
    import instances
    from carseq.run.starts import first_order
    from cp.joint import duals, graph

    instance = instances.load("tiny")
    order, objective = first_order(instance), instance.objectives[0]
    if joint := graph.build(instance, objective, {}, {}, most_work=1):
        dual = duals.JointDual(joint, order)
        dual.ceiling = 1
        list(chain(dual.feasible(-1), dual.at_full_length()))


def compile_batches() -> None:
    import aco
    from carseq import CarClass

    day = Instance("day", (), tuple(CarClass(colour, 20, (), colour) for colour in ("red", "blue")))
    aco.search(day, batch_loop.COLONY, start=["red", "blue"] * 20, cycles=1, time_limit=None)


def compile_chart() -> None:
    import aco
    import cp
    import instances
    from carseq.run.deadline import Deadline
    from carseq.run.incumbent import Incumbent
    from cp.search.arc_repair import ArcRepair

    instance = instances.generate(300, options=3, utilisation=1.02, classes=8)
    if chart := cp.chart(instance, None):
        aco.search(instance, "graph", guide=chart, cycles=1, time_limit=None)
        ArcRepair(Incumbent(instance, Deadline()), chart, 0).step()
