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
    ants = "graph_ants" if variant.needs_chart else "batches" if variant.builds_batches else "ants"
    search = [search_group(instance)] * bool(variant.polish)
    return [ants, *search, *["bounds", "beam"] * variant.needs_guide]


def guide_for(instance: Instance, seconds: float, is_chart: bool) -> Guide | Chart:
    guide = (cp.chart if is_chart else cp.guide)(instance, seconds)
    if guide is None:
        raise InputError(
            f"a guided colony cannot apply to {instance.name}: its ratios and rules give no guide, "
            "or there was too little time to make one"
        )
    return guide


def run_colony(
    instance: Instance, variant: aco.Variant, time_limit: float, **arguments: Any
) -> Result:
    deadline = Deadline(time_limit)
    obstacle = variant.obstacle(instance)
    if obstacle:
        raise InputError(obstacle)
    guide = guide_for(instance, time_limit, variant.needs_chart) if variant.needs_guide else None
    return aco.search(instance, variant, time_limit=deadline.remaining, guide=guide, **arguments)
