"""The colonies: against the thesis's tables, and against a native colony."""

import statistics
import time

from common import baseline, carseq, one_core, run_sections, table

import aco
import instances

THESIS_VARIANTS = "aco-0,aco-h,aco-3d,aco-ev,aco-m,aco-0+"


def thesis() -> None:
    variants = f"{THESIS_VARIANTS},aco-m+,aco-r"
    summary, *_ = carseq("validate", "hard", "--variant", variants, "--runs", 5)

    def row(total: dict) -> tuple:
        target = total["thesis_mean"] or total["optimum"]
        return total["variant"], total["mean"], float(target), f"{total['mean'] / target - 1:+.1%}"

    table(
        ["variant", "summed means", "thesis, or else optima", "difference"],
        map(row, summary["totals"]),
    )


def easy() -> None:
    summary, *_ = carseq("validate", "et1", "--variant", THESIS_VARIANTS, "--runs", 10)
    costs = [cost for row in summary["rows"] for cost in row["costs"]]
    print(f"{costs.count(0)} of {len(costs)} runs reach zero")


def ant_p() -> None:
    """Its success rates, for table 2.5."""
    summary, *_ = carseq("validate", "et1", "--variant", "ant-p", "--runs", 5)
    groups: dict[str, list[int]] = {}
    for row in summary["rows"]:
        groups.setdefault(row["instance"][:2], []).extend(row["costs"])
    table(list(groups), [[f"{costs.count(0) / len(costs):.0%}" for costs in groups.values()]])


def family() -> None:
    """Every variant, with a second for each run and no limit of cycles."""
    limits = "--time", 1, "--equal-time", "--runs", 1
    names = (name for name, variant in aco.VARIANTS.items() if not variant.builds_batches)
    summary, *_ = carseq("validate", "hard", "--variant", ",".join(names), *limits)

    def row(total: dict) -> tuple:
        own = [row for row in summary["rows"] if row["variant"] == total["variant"]]
        hits = sum(row["gap"] == 0 for row in own)
        return f"`{total['variant']}`", round(total["mean"]), round(total["gap"]), hits

    totals = sorted(summary["totals"], key=lambda total: total["mean"])
    table(["variant", "conflicts", "above the optima", "optima hit"], map(row, totals))


def speed() -> None:
    """Whole runs on 300_05, taken in turn with the baseline's; medians of five."""
    instance = instances.load("300_05")
    aco.search(instance, cycles=1)
    rates: dict[str, list[float]] = {
        name: [] for name in ("ant_colony", "aco-3d", "aco-ev", "aco-m")
    }
    with one_core():
        for seed in range(5):
            rates["ant_colony"].append(float(baseline("ant_colony", instance, "3d", 1)[1]))
            for variant in list(rates)[1:]:
                start = time.perf_counter()
                aco.search(instance, variant, seed, workers=1)
                rates[variant].append(
                    15 * 1000 * instance.cars / (time.perf_counter() - start) / 1e6
                )
    medians = {name: statistics.median(values) for name, values in rates.items()}
    rows = ((name, rate, rate / medians["ant_colony"]) for name, rate in medians.items())
    table(["colony", "million ant steps a second", "against the baseline"], rows)
    print(f"\naco-m costs {medians['aco-ev'] / medians['aco-m']:.2f} times aco-ev")


if __name__ == "__main__":
    run_sections({"thesis": thesis, "easy": easy, "ant-p": ant_p, "family": family, "speed": speed})
