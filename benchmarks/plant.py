"""Renault's days, against a native local search."""

import statistics
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from common import SCRATCH, baseline, carseq, data, one_core, run_sections, table

import aco
import cp
import instances
from aco.local.improver import Improver
from carseq.clocks.deadline import Deadline
from carseq.run.incumbent import Incumbent

SECONDS, SECONDS_FOR_B, SECONDS_ON_TWO_CORES = 30, 10, 60
WITHOUT_BATCHES = ("--without", "colonies", "--without", "repair")


def days(name: str) -> list[Path]:
    return sorted(data(f"roadef2005/{name}").iterdir())


def native(day: Path, seconds: float, seed: int = 1) -> dict[str, str]:
    words = baseline("renault_search", day, seconds, seed, SCRATCH / "solution.txt")
    return dict(zip(words[::2], words[1::2], strict=True))


def compare(folders: list[Path], seconds: float, seeds: int) -> None:
    """`hybrid` and the baseline side by side, with a core each: the medians of the seeds."""

    def pair(day: Path, seed: int) -> tuple[int, int, int]:
        with ThreadPoolExecutor() as pool:
            theirs = pool.submit(native, day, seconds, seed)
            ours, *_ = carseq("hybrid", day, "--time", seconds, "--workers", 1, "--seed", seed)
        assert cp.check(instances.load(day), ours["sequence"]).cost == ours["cost"]
        return int(theirs.result()["score"]), ours["cost"], ours["lower_bound"]

    def row(day: Path) -> tuple:
        pairs: list[tuple[int, int, int]] = []
        for seed in range(1, seeds + 1):
            pairs.append(pair(day, seed))
            theirs, ours, _ = zip(*pairs, strict=True)
            if 2 * seed > seeds and max(ours) <= min(
                theirs
            ):  # No further seed can turn the medians.
                return day.name, min(theirs), max(ours), pairs[0][2]
        return day.name, *map(statistics.median_low, zip(*pairs, strict=True))

    rows: list = table(["day", "`renault_search`", "`hybrid`", "its bound"], map(row, folders))
    level = sum(row[2] <= row[1] for row in rows)
    worst = max(row[2] / max(1, row[1]) - 1 for row in rows)
    print(f"level or ahead on {level} of {len(rows)}; at worst {worst:+.2%}")


def on_two_cores(day: Path, *flags: str) -> tuple[dict, float]:
    result, _, megabytes = carseq(
        "hybrid", day, "--time", SECONDS_ON_TWO_CORES, "--workers", 2, *flags
    )
    return result, megabytes


def bounds(folders: list[Path]) -> None:
    """Each objective's bound and cost. Where the second stays open, its cost without the ants and
    CP-SAT too."""
    results, peaks, open_days = [], [], []

    def row(day: Path) -> tuple:
        result, megabytes = on_two_cores(day)
        stopwatch = Deadline()
        assert cp.check(instances.load(day), result).certified
        seconds, costs, alone = stopwatch.elapsed, list(result["costs"].values()), []
        results.append(list(zip(result["bounds"].values(), costs, strict=True)))
        peaks.append(megabytes)
        cells = [str(cost) if bound == cost else f"{bound}..{cost}" for bound, cost in results[-1]]
        if ".." in cells[1]:
            alone = list(on_two_cores(day, *WITHOUT_BATCHES)[0]["costs"].values())[:2]
            open_days.append((costs[1], alone[1]))
        return day.name, *[*cells, ""][:3], ", ".join(map(str, alone)), seconds

    headers = ["day", "first", "second", "third", "annealing alone", "`check`, seconds"]
    table(headers, map(row, folders))
    for rank in range(3):
        pairs = [pairs[rank] for pairs in results if rank < len(pairs)]
        share = statistics.mean(bound / cost if cost else 1 for bound, cost in pairs)
        proven = sum(bound == cost for bound, cost in pairs)
        print(f"objective {rank + 1}: {share:.1%} of its cost; proven on {proven} of {len(pairs)}")
    ours, alone = map(sum, zip((0, 0), *open_days, strict=True))
    print(f"open second objectives: {ours}, against {alone}; peak memory: {max(peaks):.0f} MB")


def repair() -> None:
    """The leading objective after 5 s of `aco-3d`, and after 30 s of `repair` from there."""

    def row(day: Path) -> tuple:
        instance = instances.load(day)
        start, leading = aco.search(instance, "aco-3d", time_limit=5), instance.objectives[0]
        bound = cp.prove(instance, 5).bounds[leading]
        if start.costs[leading] == bound:
            return day.name, bound, bound, bound
        repaired = cp.repair(instance, start.sequence, SECONDS, workers=2)
        return day.name, bound, start.costs[leading], repaired.costs[leading]

    rows = table(["day", "bound", "`aco-3d`", "`repair`"], map(row, days("A")))
    bound, before, after = (sum(column) for column in list(zip(*rows, strict=True))[1:])
    print(
        f"excess: from {before - bound} to {after - bound}, less "
        f"{(before - after) / (before - bound):.0%}"
    )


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
            "bounds": lambda: bounds(days("A")),
            "bounds-b": lambda: bounds([d for d in days("B") if "_EP_RAF_" in d.name][::2]),
            "repair": repair,
            "a": lambda: compare(days("A"), SECONDS, seeds=3),
            "b": lambda: compare(days("B"), SECONDS_FOR_B, seeds=1),
            "moves": moves,
        }
    )
