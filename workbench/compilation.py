"""Compiles the kernels that a day needs on its first run, so that no later run stalls for one.

Kernels are compiled in *groups*. A child process compiles a group by running its function in
`rehearsals.py`, which fills numba's cache. A marker file then says that the group is ready.
"""

import hashlib
import os
import platform
import subprocess
import sys
import time
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

from carseq import Instance
from carseq.clocks.stopping import heed_interruption
from carseq.machine.cache import kernel_folder
from carseq.machine.cores import usable_cores
from carseq.paint import colour_objective
from cp.graph.offers import needs_mending, walked_objective
from workbench.display.terminal import say

ROOT = Path(__file__).resolve().parent.parent
POLL_SECONDS = 0.05  # If it is raised, Ctrl-C and the end of a compilation are noticed later.


class Group(NamedTuple):
    """Kernels that are compiled together: the packages beside carseq that they are in, and about
    how long they take to compile."""

    packages: tuple[str, ...]
    seconds: int


# Each group is named after its function in `rehearsals.py`. The groups are compiled as listed: the
# slowest come first, and those that call the bounds' kernels come last.
GROUPS = {
    "ruled_annealing": Group(("aco",), 25),
    "mending": Group(("aco",), 25),
    "ants": Group(("aco",), 20),
    "annealing": Group(("aco",), 14),
    "bounds": Group(("cp",), 6),
    "walk": Group(("aco",), 5),
    "beam": Group(("cp",), 5),
    "joint": Group(("cp",), 5),
    "batches": Group(("aco",), 4),
    "repair": Group(("cp",), 4),
    "scorer": Group((), 3),
    "graph_ants": Group(("aco", "cp"), 4),
}


def search_group(instance: Instance, limits_positions: bool = False) -> str:
    """The group of the local search that `aco.local.local_search` picks for this instance."""
    has_rules = instance.has_rules or instance.allows_empty_places
    if instance.rule == "renault":
        return "ruled_annealing" if has_rules or instance.backlog else "annealing"
    return "ruled_annealing" if has_rules or limits_positions else "walk"


def mending_groups(instance: Instance) -> list[str]:
    """The groups that a mending needs. Its new orders get the local search of a fresh plan."""
    return ["bounds", "mending", search_group(instance)]


def exact_groups(instance: Instance) -> list[str]:
    """The groups that the state graph needs: for its bounds, and for its walks if it has any."""
    if walked_objective(instance):
        return ["bounds", "beam", "repair"]
    return ["bounds"] if instance.options or instance.has_rules else []


def hybrid_groups(instance: Instance, limits_positions: bool = False) -> list[str]:
    """The groups that the hybrid needs. A run `limits_positions` by pins or by --max-shift."""
    groups = [*exact_groups(instance), search_group(instance, limits_positions)]
    if "repair" in groups:
        groups.append("graph_ants")
        if needs_mending(instance) and "annealing" not in groups:
            groups.append("ruled_annealing")
    has_later_colours = colour_objective(instance) in instance.objectives[1:]
    if has_later_colours and "annealing" in groups and not limits_positions:
        groups.append("batches")
    if len(instance.objectives) > 1 and not instance.backlog:
        groups.append("joint")
    return groups


def restricted_groups(instance: Instance, flags: Mapping[str, Any], has_start: bool) -> list[str]:
    """The groups that the hybrid needs under the restrictions among a command's flags."""
    if flags["max_moves"] is not None:
        return mending_groups(instance)
    limits_positions = bool(flags["pins"]) or flags["max_shift"] is not None
    groups = hybrid_groups(instance, limits_positions)
    if "walk" not in groups and (has_start or flags["freeze"] or limits_positions):
        groups.append("mending")
    return groups


def deferring_groups(instance: Instance) -> list[str]:
    """The further groups that a run needs if it may defer orders. The graph of lines without a
    conflict has a beam search of its own, even on a day with rules."""
    groups = ["walk" if search_group(instance) == "walk" else "ruled_annealing"]
    if instance.options:
        groups += ["bounds", "beam"]
    return groups


