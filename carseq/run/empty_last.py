"""Of plans that cost the same, takes one whose empty places come late.

The objectives do not care whether the line stands idle today or tomorrow, but a plant builds what
it can as soon as it can.
"""

from itertools import groupby

import numpy as np

from carseq.run.incumbent import Incumbent
from carseq.run.mended import Mended
from carseq.run.restricted import Restricted
from carseq.scoring import batch_fault, sequence_costs

MOST_TRIES = 60  # Each rescores the whole line.


def leave_places_empty_late(incumbent: Restricted) -> None:
    """Moves each run of empty places behind as many of the next cars as it can, last run first."""
    free = incumbent.free_part
    if not (free and incumbent.has_a_plan and free.instance.empty):
        return
    plan = free.plan
    is_empty = free.instance.is_empty[free.baseline.classes[plan]].tolist()
    tries, limit, stop = 0, len(plan), len(plan)
    for are_empty, run in groupby(reversed(is_empty)):
        start = stop - len(list(run))
        if are_empty:
            passed = limit - stop
            while passed and tries < MOST_TRIES:
                tries += 1
                later = plan.copy()
                later[start : stop + passed] = np.roll(plan[start : stop + passed], passed)
                if _takes(free, later):
                    plan = later
                    break
                passed //= 2
            limit = start + (passed if tries < MOST_TRIES else 0)
        stop = start


def _takes(free: Incumbent, plan: np.ndarray) -> bool:
    """Gives the incumbent this plan if it is as good as its own."""
    sequence = free.baseline.classes[plan].astype(np.int32)
    if not free.baseline.allows(plan) or batch_fault(free.instance, sequence):
        return False
    if sequence_costs(free.instance, sequence) != free.costs:
        return False
    if isinstance(free, Mended):
        measure = free.mending.measure(plan)
        if measure > free.measure:
            return False
        free.best_plan, free.measure = plan, measure
    free.prefer(sequence, plan)
    return True
