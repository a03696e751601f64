"""Long and wide lines: certified gaps, repair, and an ablation."""

import statistics
import time
from functools import partial

from common import carseq, data, one_core, run_sections, table
from made_up import LINES, line

import aco
import cp
import hybrid
import instances
from carseq import Instance
from carseq.clocks.deadline import Deadline

OPEN = ("wide_1000_8", "wide_500_15", "lopq820_500_8_20_01", "hard-5")
PUBLIC = {"lopq820_500_8_20_01": "sun2022/lopq820_500_8_20_01", "hard-5": "many_options/hard-5.txt"}
SEEDS, ENDLESS = range(3), 10**9
ABLATIONS = {
    "hybrid": [],
    "without the colonies": ["colonies"],
    "without repair": ["repair"],
    "local search alone": ["colonies", "graph", "repair", "position-model"],
}


def _path(name: str) -> str:
    return str(line(name) if name in LINES else data(PUBLIC[name]))


def _solved(name: str, seconds: int, seed: int = 0) -> tuple[dict, float, float]:
    """A whole process's result and peak megabytes, and the seconds that `check` takes."""
    result, _, megabytes = carseq("hybrid", _path(name), "--time", seconds, "--seed", seed)
    instance, start = instances.load(_path(name)), time.perf_counter()
    assert cp.check(instance, result).certified_bound == result["lower_bound"], name
    return result, megabytes, time.perf_counter() - start


def _seconds_to_gap(result: dict) -> float:
    """Until the gap is at most 2 conflicts or 1%."""
    return next(
        (
            event["seconds"]
            for event in result["history"]
            if event["cost"] - event["lower_bound"] <= max(2, event["cost"] / 100)
        ),
        float("inf"),
    )


def gaps() -> None:
    def row(name: str) -> tuple:
        results, megabytes, checks = zip(*(_solved(name, 30, seed) for seed in SEEDS), strict=True)
        bound, costs = min(r["lower_bound"] for r in results), [r["cost"] for r in results]
        seconds = sorted(map(_seconds_to_gap, results))
        figures = statistics.median(seconds), seconds[-1], max(checks), round(max(megabytes))
        return name, bound, ", ".join(map(str, costs)), *figures

    headers = ["line", "bound", "costs", "seconds to the gap", "at worst", "`check`", "MB"]
    table(headers, (row(name) for name in LINES if name not in OPEN))


def open_lines() -> None:
    def row(name: str) -> tuple:
        result, megabytes, check = _solved(name, 60)
        ours = result["lower_bound"], result["cost"], result["seconds"], check, round(megabytes)
        return name, *ours

    table(["line", "bound", "cost", "seconds", "`check`", "MB"], map(row, OPEN))


def repair() -> None:
    """What 10 s on one core leave of the excess of 30 cycles of `aco-3d`."""
    before, after = [], []
    with one_core():
        for name in instances.SETS["hard"]:
            instance = instances.load(name)
            proof = cp.prove(instance)
            assert proof.status == "optimal", name
            ants = aco.search(instance, "aco-3d", cycles=30)
            before.append(ants.cost - proof.cost)
            after.append(cp.repair(instance, ants.sequence, 10, workers=1).cost - proof.cost)
    removed = 1 - sum(after) / sum(before)
    print(f"{sum(before)} above the optima before, {sum(after)} after: {removed:.0%} removed")


def _colony(instance: Instance, variant: str, seconds: float) -> int:
    """The time includes making the chart."""
    deadline = Deadline(seconds)
    chart = cp.chart(instance) if variant == "graph" else None
    limits = {"time_limit": deadline.remaining, "cycles": ENDLESS, "workers": 1}
    return aco.search(instance, variant, guide=chart, **limits).cost


def colony() -> None:
    """Each colony alone, for 5 s on one core."""
    lines = ("long_1000", "long_10000", "wide_1000_10", "wide_5000_10")
    loaded = ((name, instances.load(_path(name))) for name in lines)
    with one_core():
        rows = ((name, *(_colony(i, v, 5) for v in ("aco-3d", "graph"))) for name, i in loaded)
        table(["line", "`aco-3d`", "`graph`"], rows)


def ablation() -> None:
    """Costs above the best bound that any run has, summed over the seeds."""

    def row(name: str) -> tuple:
        solve = partial(hybrid.solve, instances.load(_path(name)), 10)
        runs = [[solve(seed=seed, without=w) for seed in SEEDS] for w in ABLATIONS.values()]
        bounds = (result.lower_bound for results in runs for result in results)
        bound = max(bounds)
        return name, bound, *(sum(result.cost - bound for result in results) for results in runs)

    rows = table(["line", "bound", *ABLATIONS], map(row, LINES))
    print("| sum | |", *(f"{sum(column)} |" for column in list(zip(*rows, strict=True))[2:]))


if __name__ == "__main__":
    sections = {"gaps": gaps, "open": open_lines, "repair": repair, "colony": colony}
    run_sections(sections | {"ablation": ablation})
