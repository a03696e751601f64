"""A start for a day whose cost is mostly changes: a greedy tour of its groups of cars.

Annealing a mixed line leaves many more changes, since long runs seldom merge by chance.
"""

from collections.abc import Mapping

import numpy as np

from carseq.model import Instance
from carseq.starts.by_dates import has_dates
from carseq.starts.first_sequence import first_sequence
from carseq.terms.neighbours import Neighbours
from carseq.terms.runs import UNLIMITED, Runs

MOST_GROUPS = 500
FIRST_GROUPS_TRIED = 12


def toured(instance: Instance, weights: Mapping[str, int]) -> np.ndarray | None:
    """For objectives with these weights. None if no rule counts changes, or under a batch limit or
    dates."""
    terms = [term for name in weights for term in instance.ranking[name].terms]
    pairs = [term for term in terms if isinstance(term, Neighbours)]
    changes = [term for term in pairs if term.rule and term.rule.counts_changes]
    if not changes or instance.batch_limit or has_dates(instance):
        return None
    _, samples, group_of = np.unique(
        np.column_stack([term.values for term in changes]),
        return_index=True,
        return_inverse=True,
        axis=0,
    )
    if len(samples) > MOST_GROUPS:
        return None
    sequence, group_of = first_sequence(instance), group_of.ravel()

    def is_by_group(term: Neighbours | Runs) -> bool:
        return bool((term.values == term.values[samples][group_of]).all())

    # The last row is for the first group, which follows yesterday's last car.
    costs = np.zeros((len(samples) + 1, len(samples)))
    for term in filter(is_by_group, pairs):
        later = term.values[samples]
        earlier = np.append(later, term.previous)[:, None]
        units = earlier != later if term.table is None else term.table[earlier, later]
        costs += float(weights[term.objective] * term.weight) * units * (earlier >= 0)
    runs = (t for t in terms if isinstance(t, Runs) and t.most < UNLIMITED and is_by_group(t))
    limits = [(term.values[samples], term.most) for term in runs]
    sizes = np.bincount(group_of[sequence], minlength=len(samples))
    firsts = np.argsort(-sizes, kind="stable")[: min(FIRST_GROUPS_TRIED, np.count_nonzero(sizes))]
    _, groups = min(_tour(costs, sizes, limits, first) for first in firsts.tolist())
    sequence[np.argsort(groups, kind="stable")] = sequence[
        np.argsort(group_of[sequence], kind="stable")
    ]
    return sequence


def _tour(
    costs: np.ndarray, sizes: np.ndarray, limits: list[tuple[np.ndarray, int]], group: int
) -> tuple[float, list[int]]:
    """Its cost, and each position's group. A group that is too large for one run is cut evenly,
    and of the cheapest groups to go on with, the largest comes next."""
    left, line, cost = sizes.copy(), list[int](), costs[-1, group]
    while True:
        own = [(values, most) for values, most in limits if values[group] >= 0]
        runs = max((-(-left[group] // most) for _, most in own), default=1)
        length = -(-left[group] // runs)
        line += [group] * length
        left[group] -= length
        if not left.any():
            return cost, line
        overlong = sum((values == values[group] for values, _ in own), 0 * left)
        following = np.lexsort((-left, costs[group], overlong, left == 0))[0]
        cost, group = cost + costs[group, following], int(following)
