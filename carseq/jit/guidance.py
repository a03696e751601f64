"""Reading a guide, for the beam and the ants alike."""

import numpy as np

from carseq.jit.helpers import helper
from carseq.jit.lanes import Lanes, load, total, zeros_like
from carseq.walks.guide import Guide


@helper
def features_after(guide: Guide, unused: np.ndarray, row: int, block: int, arc: int) -> Lanes:
    """The features that the prefix in `row` of `unused` still has to use once it takes the arc."""
    per_cost = load(guide.step, (len(guide.step) - 1, block))
    used = load(guide.step, (guide.kind[arc], block)) + per_cost * guide.cost[arc]
    return load(unused, (row, block)) - used


@helper
def promise(guide: Guide, unused: np.ndarray, row: int, arc: int, left: int) -> float:
    """The log weight of the completions, `left` cars long, that use exactly what is left."""
    head, misfit = guide.head[arc], zeros_like(unused)
    for block in range(unused.shape[1]):
        error = features_after(guide, unused, row, block, arc)
        error -= load(guide.expected, (left, head, block))
        misfit += error * error * load(guide.precision, (left, block))
    return guide.log_weight[arc] + guide.log_completions[left, head] - total(misfit)


@helper
def within_target(guide: Guide, evaluated_so_far: int, arc: int, left: int) -> bool:
    reduced = evaluated_so_far + guide.reduced_cost[arc]
    return reduced + guide.cost_to_go[left, guide.head[arc]] <= guide.allowance
