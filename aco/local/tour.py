"""A start for a day whose cost is mostly changes: a nearest-neighbour tour of its groups of cars.

A *group* is the cars that are alike in every column whose changes count. The tour builds one group
after another, and each time goes on with the group that is cheapest to change to. Annealing a mixed
line would leave many more changes, since long runs seldom merge by chance.
"""

from collections.abc import Mapping
from math import ceil
from typing import NamedTuple

import numpy as np

from carseq.model import Instance
from carseq.starts.by_dates import has_dates
from carseq.starts.first_sequence import first_sequence
from carseq.terms.neighbours import Neighbours
from carseq.terms.runs import UNLIMITED, Runs

# A day with more groups gets no tour. The time that a tour takes grows with their square.
MOST_GROUPS = 500
# A tour is tried from each of so many groups, the largest first. More take more time.
FIRST_GROUPS_TRIED = 12
YESTERDAY = -1  # the row of the changeover costs that is for the tour's first group


class _Groups(NamedTuple):
    """`of_class` has the group of each class, and `sample` has one class of each group."""

    of_class: np.ndarray
    sample: np.ndarray

    def decide(self, term: Neighbours | Runs) -> bool:
        """Whether all classes of a group have the same value in the term."""
        return bool((term.values == term.values[self.sample][self.of_class]).all())


class _RunLimit(NamedTuple):
    """At most `most` cars of one value may stand in a row. `values` has that of each group."""

    values: np.ndarray
    most: int


def greedy_tour(instance: Instance, weights: Mapping[str, int]) -> np.ndarray | None:
    """A sequence with few changes, for the objectives with these weights.

    It is None if no rule counts changes, if there is a batch limit or dates, or if the day has too
    many groups.
    """
    terms = [term for name in weights for term in instance.ranking[name].terms]
    neighbours = [term for term in terms if isinstance(term, Neighbours)]
    changes = [term for term in neighbours if term.rule and term.rule.counts_changes]
    if not changes or instance.batch_limit or has_dates(instance):
        return None
    groups = _groups(changes)
    if len(groups.sample) > MOST_GROUPS:
        return None

    costs = _changeover_costs(neighbours, weights, groups)
    limits = [
        _RunLimit(term.values[groups.sample], term.most)
        for term in terms
        if isinstance(term, Runs) and term.most < UNLIMITED and groups.decide(term)
    ]
    cars = first_sequence(instance)
    group_of_car = groups.of_class[cars]
    sizes = np.bincount(group_of_car, minlength=len(groups.sample))
    largest_first = np.argsort(-sizes, kind="stable")
    first_groups = largest_first[: min(FIRST_GROUPS_TRIED, np.count_nonzero(sizes))]
    _, group_at = min(_tour_from(first, costs, sizes, limits) for first in first_groups.tolist())

    # The kth car of each group goes to the kth position that the tour has for that group.
    sequence = np.empty_like(cars)
    sequence[np.argsort(group_at, kind="stable")] = cars[np.argsort(group_of_car, kind="stable")]
    return sequence


def _groups(changes: list[Neighbours]) -> _Groups:
    values = np.column_stack([term.values for term in changes])
    _, sample, of_class = np.unique(values, return_index=True, return_inverse=True, axis=0)
    return _Groups(of_class.ravel(), sample)


def _changeover_costs(
    terms: list[Neighbours], weights: Mapping[str, int], groups: _Groups
) -> np.ndarray:
    """What it costs to go from each group to each. A last row is from yesterday's last car."""
    count = len(groups.sample)
    costs = np.zeros((count + 1, count))
    for term in terms:
        if not groups.decide(term):
            continue
        later = term.values[groups.sample]
        earlier = np.append(later, term.previous)[:, None]
        units = (earlier != later) if term.table is None else term.table[earlier, later]
        weight = float(weights[term.objective] * term.weight)
        costs += weight * np.where(earlier >= 0, units, 0)  # A value of -1 stands for no car.
    return costs


def _tour_from(
    group: int, costs: np.ndarray, sizes: np.ndarray, limits: list[_RunLimit]
) -> tuple[float, list[int]]:
    """The cost of the tour that begins with this group, and the group at each of its positions.

    A group that is too large for one run is cut evenly: under a limit of 10, 21 cars make three
    runs of 7.
    """
    left = sizes.copy()
    group_at: list[int] = []
    cost = costs[YESTERDAY, group]
    while True:
        own_limits = [limit for limit in limits if limit.values[group] >= 0]
        runs = max((ceil(left[group] / limit.most) for limit in own_limits), default=1)
        length = ceil(left[group] / runs)
        group_at += [group] * length
        left[group] -= length
        if not left.any():
            return cost, group_at
        following = _next_group(group, costs, left, own_limits)
        cost += costs[group, following]
        group = following


def _next_group(group: int, costs: np.ndarray, left: np.ndarray, limits: list[_RunLimit]) -> int:
    """The group to go on with, of those that have cars left.

    It prolongs the fewest limited runs. Ties go to the cheapest change, and then to the most cars.
    """
    runs_prolonged = np.zeros_like(left)
    for limit in limits:
        runs_prolonged[limit.values == limit.values[group]] += 1
    # The last key of a lexsort counts most.
    best_first = np.lexsort((-left, costs[group], runs_prolonged, left == 0))
    return int(best_first[0])
