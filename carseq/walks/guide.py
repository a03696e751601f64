"""The guide: plain tables from the exact side that tell a search which car should come next."""

from typing import NamedTuple

import numpy as np


class Guide(NamedTuple):
    """A pruned state graph, and what a completion from each of its states looks like.

    A *completion* is a walk that places the cars still to come. The guide is made for a *target*
    cost, and weighs the arcs so that a random walk meets the demand and that target on average.

    The graph's *kinds* of car are the classes as its options see them. A walk's *features* are its
    count of each kind and its cost; all are held in the eigenbasis of their covariance, in blocks
    of 16. A table's *layer* is the number of cars still to come.

    Attributes:
        covers: For each option, whether the graph counts its conflicts.
        kind_of: For each class, its kind of car; -1 for a class without demand.
        demand: For each kind, its number of cars.
        first_arc: For each state, the first of its arcs; and then the number of all arcs.
        head: For each arc, the state that it leads to.
        kind: For each arc, the kind of car that it places.
        cost: For each arc, its conflicts.
        log_weight: For each arc, the logarithm of its weight in a random walk.
        reduced_cost: For each arc, its cost less its kind's Lagrange multiplier, both scaled.
        cost_to_go: By layer and state, the least reduced cost of a completion.
        allowance: The reduced cost past which a walk misses the target.
        log_completions: By layer and state, the logarithm of all completions' summed weight.
        expected: By layer and state, a completion's mean features.
        precision: By layer, half the inverse variance of each feature.
        step: The features that a car of each kind uses, and last those of a unit of cost.
        wanted: The features of a whole sequence that meets the target.
    """

    covers: np.ndarray
    kind_of: np.ndarray
    demand: np.ndarray
    first_arc: np.ndarray
    head: np.ndarray
    kind: np.ndarray
    cost: np.ndarray
    log_weight: np.ndarray
    reduced_cost: np.ndarray
    cost_to_go: np.ndarray
    allowance: int
    log_completions: np.ndarray
    expected: np.ndarray
    precision: np.ndarray
    step: np.ndarray
    wanted: np.ndarray
