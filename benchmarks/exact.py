"""The exact side: CSPLib's optima, speed against native local search, and other sets."""

import statistics
import time
from collections.abc import Iterator

from common import baseline, carseq, data, one_core, run_sections, table

import cp
import hybrid
import instances
from carseq.clocks.deadline import Deadline
from carseq.run.incumbent import Incumbent
from cp.budget import Budget
from cp.sat.whole_line import position_steps

BASELINE_SECONDS = 20
HARDEST = (
    "perron_shaw/carseq_100_8_20_60.txt",
    "perron_shaw/carseq_100_8_20_98.txt",
    "perron_shaw/carseq_500_8_20_44.txt",
    "sun2022/lopq820_300_8_20_00",
    "sun2022/lopq820_500_8_20_01",
    "sun2022/negbfixedpq_300_5_25_01",
    "sun2022/negbhiu_100_5_25_00",
    "sun2022/negbhiu_500_5_25_00",
    "sun2022/negbhiu_500_5_25_01",
    "sun2022/nobhiu_100_5_25_01",
    "sun2022/posbhiu_300_5_25_00",
    "sun2022/randN_100_5_25_01",
    "sun2022/randN_300_5_25_00",
    "sun2022/randN_300_5_25_01",
    "sun2022/randN_500_5_25_00",
    "sun2022/randN_500_5_25_01",
)


def optima() -> None:
    """All 109 under both rules, each certificate checked."""
    rows, slowest = [], 0.0
    for name in instances.SETS["csplib"]:
        costs = []
        for rule in ("windows", "excess"):
            instance = instances.load(name, rule=rule)
            result = cp.prove(instance, workers=1)
            assert result.status == "optimal" and cp.check(instance, result).certified, name
            costs.append(result.cost)
            slowest = max(slowest, result.seconds)
        if name in instances.SETS["hard"]:
            rows.append((name, *costs))
        else:
            assert costs == [0, 0], name
    table(["instance", "windows", "excess"] * 3, (sum(rows[k::13], ()) for k in range(13)))
    print(f"\n218 of 218 proven and certified; the slowest took {slowest:.1f} s")


def speed() -> None:
    """One core: `prove` and `hybrid`, against the time `classic_search` takes to the optimum."""
    proving, closing, reaching, native, missed = [], [], [], [], 0
    with one_core():
        for name in instances.SETS["hard"]:
            instance, start = instances.load(name), time.perf_counter()
            proof = cp.prove(instance, workers=1)
            proving.append(time.perf_counter() - start)
            result = hybrid.solve(instance, 10, workers=1)
            assert proof.status == result.status == "optimal", name
            closing.append(result.seconds)
            reaching.append(next(e.seconds for e in result.history if e.cost == proof.cost))
            cost, seconds, _ = baseline("classic_search", instance, BASELINE_SECONDS, proof.cost, 1)
            native.append(float(seconds) if int(cost) == proof.cost else BASELINE_SECONDS)
            missed += int(cost) > proof.cost
    series = {
        "`prove`, to the proof": proving,
        "`hybrid`, to the proof": closing,
        "`hybrid`, to the optimum": reaching,
        f"`classic_search`, to the optimum (missed {missed})": native,
    }
    rows = ((n, sum(t), f"{statistics.median(t):.3f}", max(t)) for n, t in series.items())
    table(["seconds", "total", "median", "longest"], rows)
    print(f"\nprove / classic_search: {sum(proving) / sum(native):.2f}")


def cpsat() -> None:
    """How long the position model takes to decide whether zero is possible, on one core."""

    def decide(name: str) -> tuple[str, str, float]:
        incumbent = Incumbent(instances.load(name), Deadline(60))
        for _ in position_steps(incumbent, Budget(), 0, 60):
            if incumbent.done or incumbent.bounds[0]:
                break
        answer = "no" if incumbent.bounds[0] else "undecided" if incumbent.cost else "yes"
        return name, answer, incumbent.deadline.elapsed

    with one_core():
        table(["instance", "zero possible", "seconds"], map(decide, instances.SETS["et2"]))


def others() -> None:
    """`prove` on the hardest of the other sets."""

    def rows() -> Iterator[tuple]:
        more = [f"many_options/{path.name}" for path in sorted(data("many_options").iterdir())]
        for name in [*HARDEST, *more, "pontes2024/pontes_agg_all_45084.txt"]:
            result, seconds, megabytes = carseq("prove", data(name), "--workers", 1)
            certified = cp.check(instances.load(data(name)), result).certified_bound
            figures = result["lower_bound"], certified, result["cost"], seconds, round(megabytes)
            yield name.split("/")[1], *figures

    table(["instance", "bound", "certified", "cost", "seconds", "MB"], rows())


if __name__ == "__main__":
    run_sections({"optima": optima, "speed": speed, "cpsat": cpsat, "others": others})
