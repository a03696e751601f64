"""Running any colony, those that need a guide from the exact side included."""

from typing import Any

import aco
import cp
from carseq import InputError, Instance, Result
from carseq.clocks.deadline import Deadline
from carseq.walks.chart import Chart
from carseq.walks.guide import Guide
from workbench.compilation import search_group


def kernels_for(variant: aco.Variant, instance: Instance) -> list[str]:
    """The groups of kernels that a colony needs on this instance."""
    if variant.needs_chart:
        groups = ["graph_ants"]
    elif variant.builds_batches:
        groups = ["batches"]
    else:
        groups = ["ants"]
    if variant.polish:
        groups.append(search_group(instance))
    if variant.needs_guide:
        groups += ["bounds", "beam"]
    return groups


def guide_for(instance: Instance, seconds: float, is_chart: bool) -> Guide | Chart:
    """What the exact side hands a guided colony: the beam's guide, or the chart, which is the state
    graph as plain tables."""
    make = cp.chart if is_chart else cp.guide
    guide = make(instance, seconds)
    if guide is None:
        raise InputError(
            f"a guided colony cannot apply to {instance.name}: its ratios and rules give no guide, "
            "or there was too little time to make one"
        )
    return guide


def run_colony(
    instance: Instance, variant: aco.Variant, time_limit: float, **arguments: Any
) -> Result:
    """Runs a colony. The time to make its guide, if it needs one, counts against the limit."""
    deadline = Deadline(time_limit)
    obstacle = variant.obstacle(instance)
    if obstacle:
        raise InputError(obstacle)
    guide = guide_for(instance, time_limit, variant.needs_chart) if variant.needs_guide else None
    return aco.search(instance, variant, time_limit=deadline.remaining, guide=guide, **arguments)
