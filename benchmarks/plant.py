"""Renault's days, against a native local search."""

import statistics
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from common import SCRATCH, baseline, carseq, data, one_core, run_sections, table

import cp
import instances
from aco.local.improver import Improver
from carseq.run.deadline import Deadline
from carseq.run.incumbent import Incumbent

SECONDS, SECONDS_FOR_B = 30, 10


def days(name: str) -> list[Path]:
    return sorted(data(f"roadef2005/{name}").iterdir())


def native(day: Path, seconds: float) -> dict[str, str]:
    words = baseline("renault_search", day, seconds, 1, SCRATCH / "solution.txt")
    return dict(zip(words[::2], words[1::2], strict=True))


def compare(folders: list[Path], seconds: float) -> None:
    """`hybrid` and the baseline side by side, with a core each."""

    def row(day: Path) -> tuple:
        with ThreadPoolExecutor() as pool:
            theirs = pool.submit(native, day, seconds)
            ours, *_ = carseq("hybrid", day, "--time", seconds, "--workers", 1)
        assert cp.check(instances.load(day), ours).valid
        return day.name, int(theirs.result()["score"]), ours["cost"], ours["lower_bound"]

    rows: list = table(["day", "`renault_search`", "`hybrid`", "its bound"], map(row, folders))
    level = sum(row[2] <= row[1] for row in rows)
    worst = max(row[2] / max(1, row[1]) - 1 for row in rows)
    print(f"level or ahead on {level} of {len(rows)}; at worst {worst:+.2%}")


def bounds() -> None:
    """Each objective's bound and cost, on both cores."""
    results, peaks = [], []

    def row(day: Path) -> tuple:
        result, _, megabytes = carseq("hybrid", day, "--time", SECONDS, "--workers", 2)
        stopwatch = Deadline()
        assert cp.check(instances.load(day), result).certified
        results.append(list(zip(result["bounds"].values(), result["costs"].values(), strict=True)))
        peaks.append(megabytes)
        cells = [str(cost) if bound == cost else f"{bound}..{cost}" for bound, cost in results[-1]]
        return day.name, *[*cells, ""][:3], stopwatch.elapsed

    table(["day", "first", "second", "third", "`check`, seconds"], map(row, days("A")))
    for rank in range(3):
        pairs = [pairs[rank] for pairs in results if rank < len(pairs)]
        share = statistics.mean(bound / cost if cost else 1 for bound, cost in pairs)
        proven = sum(bound == cost for bound, cost in pairs)
        print(f"objective {rank + 1}: {share:.1%} of its cost; proven on {proven} of {len(pairs)}")
    print(f"peak memory: {max(peaks):.0f} MB")


def moves() -> None:
    def one_run(day: Path) -> tuple[float, float]:
        incumbent = Incumbent(instances.load(day), Deadline(2))
        improver = Improver(incumbent, 1, 0)
        next(_ for _ in improver.steps() if incumbent.done)
        ours = improver.moves / incumbent.deadline.elapsed / 1e6
        return ours, float(native(day, 2)["moves_per_second"]) / 1e6

    def row(day: Path) -> tuple:
        ours, theirs = map(statistics.median, zip(*(one_run(day) for _ in range(3)), strict=True))
        return day.name, ours, theirs, ours / theirs

    with one_core():
        one_run(days("A")[0])  # loads the kernels
        headers = ["day", "million moves a second", "`renault_search`", "ratio"]
        rows: list = table(headers, map(row, days("A")[::3]))
    print(f"geometric mean: {statistics.geometric_mean(row[-1] for row in rows):.2f}")


if __name__ == "__main__":
    run_sections(
        {
            "bounds": bounds,
            "a": lambda: compare(days("A"), SECONDS),
            "b": lambda: compare(days("B"), SECONDS_FOR_B),
            "moves": moves,
        }
    )