def front_groups(instance: Instance) -> list[str]:
    """The further groups that a front needs: between its ends it anneals, under any counting
    rule."""
    return [search_group(instance, limits_positions=True)]


def ensure_compiled(groups: Collection[str], quiet: bool) -> None:
    """Compiles those of the groups that are not ready, in a child process for each core.

    Should a child fail, the solver compiles what it needs itself, with its clock stopped.
    """

    def announce(text: str) -> None:
        if not quiet:
            say(text, "dim", stderr=True)

    folder = kernel_folder()
    if folder is None:
        announce("No cache folder is writable, so every run compiles anew: set CARSEQ_CACHE.")
        return
    markers = {name: folder / f"{name}-{_stamp(name)}.ready" for name in GROUPS if name in groups}
    missing = [name for name, marker in markers.items() if not marker.exists()]
    if not missing:
        return
    queues = _shared_among_cores(missing)
    seconds = max(map(_seconds, queues))
    announce(f"Compiling the solver, once only (about {seconds} s); later runs start at once.")
    _compile_queues(queues, markers)


def _shared_among_cores(groups: list[str]) -> list[list[str]]:
    """A queue of groups for each core. Each group joins the queue that would end soonest."""
    queues: list[list[str]] = [[] for _ in range(min(len(groups), usable_cores()))]
    for name in groups:
        shortest = min(queues, key=_seconds)
        shortest.append(name)
    return queues


def _compile_queues(queues: list[list[str]], markers: Mapping[str, Path]) -> None:
    """Runs a child for each queue, and makes the marker files of the queues that succeed."""
    children = []
    try:
        for queue in queues:
            children.append(_compile_in_child(queue))
        while any(child.poll() is None for child in children):
            heed_interruption()
            time.sleep(POLL_SECONDS)
        for child, queue in zip(children, queues, strict=True):
            if child.returncode == 0:
                with suppress(OSError):
                    for name in queue:
                        markers[name].touch()
    finally:
        for child in children:
            child.kill()
            child.wait()


def _seconds(groups: list[str]) -> int:
    return sum(GROUPS[name].seconds for name in groups)


def _compile_in_child(groups: list[str]) -> subprocess.Popen:
    # Compiling makes millions of objects that live long, so collecting would only cost time.
    code = "import gc, sys; gc.disable(); sys.path.insert(0, sys.argv[1])"
    code += "; from workbench import rehearsals"
    code += "".join(f"; rehearsals.{name}()" for name in groups)
    return subprocess.Popen(
        [sys.executable, "-P", "-c", code, str(ROOT)], stderr=subprocess.DEVNULL
    )


def _stamp(group: str) -> str:
    """A hash that changes whenever the group must be compiled anew."""
    facts = [_toolchain(), *map(_times_of_change, ("carseq", *GROUPS[group].packages))]
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


@cache
def _toolchain() -> str:
    return f"{sys.version} {version('numba')} {_processor()}"


@cache
def _times_of_change(package: str) -> list[tuple[str, int]]:
    """Each Python file of a package, with the time at which it was last changed."""
    times = []
    for folder, _, names in os.walk(ROOT / package):
        for name in names:
            if name.endswith(".py"):
                file = os.path.join(folder, name)
                times.append((file, os.stat(file).st_mtime_ns))
    return sorted(times)


def _processor() -> str:
    """Describes the processor, since machines that share a home folder each need their own kernels.

    LLVM knows the processor best, and names each kernel's file after it, but is too slow to load.
    """
    lines = {platform.machine(), os.environ.get("NUMBA_CPU_NAME", "")}
    try:
        with open("/proc/cpuinfo") as cores:
            first_core = takewhile(str.strip, cores)  # A blank line ends each core's entry.
            for line in first_core:
                if line.startswith(("model", "flags", "Features")):
                    lines.add(line)
    except OSError:
        lines.add(platform.processor())
    return repr(sorted(lines))
