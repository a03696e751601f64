"""Confidence intervals, Wilcoxon's tests between two entries, and Friedman's among them all."""

import math
import statistics
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import combinations

from workbench.comparison.rows import Row, by_variant

SIGNIFICANCE = 0.05  # Intervals are of 95%, and a p-value below this is called significant.
# With fewer pairs than this, Wilcoxon's test cannot reach 5%. So with fewer instances it pairs the
# single runs, and not the instances' means.
INSTANCES_FOR_A_TEST = 6
DIGITS_COMPARED = 9  # Rounding keeps the error of floating point from breaking a tie.


def interval_of_a_sum(samples: Sequence[Sequence[float]]) -> tuple[float | None, float | None]:
    """Student's interval for the sum of the samples' means, with Welch's degrees of freedom.

    For one sample, that is the usual interval of its mean. There is none unless each sample has two
    values or more.
    """
    if any(len(sample) < 2 for sample in samples):
        return None, None
    total = sum(statistics.fmean(sample) for sample in samples)
    variances = [statistics.variance(sample) / len(sample) for sample in samples]
    if not any(variances):
        return total, total
    from scipy.special import stdtrit

    parts = zip(variances, samples, strict=True)
    freedom = sum(variances) ** 2 / sum(own**2 / (len(sample) - 1) for own, sample in parts)
    reach = float(stdtrit(freedom, 1 - SIGNIFICANCE / 2)) * math.sqrt(sum(variances))
    return total - reach, total + reach


def paired_tests(rows: Sequence[Row]) -> list[Row]:
    """Wilcoxon's signed-rank test for each two entries, with Holm's correction over all.

    A pair counts only if both entries have a cost for it.
    """
    tests = []
    for (our_name, ours), (their_name, theirs) in combinations(by_variant(rows).items(), 2):
        shared = _means(ours).keys() & _means(theirs).keys()
        is_by_instance = len(shared) >= INSTANCES_FOR_A_TEST
        sample = _means if is_by_instance else _costs
        our_costs, their_costs = sample(ours), sample(theirs)
        differences = [
            round(cost - their_costs[pair], DIGITS_COMPARED)
            for pair, cost in our_costs.items()
            if pair in their_costs
        ]
        if differences:
            test = {
                "variants": [our_name, their_name],
                "paired_by": "instance" if is_by_instance else "instance and seed",
                "pairs": len(differences),
                "mean_difference": statistics.fmean(differences),
                "p_value": _wilcoxon(differences),
            }
            tests.append(test)
    _add_holms_correction(tests)
    return tests


def _means(rows: list[Row]) -> dict[object, float]:
    return {row["instance"]: row["mean"] for row in rows if row["mean"] is not None}


def _costs(rows: list[Row]) -> dict[object, float]:
    """Each run's cost, by its instance and seed. An older validation has only the seeds' order."""
    costs: dict[object, float] = {}
    for row in rows:
        seeds = row.get("seeds", range(len(row["costs"])))
        for seed, cost in zip(seeds, row["costs"], strict=True):
            costs[row["instance"], seed] = cost
    return costs


def _wilcoxon(differences: list[float]) -> float:
    if not any(differences):
        return 1.0
    from scipy.stats import wilcoxon

    return float(wilcoxon(list(map(float, differences))).pvalue)


def _add_holms_correction(tests: list[Row]) -> None:
    """Gives each test its `p_holm`. Of n p-values, the smallest is multiplied by n, the next by
    n - 1, and so on. None may fall below the one before it, or rise above 1."""
    previous = 0.0
    for rank, test in enumerate(sorted(tests, key=lambda test: test["p_value"])):
        scaled = test["p_value"] * (len(tests) - rank)
        test["p_holm"] = min(1.0, max(previous, scaled))
        previous = test["p_holm"]


def friedman(blocks: Sequence[Mapping[str, Row]]) -> Row | None:
    """The entries' mean ranks over the instances, with Friedman's test and Nemenyi's critical
    difference. None for fewer than two entries. For a single instance there is no test.

    On each instance, fewer failed runs rank first, and then a lower mean cost.
    """
    if not blocks or len(blocks[0]) < 2:
        return None
    entries = len(blocks[0])
    rank_sums = dict.fromkeys(blocks[0], 0.0)
    ties = 0
    for block in blocks:
        standings = {name: _standing(row) for name, row in block.items()}
        counts = Counter(standings.values())
        for name, standing in standings.items():
            better = sum(count for other, count in counts.items() if other < standing)
            rank_sums[name] += better + (counts[standing] + 1) / 2  # Equals share their ranks.
        ties += sum(count**3 - count for count in counts.values())
    means = {name: total / len(blocks) for name, total in rank_sums.items()}
    best_first = sorted(means, key=lambda name: means[name])
    ranks: Row = {
        "instances": len(blocks),
        "means": [{"variant": name, "rank": means[name]} for name in best_first],
        "p_value": None,
        "critical_difference": None,
    }
    if len(blocks) < 2:
        return ranks
    from scipy.stats import chi2, studentized_range

    spread = sum((rank - (entries + 1) / 2) ** 2 for rank in means.values())
    untied_share = 1 - ties / (len(blocks) * (entries**3 - entries))
    variance = entries * (entries + 1) / (12 * len(blocks))  # of a mean rank, by chance alone
    statistic = spread / variance / untied_share if untied_share else 0.0
    ranks["p_value"] = float(chi2.sf(statistic, entries - 1))
    reach = float(studentized_range.ppf(1 - SIGNIFICANCE, entries, math.inf))
    ranks["critical_difference"] = reach * math.sqrt(variance)
    return ranks


def _standing(row: Row) -> tuple[float, float]:
    failed = row.get("failed", 0)
    mean = math.inf if row["mean"] is None else round(row["mean"], DIGITS_COMPARED)
    return failed / (failed + row["runs"]), mean
