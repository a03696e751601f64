"""Reading a guide, for the beam and the ants alike. `carseq/walks/guide.py` has its tables.

A search has built a *prefix* of the line, and asks which arc to take next. For each of its prefixes
it keeps a row of `unused`: the features that the rest of the line still has to use. `left` is
always the number of cars that follow the arc.
"""

import numpy as np

from carseq.jit.helpers import helper
from carseq.jit.lanes import Lanes, load, total, zeros_like
from carseq.walks.guide import Guide


@helper
def features_after(guide: Guide, unused: np.ndarray, row: int, block: int, arc: int) -> Lanes:
    """The features that the prefix in `row` of `unused` still has to use once it takes the arc.

    It gives one `block` of 16 of them. An arc uses those of its kind of car, and of its cost.
    """
    per_cost = load(guide.step, (len(guide.step) - 1, block))
    used = load(guide.step, (guide.kind[arc], block)) + per_cost * guide.cost[arc]
    return load(unused, (row, block)) - used


@helper
def promise(guide: Guide, unused: np.ndarray, row: int, arc: int, left: int) -> float:
    """The log weight of the arc, and of the completions that use exactly what it leaves.

    The completions' features are taken to be normally distributed. So it is the log weight of all
    completions from the arc's head, less a misfit: for each feature, half its squared distance from
    the mean, over its variance. If they use 5 of a feature on average with a variance of 2, and 7
    are left, that feature takes off (7 - 5)² / 4 = 1.
    """
    head = guide.head[arc]
    misfit = zeros_like(unused)
    for block in range(unused.shape[1]):
        error = features_after(guide, unused, row, block, arc)
        error -= load(guide.expected, (left, head, block))
        misfit += error * error * load(guide.precision, (left, block))
    return guide.log_weight[arc] + guide.log_completions[left, head] - total(misfit)


@helper
def within_target(guide: Guide, reduced_so_far: int, arc: int, left: int) -> bool:
    """Whether a prefix with that reduced cost can take the arc, and still meet the target cost."""
    reduced = reduced_so_far + guide.reduced_cost[arc]
    return reduced + guide.cost_to_go[left, guide.head[arc]] <= guide.allowance
