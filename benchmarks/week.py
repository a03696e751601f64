"""Made-up weeks around a planted plan, and how the work grows with their size."""

import subprocess
import sys
import time
from pathlib import Path

from common import ROOT, SCRATCH, carseq, run_sections, table

from carseq.formats.sheets.writing import csv_bytes
from carseq.formats.source import sidecar
from instances.weeks import made_up_week

BATCH_LIMIT = "--batch-limit", 15
# It prints the seconds and megabytes of a whole process, up to the first plan with nothing broken.
UNTIL_WHOLE = """
import resource, sys, carseq, hybrid
def watch(result):
    if not (result.costs["must_rules"] or result.costs["high_priority"]):
        raise KeyboardInterrupt
week = carseq.read(sys.argv[1], batch_limit=15)
result = hybrid.solve(week, 600, on_progress=watch, workers=2)
broken = result.costs["must_rules"] + result.costs["high_priority"]
print(broken, resource.getrusage(0).ru_maxrss // 1024)
"""


def written(days: int, cars_a_day: int, backlog: int, seed: int) -> Path:
    """The batch limit is left to the flag."""
    book = SCRATCH / "week.csv"
    for name, rows in made_up_week(days, cars_a_day, backlog, seed).tables.items():
        kept = [row for row in rows if row[0] != "paint batches"]
        (book if name == "orders" else sidecar(book, name)).write_bytes(csv_bytes(kept))
    return book


def a_minute() -> None:
    def row(seed: int) -> tuple:
        result, seconds, megabytes = carseq(
            "hybrid", written(5, 1200, 500, seed), *BATCH_LIMIT, "--workers", 2
        )
        costs, bound = result["costs"], result["bounds"]["colour_changes"]
        broken = costs["must_rules"] + costs["high_priority"]
        return (
            seed,
            broken,
            len(result["late"]),
            costs["colour_changes"],
            bound,
            seconds,
            round(megabytes),
        )

    table(
        ["seed", "broken", "late", "colour changes", "bound", "seconds", "MB"], map(row, (1, 2, 3))
    )


def scaling() -> None:
    def row(size: tuple[int, int, int]) -> tuple:
        book, start = written(*size, seed=1), time.perf_counter()
        words = subprocess.check_output(
            [sys.executable, "-c", UNTIL_WHOLE, book], cwd=ROOT, text=True
        ).split()
        return size[0], size[0] * size[1], int(words[0]), time.perf_counter() - start, int(words[1])

    sizes = (5, 1200, 500), (5, 12_000, 5000), (50, 1200, 5000)
    table(["days", "places", "broken", "seconds", "MB"], map(row, sizes))


if __name__ == "__main__":
    run_sections({"minute": a_minute, "scaling": scaling})
