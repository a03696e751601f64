"""Running any colony, the one that needs a guide from the exact side included."""

from typing import Any

import aco
import cp
from carseq import InputError, Instance, Result
from carseq.run.deadline import Deadline
from carseq.run.guide import Guide


def kernels_for(variant: aco.Variant) -> list[str]:
    return ["ants", *["search"] * bool(variant.polish), *["exact"] * variant.needs_guide]


def guide_for(instance: Instance, seconds: float) -> Guide:
    if (guide := cp.guide(instance, seconds)) is None:
        raise InputError(
            f"a guided colony cannot apply to {instance.name}: its options give no guide, "
            "or there was too little time to make one"
        )
    return guide


def run_colony(
    instance: Instance, variant: aco.Variant, time_limit: float, **arguments: Any
) -> Result:
    deadline = Deadline(time_limit)
    guide = guide_for(instance, time_limit) if variant.needs_guide else None
    return aco.search(instance, variant, time_limit=deadline.remaining, guide=guide, **arguments)
