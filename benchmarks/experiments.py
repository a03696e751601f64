"""How `validate` scales: one local worker, two, and two on a Dask cluster on loopback."""

import statistics

import dask
from common import carseq, run_sections, table
from distributed import LocalCluster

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
        (name, round(60 * RUNS / time), seconds["1 local"] / time) for name, time in seconds.items()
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


if __name__ == "__main__":
    run_sections({"scaling": scaling, "protocol": protocol})
