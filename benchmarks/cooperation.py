"""The hybrid: its local search, large instances, and growth with the line."""

import statistics
import time
import tracemalloc

from common import baseline, carseq, data, one_core, run_sections, table

import aco
import hybrid
import instances
from aco.colony import Colony
from aco.local import local_search
from carseq.jit.random import random_state
from carseq.starts.first_sequence import first_sequence


def moves() -> None:
    def row(name: str) -> tuple:
        instance = instances.load(name)
        search, start = (
            local_search(instance, first_sequence(instance), random_state(1)),
            time.perf_counter(),
        )
        while time.perf_counter() - start < 2:
            search.run(10**6)
        ours = search.moves / (time.perf_counter() - start) / 1e6
        native = float(baseline("classic_search", instance, 2, 0, 1)[2])
        return name, ours, native, ours / native

    with one_core():
        headers = ["instance", "million moves a second", "`classic_search`", "ratio"]
        table(headers, map(row, ("10_93", "200_03", "300_05", "400_09")))


def others() -> None:
    paths = [path for name in ("perron_shaw", "sun2022") for path in sorted(data(name).iterdir())]
    results = {path: hybrid.solve(instances.load(path), 60) for path in paths}
    for name in ("perron_shaw", "sun2022"):
        own = [result for path, result in results.items() if path.parent.name == name]
        proven, longest = sum(r.status == "optimal" for r in own), max(r.seconds for r in own)
        print(f"{name}: {proven} of {len(own)} proven; the longest took {longest:.1f} s")
    rows = [(path.name, r.cost, r.lower_bound, r.seconds) for path, r in results.items()]
    table(["left open", "cost", "bound", "seconds"], (row for row in rows if row[1] != row[2]))


def long_lines() -> None:
    def factory(path: object) -> tuple:
        result, seconds, megabytes = carseq("hybrid", path)
        return result["instance"], result["cost"], seconds, round(megabytes)

    def construction(cars: int) -> tuple:
        instance, times = instances.generate(cars), []
        tracemalloc.start()
        colony = Colony(instance, aco.VARIANTS["aco-3d"], 1)
        megabytes = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
        for _ in range(9):
            start = time.perf_counter()
            list(colony.cycle())
            times.append(time.perf_counter() - start)
        return cars, 1000 * statistics.median(times) / colony.variant.ants, megabytes

    table(["instance", "cost", "seconds", "MB"], map(factory, sorted(data("pontes2024").iterdir())))
    table(
        ["cars", "ms per construction", "MB for the colony"], map(construction, (400, 4000, 40_000))
    )


if __name__ == "__main__":
    run_sections({"moves": moves, "others": others, "long-lines": long_lines})
