"""How many cores this process may use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

# Linux limits a container's processor time through its *control groups*.
OWN_GROUPS = Path("/proc/self/cgroup")  # Each line is "number:controllers:path".
GROUPS = Path("/sys/fs/cgroup")  # the folder with each group's settings
_ROOT_GROUPS = ("0::/", "1:cpu:/")  # as such lines, for versions 2 and 1 of control groups
# The files that hold a quota and its period: one in version 2, and two in version 1.
_QUOTA_FILES = (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])


def usable_cores() -> int:
    """The number of cores that this process can keep busy, which is at least 1.

    A container sees all of its host's cores, but may have the time of only a few.
    """
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [visible or 1, *map(math.ceil, _quotas())]
    return max(1, min(limits))


def _quotas() -> Iterator[float]:
    """The quotas of our control groups, and of all groups above them, in cores.

    A container mostly has its own group as the root, whatever path Linux names for it.
    """
    lines: list[str] = []
    with suppress(OSError, ValueError):
        lines = OWN_GROUPS.read_text().splitlines()
    for line in (*_ROOT_GROUPS, *lines):
        _, _, rest = line.partition(":")
        controllers, _, path = rest.partition(":")
        if controllers and "cpu" not in controllers.split(","):
            continue
        own_group = Path(path.lstrip("/"))
        for group in (own_group, *own_group.parents):
            quota = _quota(GROUPS / controllers / group)
            if quota:
                yield quota


def _quota(folder: Path) -> float | None:
    """A control group's quota in cores. None or 0 if its files say "max" or -1, for no limit."""
    for names in _QUOTA_FILES:
        with suppress(OSError, ValueError, ZeroDivisionError):
            quota, period = " ".join((folder / name).read_text() for name in names).split()
            return max(0, int(quota)) / int(period)
    return None
