"""Five real days with a plant's own rules, against Gurobi and a native search."""

import csv
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from common import SCRATCH, baseline, carseq, data, run_sections, table

import cp
import instances

GUROBI_IN_3_HOURS = {"0219": 207, "0220": 59, "0223": 182, "0224": 198, "0313": 196}


def rescored(day: str, models: list[str]) -> tuple[int, int]:
    """Broken units and colour changes, by the scorer that comes with the data."""
    (SCRATCH / "models.txt").write_text("\n".join(models))
    command = [sys.executable, data("plant2026/score.py"), data(f"plant2026/{day}"), "models.txt"]
    words = subprocess.check_output(command, cwd=SCRATCH, text=True).split()
    return int(words[1]), int(words[3])


def planned(day: str, seconds: int, workers: int) -> tuple[tuple[int, int], int, float]:
    """The plan's score, its checked bound on colour changes, and the peak megabytes."""
    book, rules = (data(f"plant2026/{day}/{name}.csv") for name in ("orders", "rules"))
    flags = "--time", seconds, "--workers", workers, "--out", SCRATCH / "plan.csv"
    result, _, megabytes = carseq("hybrid", book, "--rules", rules, *flags)
    assert cp.check(instances.load(book, rules=rules), result).certified
    with (SCRATCH / "plan.csv").open() as plan:
        score = rescored(day, [row["model"] for row in csv.DictReader(plan)])
    return score, result["bounds"]["colour_changes"], megabytes


def two_cores() -> None:
    def row(day: str) -> tuple:
        (broken, changes), bound, megabytes = planned(day, 60, 2)
        return day, GUROBI_IN_3_HOURS[day], broken, changes, bound, round(megabytes)

    headers = ["day", "Gurobi, 3 hours", "broken", "colour changes", "bound", "MB"]
    table(headers, map(row, GUROBI_IN_3_HOURS))


def one_core() -> None:
    """Side by side, with a core each."""

    def row(day: str) -> tuple:
        with ThreadPoolExecutor() as pool:
            folder, out = data(f"plant2026/{day}"), SCRATCH / "native.txt"
            native = pool.submit(baseline, "rules_search", folder, 30, 1, out)
            ours, *_ = planned(day, 30, 1)
        native.result()
        return day, *rescored(day, out.read_text().split()), *ours

    headers = ["day", "`rules_search`: broken", "changes", "`hybrid`: broken", "changes"]
    table(headers, map(row, GUROBI_IN_3_HOURS))


if __name__ == "__main__":
    run_sections({"two-cores": two_cores, "one-core": one_core})
