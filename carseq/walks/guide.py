"""The guide: plain tables from the exact side that tell a search which car should come next."""

from typing import NamedTuple

import numpy as np


class Guide(NamedTuple):
    """A pruned state graph, and what a completion from each of its states looks like.

    The graph's *kinds* are the classes as its options see them. A walk's *features* are its
    count of each kind and its cost; all are held in the eigenbasis of their covariance, in blocks
    of 16. Tables with a layer per number of cars still to come are indexed by that number.
    """

    covers: np.ndarray  # per option: whether the graph multipliers it
    kind_of: np.ndarray  # per class; -1 without demand
    demand: np.ndarray  # per kind
    first_arc: np.ndarray  # per state, and one past the last
    head: np.ndarray  # per arc
    kind: np.ndarray  # per arc
    cost: np.ndarray  # per arc
    log_weight: np.ndarray  # per arc
    reduced_cost: np.ndarray  # per arc
    cost_to_go: np.ndarray  # layer, state: the least reduced cost of a completion
    allowance: int  # the reduced cost past which a walk misses the target
    log_completions: np.ndarray  # layer, state
    expected: np.ndarray  # layer, state: a completion's mean features
    precision: np.ndarray  # layer: half the inverse variance of each feature
    step: np.ndarray  # per kind, and last for a unit of cost: the features that it uses
    wanted: np.ndarray  # the features of a whole sequence that meets the target
