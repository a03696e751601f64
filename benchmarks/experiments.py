"""How `validate` scales, and how quick the public scorer and a user's heuristic are."""

import random
import statistics
import time

import dask
import numba
from common import carseq, data, run_sections, table
from distributed import LocalCluster

import aco
import instances
from carseq import Scorer, cost

EXPERIMENT = ("validate", "200_03", "300_05", "--variant", "aco-3d", "--runs", 60)
RUNS = 120
PROTOCOL = ("validate", "csplib", "--variant", "aco-0,aco-h,aco-3d,aco-ev,aco-m", "--runs", 1)


def scaling() -> None:
    """Whole commands, start-up included. The cluster is up, and has run one small experiment."""
    seconds = {f"{count} local": carseq(*EXPERIMENT, "--workers", count)[1] for count in (1, 2)}
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"distributed.worker.profile.enabled": False}),
        LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
    ):
        on_cluster = ("--scheduler", cluster.scheduler_address)
        carseq("validate", "demo", "tiny", "--runs", 4, "--cycles", 50, *on_cluster)
        seconds["2 on Dask"] = carseq(*EXPERIMENT, *on_cluster)[1]
    rows = (
        (name, round(60 * RUNS / own), seconds["1 local"] / own) for name, own in seconds.items()
    )
    table(["workers", "runs a minute", "against one"], rows)
    print(
        f"\nDask takes {seconds['2 on Dask'] / seconds['2 local'] - 1:+.1%} against local workers"
    )


def protocol() -> None:
    """One seed of the thesis's protocol, scaled to its 100."""
    summary, *_ = carseq(*PROTOCOL, "--workers", 2)
    hours = (
        100 * len(summary["rows"]) * statistics.fmean(r["seconds"] for r in summary["rows"]) / 3600
    )
    print(f"54,500 runs: {hours:.1f} core-hours, or {60 * hours / 64:.0f} min on 64 cores")


def scorer() -> None:
    """Random swaps from Python, beside scoring the whole line for each."""

    def row(name: object) -> tuple:
        day = instances.load(name)
        line = Scorer(day)
        pairs = [random.sample(range(day.cars), 2) for _ in range(100_000)]
        start = time.perf_counter()
        for one, other in pairs:
            line.swap_change(one, other)
        quick = (time.perf_counter() - start) / len(pairs)
        lines = []
        for one, other in pairs[:1000]:
            if line.swap_change(one, other) < float("inf"):
                line.swap(one, other)
                lines.append(line.sequence)
        start = time.perf_counter()
        for sequence in lines:
            cost(day, sequence)
        whole = (time.perf_counter() - start) / len(lines)
        return day.name, 1e6 * quick, 1e6 * whole, round(whole / quick)

    days = "300_05", data("roadef2005/A/024_38_3_EP_RAF_ENP")
    table(["day", "`swap_change`, µs", "`carseq.cost`, µs", "ratio"], map(row, days))


def heuristic() -> None:
    """The thesis's own difficulty, asked of a user's function."""

    def difficulty(step: aco.parts.Step) -> object:
        return step.difficulty

    def cycles(function: object) -> int:
        variant = aco.Variant("own", heuristic=function, cycles=10**9)
        result = aco.search(instances.load("300_05"), variant, time_limit=1, workers=1)
        return result.details["colony"]["cycles"]

    counts = {
        "none": cycles(None),
        "compiled": cycles(numba.njit(difficulty)),
        "Python": cycles(difficulty),
    }
    rows = ((name, count, counts["none"] / count) for name, count in counts.items())
    table(["heuristic", "cycles a second", "times slower"], rows)


if __name__ == "__main__":
    run_sections(
        {"scaling": scaling, "protocol": protocol, "scorer": scorer, "heuristic": heuristic}
    )
