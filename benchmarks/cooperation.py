"""The hybrid: its local search, large instances, growth with the line, and an ablation."""

import statistics
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

from common import baseline, carseq, data, one_core, reference, run_sections, table, warm_up

import aco
import cp
import hybrid
import instances
from aco.colony import Colony
from aco.local import local_search
from carseq import Result
from carseq.jit.random import random_state
from carseq.run.starts import first_order

ABLATION_SECONDS, ABLATION_SEEDS = 6, 3
ENDLESS = 10**9
CONFIGURATIONS: dict[str, Callable[..., Result]] = {
    "colony alone (`aco-3d`)": partial(aco.search, cycles=ENDLESS),
    "colony with local search (`aco-0+`)": partial(aco.search, variant="aco-0+", cycles=ENDLESS),
    "CP-SAT alone": partial(cp.prove, engine="cpsat"),
    "local search alone": partial(
        hybrid.solve, without=["colonies", "graph", "repair", "position-model"]
    ),
    "hybrid without the beam": partial(hybrid.solve, without=["beam"]),
    "hybrid without the guide": partial(hybrid.solve, without=["guide"]),
    "hybrid without trail sharing": partial(hybrid.solve, without=["trail-sharing"]),
    "hybrid without repair": partial(hybrid.solve, without=["repair"]),
    "hybrid": hybrid.solve,
}
RESISTANT = {
    "1,000 cars, 5 options": partial(
        instances.generate, 1000, utilisation=0.99, classes=26, seed=3
    ),
    "300 cars, 10 options": partial(
        instances.generate, 300, options=10, utilisation=0.85, classes=30
    ),
}


def moves() -> None:
    def row(name: str) -> tuple:
        instance = instances.load(name)
        search, start = (
            local_search(instance, first_order(instance), random_state(1)),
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
    best_known = {row["instance"]: int(row["best_found"]) for row in reference("other_sets.csv")}
    paths = [path for name in ("perron_shaw", "sun2022") for path in sorted(data(name).iterdir())]
    results = {path: hybrid.solve(instances.load(path), 60) for path in paths}
    for name in ("perron_shaw", "sun2022"):
        own = [result for path, result in results.items() if path.parent.name == name]
        proven, longest = sum(r.status == "optimal" for r in own), max(r.seconds for r in own)
        print(f"{name}: {proven} of {len(own)} proven; the longest took {longest:.1f} s")
    rows = [
        (p.name, best_known[p.name], r.cost, r.lower_bound, r.seconds)
        for p, r in results.items()
        if p.name in best_known
    ]
    matched = sum(cost <= known for _, known, cost, *_ in rows)
    print(f"{matched} of {len(best_known)} reference rows matched or beaten")
    table(
        ["instance", "reference", "cost", "bound", "seconds"],
        (r for r in rows if r[1] != r[2] or r[2] != r[3]),
    )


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


def _ablated(configuration: str, name: str, seed: int) -> tuple[int, int]:
    result = CONFIGURATIONS[configuration](
        RESISTANT[name](), time_limit=ABLATION_SECONDS, seed=seed, workers=1
    )
    return result.cost, result.lower_bound


def ablation() -> None:
    """Each run has one worker, and a core to itself."""
    with ProcessPoolExecutor(mp_context=get_context("spawn"), initializer=warm_up) as pool:
        runs = {
            (configuration, name): [
                pool.submit(_ablated, configuration, name, s) for s in range(ABLATION_SEEDS)
            ]
            for configuration in CONFIGURATIONS
            for name in RESISTANT
        }

        def cell(configuration: str, name: str) -> str:
            costs, bounds = zip(*(run.result() for run in runs[configuration, name]), strict=True)
            return f"{statistics.fmean(costs):.1f} ({statistics.fmean(bounds):.0f})"

        rows = ((c, *(cell(c, name) for name in RESISTANT)) for c in CONFIGURATIONS)
        table(["mean cost (bound)", *RESISTANT], rows)


if __name__ == "__main__":
    run_sections({"moves": moves, "others": others, "long-lines": long_lines, "ablation": ablation})
