"""Which options cannot be met, as far as the bounds so far show, and what else may be to blame.

A *clash* is a set of options that cannot all be met without a conflict.
"""

from collections.abc import Collection
from dataclasses import replace

from carseq.model import Instance
from carseq.proof import GroupBound
from carseq.run.incumbent import Incumbent
from cp.bounds.counting.one_option import binding_options, counting_bound

# What else a clash may rest on, beside its options.
BATCH_LIMIT = "batch_limit"
PREVIOUS = "previous"  # yesterday's cars
CAUSES = (BATCH_LIMIT, PREVIOUS)


def first_explanation(incumbent: Incumbent) -> GroupBound | None:
    """The smallest set of options that the incumbent's bounds already show to be impossible."""
    instance = incumbent.instance
    for objective, proof in incumbent.proofs.items():
        options = binding_options(instance, objective) if proof.bound else ()
        by_counting = [counting_bound(instance, option) for option in options]
        candidates = [*by_counting, *proof.groups]
        certified = [group for group in candidates if group.bound and group.is_of_options_alone]
        if certified:
            return min(certified, key=lambda group: len(group.options))
        if options and objective == instance.objectives[0] and not instance.rules_of(objective):
            # This rests on CP-SAT's word, so there is no bound to certify.
            return GroupBound(options, 0)
    return None


def stations_alone(instance: Instance, options: Collection[int]) -> Instance:
    """The day with these options as its only objective, and no batch limit or rules."""
    ranked = tuple(
        replace(option, priority="high" if number in options else "low")
        for number, option in enumerate(instance.options)
    )
    anywhere = tuple(
        replace(car_class, earliest=None, latest=None) for car_class in instance.classes
    )
    return replace(
        instance,
        rules=(),
        classes=anywhere,
        built=0,
        options=ranked,
        objectives=(ranked[min(options)].objective,),
        batch_limit=None,
        open_batch=0,
    )


def with_and_without(
    instance: Instance, options: Collection[int], cause: str
) -> tuple[Instance, Instance]:
    """Two days for these options alone: the first with the cause, and the second without it."""
    alone = stations_alone(instance, options)
    if cause == PREVIOUS:
        return alone, replace(alone, previous=())
    limited = replace(alone, batch_limit=instance.batch_limit, open_batch=instance.open_batch)
    return limited, alone


def suspect(instance: Instance, clash: GroupBound) -> str | None:
    """Which of the `CAUSES` the proof of a clash may rest on, if any."""
    # Certificates ignore the batch limit, so only a proof without one can rest on it.
    if not clash.bound and instance.batch_limit:
        return BATCH_LIMIT
    if not instance.previous_needs[:, clash.options].any():
        return None
    without_previous = replace(stations_alone(instance, clash.options), previous=())
    if any(counting_bound(without_previous, option).bound for option in clash.options):
        return None
    return PREVIOUS
