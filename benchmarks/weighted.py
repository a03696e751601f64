"""Days with weighted rules, against a native search and by an independent scorer."""

import statistics
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from common import SCRATCH, baseline, carseq, data, run_sections, table
from made_up import truck_day

import cp
import instances

SECONDS = 20
TRUCK_DAYS = ((120, 1), (600, 2))  # the trucks and the seed


def scored(day: Path, plan: Path) -> list[int]:
    """The musts and the other rules, by the scorer that comes with the data."""
    words = subprocess.check_output([sys.executable, data("weighted/score.py"), day, plan]).split()
    return [int(words[1]), int(words[3])]


def one_core() -> None:
    """Side by side, with a core each."""

    def row(day: Path) -> tuple:
        book, rules, plan = day / "orders.csv", day / "rules.csv", SCRATCH / "plan.csv"
        flags = "--rules", rules, "--colour-column", "none", "--time", SECONDS, "--workers", 1
        with ThreadPoolExecutor() as pool:
            native = pool.submit(
                baseline, "weighted_search", day, SECONDS, 1, SCRATCH / "native.csv"
            )
            result, *_ = carseq("hybrid", book, *flags, "--out", plan)
        native.result()
        ours = scored(day, plan)
        assert list(result["costs"].values()) == ours
        assert cp.check(instances.load(book, rules=rules, colour_column="none"), result).certified
        theirs = scored(day, SCRATCH / "native.csv")
        return day.name, *theirs, *ours, result["bounds"]["high_priority"], ours[1] / theirs[1]

    headers = [
        "day",
        "`weighted_search`: broken",
        "cost",
        "`hybrid`: broken",
        "cost",
        "bound",
        "ratio",
    ]
    days = [truck_day(*day) for day in TRUCK_DAYS] + sorted(data("weighted").glob("xuelang_*"))
    rows: list = table(headers, map(row, days))
    print(f"mean ratio: {statistics.mean(row[-1] for row in rows):.3f}")


if __name__ == "__main__":
    run_sections({"one-core": one_core})
