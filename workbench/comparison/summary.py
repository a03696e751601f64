"""From the runs' records to a row for each instance and entry, and to all that follows from those.

The JSON calls an entry a `variant`, since the first ones were all colonies.
"""

import statistics
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from carseq import __version__
from workbench.comparison import inference
from workbench.comparison.records import PROOF, Record
from workbench.comparison.rows import Row, by_instance, by_variant
from workbench.comparison.targets import Target, profile_of, with_times_to_target

# A validation has format 2 only if a run has failed, since a row may then have no mean.
LATEST_FORMAT = 2
HASH_SHOWN = 6  # characters
# A run's best sequence is *late* if it comes so long after the time limit. If either is raised,
# fewer runs are flagged that had more time than the others.
LATE_SHARE = 0.1
LATE_SECONDS = 0.05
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
    "failed",
    "ci_low",
    "ci_high",
    "target",
    "ert",
)


def summarise(
    records: Sequence[Record], target: Target, is_interrupted: bool = False
) -> dict[str, Any]:
    """The JSON object that `validate` prints. Its rows follow the order of the records."""
    rows = []
    violations = []
    entries = list(dict.fromkeys(record["variant"] for record in records))
    for name, own in _by_instance(records).items():
        bound = max(record["lower_bound"] for record in own)
        costs = [record["cost"] for record in own if record["cost"] is not None]
        violations += _violations(name, own, bound)
        for entry in entries:
            runs = [record for record in own if record["variant"] == entry]
            if runs and entry != PROOF:
                runs.sort(key=lambda run: run["seed"])
                rows.append(_row(name, runs, bound, costs))
    summary = {
        "format": LATEST_FORMAT if any(row["failed"] for row in rows) else 1,
        "version": __version__,
        "rows": rows,
        "violations": violations,
    }
    if is_interrupted:
        summary["interrupted"] = True
    return analysed(summary, target)


def analysed(validation: Mapping[str, Any], target: Target | None) -> dict[str, Any]:
    """The validation with all that follows from its rows. Without a `target`, they keep theirs."""
    rows = [_with_its_interval(row) for row in validation["rows"]]
    if target is not None:
        rows = [with_times_to_target(row, target) for row in rows]
    return dict(validation) | {
        "rows": rows,
        "totals": [_total(variant, own) for variant, own in by_variant(rows).items()],
        "tests": inference.paired_tests(rows),
        "ranks": inference.friedman(list(by_instance(rows).values())),
        "profile": profile_of(rows),
    }


def _by_instance(records: Sequence[Record]) -> dict[str, list[Record]]:
    """The records under a name for their instance. Where several have one name, each gets its
    counting rule behind it, or else the start of its hash."""
    groups: dict[tuple[str, str, str], list[Record]] = {}
    for record in records:
        identity = record["instance"], record["instance_hash"], record["objective"]
        groups.setdefault(identity, []).append(record)
    named: dict[str, list[Record]] = {}
    names = Counter(name for name, _, _ in groups)
    names_with_rules = Counter((name, rule) for name, _, rule in groups)
    for (name, digest, rule), group in groups.items():
        if names_with_rules[name, rule] > 1:
            name = f"{name} ({rule}, {digest[:HASH_SHOWN]})"
        elif names[name] > 1:
            name = f"{name} ({rule})"
        named[name] = group
    return named


def _violations(instance: str, runs: list[Record], bound: int) -> list[str]:
    """A sentence for each run that cost less than the bound, and so shows that it is wrong."""
    return [
        f"{run['variant']} found {run['cost']} on {instance} with seed {run['seed']}, "
        f"below the proven bound of {bound}"
        for run in runs
        if run["cost"] is not None and run["cost"] < bound
    ]


def _row(instance: str, runs: list[Record], bound: int, known_costs: list[int]) -> Row:
    """A failed run is in no mean, and counts as a miss."""
    optimum = bound if bound in known_costs else None
    failed = [run for run in runs if run.get("failure")]
    finished = [run for run in runs if not run.get("failure")]
    costs = [run["cost"] for run in finished]
    cycles = [run["best_cycle"] for run in finished if run.get("best_cycle") is not None]
    times = [run["seconds"] for run in finished]
    mean = statistics.fmean(costs) if costs else None
    deviation = statistics.stdev(costs) if len(costs) > 1 else 0.0
    return {
        "instance": instance,
        "variant": runs[0]["variant"],
        "objective": runs[0]["objective"],
        "runs": len(finished),
        "optimum": optimum,
        "lower_bound": bound,
        "mean": mean,
        "std": deviation if costs else None,
        "min": min(costs, default=None),
        "max": max(costs, default=None),
        "gap": None if optimum is None or mean is None else mean - optimum,
        "hit_rate": None if optimum is None else costs.count(optimum) / len(runs),
        "best_cycle": statistics.fmean(cycles) if cycles else None,
        "seconds": statistics.fmean(times) if times else None,
        "costs": costs,
        "thesis_mean": runs[0].get("thesis_mean"),
        "best_known": min(known_costs, default=None),
        "time_limit": runs[0].get("time_limit"),
        "seeds": [run["seed"] for run in finished],
        "times": times,
        # A log of format 1 knows only how each run ended.
        "improvements": [
            run.get("improvements") or [[run["seconds"], run["cost"]]] for run in finished
        ],
        "late": sum(map(_is_late, finished)),
        "unsearched": sum(run.get("cycles") == 0 and run["cost"] > 0 for run in finished),
        "failed": len(failed),
        "failures": [{"seed": run["seed"], "cause": run["failure"]} for run in failed],
    }


def _is_late(run: Record) -> bool:
    if not run.get("improvements") or run.get("time_limit") is None:
        return False
    seconds, _ = run["improvements"][-1]
    return seconds > run["time_limit"] * (1 + LATE_SHARE) + LATE_SECONDS


def _with_its_interval(row: Row) -> Row:
    low, high = inference.interval_of_a_sum([row["costs"]])
    return row | {"ci_low": low, "ci_high": high}


def _total(variant: str, rows: list[Row]) -> Row:
    """An entry's figures, summed over the instances. A sum that lacks a figure is None."""
    total: Row = {"variant": variant}
    for column in ("optimum", "mean", "gap", "thesis_mean"):
        values = [row[column] for row in rows]
        total[column] = None if None in values else sum(values)
    low, high = inference.interval_of_a_sum([row["costs"] for row in rows])
    failed = sum(row.get("failed", 0) for row in rows)
    return total | {"ci_low": low, "ci_high": high, "failed": failed}
