"""This checkout beside the last release, turn by turn. It needs the project's git history."""

import json
import os
import statistics
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

from common import ROOT, SCRATCH, data, one_core, run_sections, table
from made_up import LINES, line

RELEASE = os.environ.get("CARSEQ_RELEASE", "657759c")  # a commit, or a folder that has one
SECONDS = float(os.environ.get("CARSEQ_SECONDS", 10))
SEEDS = range(int(os.environ.get("CARSEQ_SEEDS", 1)))
TURNS = int(os.environ.get("CARSEQ_TURNS", 3))

# Each script is given an instance's path or name, and uses only names that the release has.
PRELUDE = """
import json, sys, time, numpy as np, aco, cp, hybrid, instances
from aco.local import local_search
from workbench.compilation import GROUPS, ensure_compiled
ensure_compiled(list(GROUPS), True)
def load(name):
    rules = {"rules": name.replace("orders.csv", "rules.csv")} if name.endswith(".csv") else {}
    return instances.load(name, **rules)
"""
MOVES = """
day = load(sys.argv[1])
labels = [kind.label for kind in day.classes]
order = np.array([labels.index(label) for label in hybrid.solve(day, 0).sequence])
depth = min(2, len(day.objectives))
search = local_search(day, order, np.arange(16, dtype=np.uint64), depth)
search.run(3 * 10**6, 0.1, (-1, 0))
before, start = search.moves, time.process_time()
while time.process_time() - start < 1.5:
    search.run(10**6, 0.1, (-1, 0))
print((search.moves - before) / (time.process_time() - start) / 1e6)
"""
STEPS = """
day = load("300_05")
aco.search(day, sys.argv[1], cycles=1)
start = time.process_time()
aco.search(day, sys.argv[1], cycles=1000, workers=1)
print(1000 * 15 * day.cars / (time.process_time() - start) / 1e6)
"""
PROOFS = """
solve = {"prove": cp.prove, "hybrid": hybrid.solve}[sys.argv[1]]
solve(load("demo"))
results = [solve(load(name), workers=1) for name in instances.SETS["csplib"]]
print(json.dumps([sum(r.status == "optimal" for r in results), sum(r.seconds for r in results)]))
"""
SOLVE = """
result = hybrid.solve(load(sys.argv[1]), float(sys.argv[2]), seed=int(sys.argv[3]), workers=1)
print(json.dumps([list(result.costs.values()), list(result.bounds.values())]))
"""


@cache
def released() -> Path:
    if Path(RELEASE).is_dir():
        return Path(RELEASE)
    folder = SCRATCH / RELEASE
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


def run(folder: Path, script: str, *arguments: object) -> object:
    command = [sys.executable, "-c", PRELUDE + script, *map(str, arguments)]
    environment = os.environ | {"CARSEQ_DATA": str(data("csplib").parent)}
    return json.loads(subprocess.check_output(command, cwd=folder, env=environment))


def rates(script: str, names: list) -> None:
    def row(name: object) -> tuple:
        turns = [[run(folder, script, name) for folder in (released(), ROOT)] for _ in range(TURNS)]
        old, new = map(statistics.median, zip(*turns, strict=True))
        return _short(name), old, new, new / old

    run(released(), "print(0)")  # It compiles on both cores.
    with one_core():
        rows: list = table(["what", "release, million a second", "now", "ratio"], map(row, names))
    print(f"geometric mean: {statistics.geometric_mean(row[-1] for row in rows):.2f}")


def proofs() -> None:
    def row(solver: str) -> tuple:
        return solver, *run(released(), PROOFS, solver), *run(ROOT, PROOFS, solver)

    with one_core():
        table(
            ["solver", "release: proven", "seconds", "now: proven", "seconds"],
            map(row, ("prove", "hybrid")),
        )


def costs(paths: list[Path]) -> None:
    """Side by side, with a core each. Costs and bounds are summed over the seeds."""

    def row(path: Path) -> tuple:
        with ThreadPoolExecutor() as pool:
            sides = pool.map(
                lambda folder: [run(folder, SOLVE, path, SECONDS, seed) for seed in SEEDS],
                (released(), ROOT),
            )
            sums = [
                [list(map(sum, zip(*part, strict=True))) for part in zip(*side, strict=True)]
                for side in sides
            ]
        return _short(path), sums[0][0], sums[1][0], sums[0][1], sums[1][1]

    run(released(), "print(0)")
    rows: list = table(["instance", "release", "now", "its bounds", "ours"], map(row, paths))
    better, worse = sum(r[2] < r[1] for r in rows), sum(r[2] > r[1] for r in rows)
    print(f"better on {better}, and worse on {worse}, of {len(rows)}")


def _short(name: object) -> str:
    return name.parent.name if str(name).endswith(".csv") else Path(str(name)).stem


def set_a() -> list[Path]:
    return sorted(data("roadef2005/A").iterdir())


def with_rules() -> list[Path]:
    return sorted(data("plant2026").glob("*/orders.csv"))


if __name__ == "__main__":
    run_sections(
        {
            "moves": lambda: rates(MOVES, ["300_05", *set_a()[::3], *with_rules()[::2]]),
            "ants": lambda: rates(STEPS, ["aco-3d", "aco-m"]),
            "proofs": proofs,
            "long": lambda: costs([line(name) for name in sorted(LINES)]),
            "a": lambda: costs(set_a()),
            "rules": lambda: costs(with_rules()),
        }
    )
