"""Runs that count work: whether they repeat, how long they take, and what they lose."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from common import carseq, data, run_sections, table
from made_up import line

SECONDS, MORE_TIME, SEEDS = 10, 1.5, (1, 2, 3)


def days() -> dict[str, tuple]:
    ruled = data("plant2026/0224")
    return {
        "long_3000": (line("long_3000"),),
        "024_38_3_EP_RAF_ENP": (data("roadef2005/A/024_38_3_EP_RAF_ENP"),),
        "0224": (ruled / "orders.csv", "--rules", ruled / "rules.csv"),
    }


def solved(day: tuple, seconds: float, *flags: object) -> tuple[dict, float]:
    return carseq("hybrid", *day, "--time", seconds, "--workers", 2, *flags)[:2]


@contextmanager
def two_busy_processes() -> Iterator[None]:
    others = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(2)]
    try:
        yield
    finally:
        for other in others:
            other.kill()
            other.wait()


def same() -> None:
    def row(name: str) -> tuple:
        quiet, quiet_seconds = solved(days()[name], SECONDS, "--repeatable")
        with two_busy_processes():
            busy, busy_seconds = solved(days()[name], SECONDS, "--repeatable")
        is_same = all(quiet.get(k) == busy.get(k) for k in ("sequence", "vehicles", "certificate"))
        return name, quiet_seconds, busy_seconds, is_same

    table(["day", "seconds, quiet", "seconds, busy", "the same"], map(row, days()))


def quality() -> None:
    def costs(name: str, seconds: float, *flags: str) -> str:
        runs = (solved(days()[name], seconds, "--seed", seed, *flags)[0] for seed in SEEDS)
        return "; ".join(", ".join(map(str, run["costs"].values())) for run in runs)

    table(
        ["day", f"by the clock, {SECONDS} s", f"repeatable, {MORE_TIME * SECONDS:g} s"],
        ((n, costs(n, SECONDS), costs(n, MORE_TIME * SECONDS, "--repeatable")) for n in days()),
    )


if __name__ == "__main__":
    run_sections({"same": same, "quality": quality})
