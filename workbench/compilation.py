"""Compiles the kernels that a day needs on its first run, so that no later run stalls for one."""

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
POLL_SECONDS = 0.05


class Group(NamedTuple):
    """The packages beside carseq that its kernels are in, and about how long they take."""

    packages: tuple[str, ...]
    seconds: int


# Each is named after its function in `rehearsals.py`. They are compiled in this order: the slowest
# first, and those that call the bounds' kernels last.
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
    "graph_ants": Group(("aco", "cp"), 4),
}
MENDING_GROUPS = ["bounds", "mending"]


def search_group(instance: Instance, limits_positions: bool = False) -> str:
    """That of the local search which `aco.local.local_search` picks."""
    if instance.rule != "renault" and not (instance.has_rules or limits_positions):
        return "walk"
    is_plain = instance.rule == "renault" and not (instance.has_rules or instance.backlog)
    return "annealing" if is_plain else "ruled_annealing"


def exact_groups(instance: Instance) -> list[str]:
    """Those of the state graph: for its bounds, and for its walks if an objective has any."""
    if walked_objective(instance):
        return ["bounds", "beam", "repair"]
    return ["bounds"] if instance.options or instance.has_rules else []


def hybrid_groups(instance: Instance, limits_positions: bool = False) -> list[str]:
    """Those of the hybrid. Pins and a limit on shifts are what `limits_positions`."""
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
    """The same under a command's restrictions."""
    if flags["max_moves"] is not None:
        return MENDING_GROUPS
    limits_positions = bool(flags["pins"]) or flags["max_shift"] is not None
    groups = hybrid_groups(instance, limits_positions)
    if "walk" not in groups and (has_start or flags["freeze"] or limits_positions):
        groups.append("mending")
    return groups


def deferring_groups(instance: Instance) -> list[str]:
    """What shorter lines need besides. The graph of conflict-free lines has a beam of its own, even
    under rules."""
    groups = ["walk" if search_group(instance) == "walk" else "ruled_annealing"]
    if instance.options:
        groups += ["bounds", "beam"]
    return groups


def front_groups(instance: Instance) -> list[str]:
    """What a front needs besides: between its ends, it anneals under any counting rule."""
    return [search_group(instance, limits_positions=True)]


def ensure_compiled(groups: Collection[str], quiet: bool) -> None:
    """Should a child fail, the solver compiles what it needs itself, with its clock stopped."""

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
    queues: list[list[str]] = [[] for _ in range(min(len(missing), usable_cores()))]
    for name in missing:
        min(queues, key=_seconds).append(name)
    seconds = max(map(_seconds, queues))
    announce(f"Compiling the solver, once only (about {seconds} s); later runs start at once.")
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
    facts = [_toolchain(), *map(_times_of_change, ("carseq", *GROUPS[group].packages))]
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


@cache
def _toolchain() -> str:
    return f"{sys.version} {version('numba')} {_processor()}"


@cache
def _times_of_change(package: str) -> list[tuple[str, int]]:
    walked = os.walk(ROOT / package)
    files = (os.path.join(folder, name) for folder, _, names in walked for name in names)
    return sorted((file, os.stat(file).st_mtime_ns) for file in files if file.endswith(".py"))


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
