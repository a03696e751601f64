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
    "instance",
    "variant",
    "objective",
    "runs",
    "optimum",
    "lower_bound",
    "mean",
    "std",
    "min",
    "max",
    "gap",
    "hit_rate",
    "best_cycle",
    "seconds",
    "thesis_mean",
)
# With fewer pairs than this, Wilcoxon's test cannot reach 5%. So with fewer instances it pairs the
# single runs, and not the instances' means.
INSTANCES_FOR_A_TEST = 6

Row = dict[str, Any]


def summarise(
    experiment: Experiment, records: Mapping[Key, Record], catalogued: Collection[str]
) -> dict[str, Any]:
    """The JSON object that `validate` prints, from the runs that have finished.

    `catalogued` holds the fingerprints of the instances that came by their CSPLib name. Only those
    are shown beside the thesis's figures.
    """
    rows = []
    violations = []
    for instance in experiment.instances:
        runs = _finished_runs(experiment, instance, records)
        proof = records.get(experiment.proof(instance).key, {"lower_bound": 0, "cost": None})
        everything = [proof]
        for own in runs.values():
            everything += own
        bound = max(record["lower_bound"] for record in everything)
        optimum = bound if any(record["cost"] == bound for record in everything) else None
        violations += _violations(instance, everything, bound)
        is_comparable = instance.fingerprint in catalogued and instance.rule == "windows"
        for solver, own in runs.items():
            if own:
                row = _row(instance, own, bound, optimum)
                row["thesis_mean"] = thesis_mean(instance.name, solver) if is_comparable else None
                rows.append(row)
    return {
        "format": VALIDATION_FORMAT,
        "version": __version__,
        "rows": rows,
        "totals": _totals(rows),
        "tests": _paired_tests(rows),
        "violations": violations,
    }


def _finished_runs(
    experiment: Experiment, instance: Instance, records: Mapping[Key, Record]
) -> dict[str, list[Record]]:
    """The records of an instance's runs, by solver."""
    runs = {}
    for solver in experiment.solvers:
        keys = [task.key for task in experiment.runs_of(instance, solver)]
        runs[solver] = [records[key] for key in keys if key in records]
    return runs


def _violations(instance: Instance, runs: list[Record], bound: int) -> list[str]:
    """A sentence for each run that cost less than the bound, and so shows that it is wrong."""
    return [
        f"{run['variant']} found {run['cost']} on {instance.name} with seed {run['seed']}, "
        f"below the proven bound of {bound}"
        for run in runs
        if run["cost"] is not None and run["cost"] < bound
    ]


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
    """A row for each variant, summed over the instances. A sum that lacks a figure is None."""
    totals = []
    for variant, own in _by_variant(rows).items():
        total: Row = {"variant": variant}
        for column in ("optimum", "mean", "gap", "thesis_mean"):
            values = [row[column] for row in own]
            total[column] = None if None in values else sum(values)
        totals.append(total)
    return totals


def _paired_tests(rows: list[Row]) -> list[Row]:
    """Wilcoxon's signed-rank test for each two variants, with Holm's correction over all."""
    tests = []
    for ours, theirs in combinations(_by_variant(rows).values(), 2):
        # An interrupted experiment may have runs that lack their partner.
        if [row["runs"] for row in ours] == [row["runs"] for row in theirs]:
            tests.append(_paired_test(ours, theirs))
    _add_holms_correction(tests)
    return tests


def _paired_test(ours: list[Row], theirs: list[Row]) -> Row:
    from scipy.stats import wilcoxon

    by_instance = len(ours) >= INSTANCES_FOR_A_TEST
    pairs = zip(_sample(ours, by_instance), _sample(theirs, by_instance), strict=True)
    # Rounding keeps the error of floating point from breaking a tie.
    differences = [round(our - their, 9) for our, their in pairs]
    return {
        "variants": [ours[0]["variant"], theirs[0]["variant"]],
        "paired_by": "instance" if by_instance else "instance and seed",
        "pairs": len(differences),
        "mean_difference": statistics.fmean(differences),
        "p_value": float(wilcoxon(differences).pvalue) if any(differences) else 1.0,
    }


def _sample(rows: list[Row], by_instance: bool) -> list[float]:
    """A variant's mean cost on each instance, or else the cost of each of its runs."""
    if by_instance:
        return [row["mean"] for row in rows]
    return [cost for row in rows for cost in row["costs"]]


def _add_holms_correction(tests: list[Row]) -> None:
    """Gives each test its `p_holm`. Of n p-values, the smallest is multiplied by n, the next by
    n - 1, and so on. None may fall below the one before it, or rise above 1."""
    previous = 0.0
    for rank, test in enumerate(sorted(tests, key=lambda test: test["p_value"])):
        scaled = test["p_value"] * (len(tests) - rank)
        test["p_holm"] = min(1.0, max(previous, scaled))
        previous = test["p_holm"]
