"""Which options cannot be met, as far as the bounds so far show, and what else may be to blame."""

from collections.abc import Collection
from dataclasses import replace

from carseq.model import Instance
from carseq.proof import GroupBound
from carseq.run.incumbent import Incumbent
from cp.bounds.counting.one_option import binding_options, counting_bound

BATCH_LIMIT, PREVIOUS = CAUSES = ("batch_limit", "previous")


def first_explanation(incumbent: Incumbent) -> GroupBound | None:
    """The smallest set that the bounds in the incumbent already show to be impossible."""
    instance = incumbent.instance
    for objective, proof in incumbent.proofs.items():
        options = binding_options(instance, objective) if proof.bound else ()
        candidates = [*(counting_bound(instance, j) for j in options), *proof.groups]
        certified = [group for group in candidates if group.bound and group.is_of_options_alone]
        if certified:
            return min(certified, key=lambda group: len(group.options))
        if options and objective == instance.objectives[0] and not instance.rules_of(objective):
            return GroupBound(options, 0)  # on CP-SAT's word, so without a certificate
    return None


def stations_alone(instance: Instance, options: Collection[int]) -> Instance:
    """The day with these options as its only objective, and no batch limit or rules."""
    ranked = tuple(
        replace(option, priority="high" if j in options else "low")
        for j, option in enumerate(instance.options)
    )
    anywhere = tuple(replace(kind, earliest=None, latest=None) for kind in instance.classes)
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
    """Two days for these options that differ only in the cause."""
    alone = stations_alone(instance, options)
    if cause == PREVIOUS:
        return alone, replace(alone, previous=())
    return replace(alone, batch_limit=instance.batch_limit, open_batch=instance.open_batch), alone


def suspect(instance: Instance, clash: GroupBound) -> str | None:
    """What, beside the options, the proof may rest on. Certificates ignore the batch limit."""
    if not clash.bound and instance.batch_limit:
        return BATCH_LIMIT
    if not instance.previous_needs[:, clash.options].any():
        return None
    fresh = replace(stations_alone(instance, clash.options), previous=())
    return None if any(counting_bound(fresh, j).bound for j in clash.options) else PREVIOUS
