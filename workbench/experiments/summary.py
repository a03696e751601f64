"""From the runs' records to a row per instance and variant, and tests between the variants."""

import statistics
from collections.abc import Collection, Mapping
from itertools import combinations
from typing import Any

from carseq import Instance, __version__
from workbench.experiments.design import Experiment
from workbench.experiments.tasks import Key, Record
from workbench.experiments.thesis import thesis_mean

VALIDATION_FORMAT = 1
COLUMNS = (
    *("instance", "variant", "objective", "runs", "optimum", "lower_bound", "mean", "std"),
    *("min", "max", "gap", "hit_rate", "best_cycle", "seconds", "thesis_mean"),
)
INSTANCES_FOR_A_TEST = 6  # with fewer pairs, Wilcoxon's test cannot reach 5%

Row = dict[str, Any]


def summarise(
    experiment: Experiment, records: Mapping[Key, Record], catalogued: Collection[str]
) -> dict[str, Any]:
    """`catalogued` holds the fingerprints of the instances that came by their CSPLib name."""
    rows, violations = [], []
    for instance in experiment.instances:
        proof = records.get(experiment.proof(instance).key, {"lower_bound": 0, "cost": None})
        runs = {
            solver: [
                records[t.key] for t in experiment.runs_of(instance, solver) if t.key in records
            ]
            for solver in experiment.solvers
        }
        everything = [proof, *(run for group in runs.values() for run in group)]
        bound = max(record["lower_bound"] for record in everything)
        optimum = bound if any(record["cost"] == bound for record in everything) else None
        violations += [
            f"{run['variant']} found {run['cost']} on {instance.name} with seed {run['seed']}, "
            f"below the proven bound of {bound}"
            for run in everything
            if run["cost"] is not None and run["cost"] < bound
        ]
        comparable = instance.fingerprint in catalogued and instance.rule == "windows"
        for solver, group in runs.items():
            if group:
                thesis = thesis_mean(instance.name, solver) if comparable else None
                rows.append(_row(instance, group, bound, optimum) | {"thesis_mean": thesis})
    return {
        "format": VALIDATION_FORMAT,
        "version": __version__,
        "rows": rows,
        "totals": _totals(rows),
        "tests": _paired_tests(rows),
        "violations": violations,
    }


def _row(instance: Instance, runs: list[Record], bound: int, optimum: int | None) -> Row:
    costs = [run["cost"] for run in runs]
    cycles = [run["best_cycle"] for run in runs if run.get("best_cycle") is not None]
    mean = statistics.fmean(costs)
    return {
        "instance": instance.name,
        "variant": runs[0]["variant"],
        "objective": instance.rule,
        "runs": len(runs),
        "optimum": optimum,
        "lower_bound": bound,
        "mean": mean,
        "std": statistics.stdev(costs) if len(costs) > 1 else 0.0,
        "min": min(costs),
        "max": max(costs),
        "gap": None if optimum is None else mean - optimum,
        "hit_rate": None if optimum is None else costs.count(optimum) / len(costs),
        "best_cycle": statistics.fmean(cycles) if cycles else None,
        "seconds": statistics.fmean(run["seconds"] for run in runs),
        "costs": costs,
    }


def _by_variant(rows: list[Row]) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row["variant"], []).append(row)
    return groups


def _totals(rows: list[Row]) -> list[Row]:
    def summed(group: list[Row], column: str) -> float | None:
        values = [row[column] for row in group]
        return None if None in values else sum(values)

    return [
        {"variant": variant}
        | {c: summed(group, c) for c in ("optimum", "mean", "gap", "thesis_mean")}
        for variant, group in _by_variant(rows).items()
    ]


def _paired_tests(rows: list[Row]) -> list[Row]:
    """Wilcoxon's signed-rank test for each two variants, with Holm's correction over all."""
    tests: list[Row] = []
    for (one, ours), (other, theirs) in combinations(_by_variant(rows).items(), 2):
        from scipy.stats import wilcoxon

        if [row["runs"] for row in ours] != [row["runs"] for row in theirs]:
            continue  # an interrupted experiment has no pairs
        by_instance = len(ours) >= INSTANCES_FOR_A_TEST
        samples = (
            [value for row in group for value in ([row["mean"]] if by_instance else row["costs"])]
            for group in (ours, theirs)
        )
        differences = [round(a - b, 9) for a, b in zip(*samples, strict=True)]
        tests.append(
            {
                "variants": [one, other],
                "paired_by": "instance" if by_instance else "instance and seed",
                "pairs": len(differences),
                "mean_difference": statistics.fmean(differences),
                "p_value": float(wilcoxon(differences).pvalue) if any(differences) else 1.0,
            }
        )
    floor = 0.0
    for rank, test in enumerate(sorted(tests, key=lambda test: test["p_value"])):
        floor = test["p_holm"] = min(1.0, max(floor, test["p_value"] * (len(tests) - rank)))
    return tests
