"""How many cores this process may use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

OWN_GROUPS, GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def usable_cores() -> int:
    """A container sees all of its host's cores, but may have the time of only a few."""
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, min([visible or 1, *map(math.ceil, _quotas())]))


def _quotas() -> Iterator[float]:
    """Those of our control groups and all above them, in cores. A container mostly has its own
    group as the root, whatever path the kernel names."""
    lines: list[str] = []
    with suppress(OSError, ValueError):
        lines = OWN_GROUPS.read_text().splitlines()
    for line in ("0::/", "1:cpu:/", *lines):
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or "cpu" in controllers.split(","):
            own = Path(path.lstrip("/"))
            folders = (GROUPS / controllers / folder for folder in (own, *own.parents))
            yield from filter(None, map(_quota, folders))


def _quota(folder: Path) -> float | None:
    """Version 2 of control groups has both numbers in one file. "max" and -1 set no limit."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError, ZeroDivisionError):
            quota, period = " ".join((folder / name).read_text() for name in names).split()
            return max(0, int(quota)) / int(period)
    return None
