"""A caller's sequence as a list of labels or ids, from an array, a series or a plan's DataFrame."""

import warnings
from typing import Any

from carseq.errors import Finding, InputWarning, Remedy
from carseq.machine.foreign import frame_library, plain
from carseq.model import Instance
from carseq.restrictions.old_plan import OldPlan
from carseq.result import Result
from carseq.sequences import with_ids_as_text


def as_sequence(
    instance: Instance, given: Any, with_backlog: bool = False, is_claim: bool = False
) -> Any:
    """What a caller has `given` for a sequence, as a list of labels or vehicle ids.

    A plan's DataFrame may list a backlog. `with_backlog`, those cars follow the line's. A result
    stands for its plan, unless it `is_claim`. Anything else that is no sequence comes back as it
    is, but in Python's own types.
    """
    if isinstance(given, Result) and not is_claim:
        plan = OldPlan.of_result(given)
        return plan.followed_by(given.deferred) if with_backlog else plan
    if not frame_library(given):
        given = plain(given)
        return with_ids_as_text(instance, given) if type(given) is list else given
    from carseq.formats.plans.claims import read_claim  # Most calls need no reader.
    from carseq.formats.sheets.in_memory import InMemory

    claim = read_claim(InMemory.of_frame(given, "the plan"), instance)
    return OldPlan.of(claim.sequence).followed_by(claim.deferred if with_backlog else ())


def this_morning(instance: Instance, plan: Any, now: Any, built: Any) -> tuple[Instance, Any]:
    """The day and the plan without their past. The caller may state it, and a plan may bring its
    own."""
    if now is None and built is None and not (isinstance(plan, OldPlan) and plan.built):
        doubt_an_early_plan(instance, plan)
        return instance, plan
    from carseq.formats.plans.built import read_built
    from carseq.formats.settings import Settings
    from carseq.formats.tables.reading import Reading
    from carseq.mornings.today import at_morning, known_ids

    plan = None if plan is None else OldPlan.of(plan)
    if built is not None:
        built = read_built(built, known_ids(instance, plan), Settings(), Reading())
    return at_morning(instance, plan, now, built)


def doubt_an_early_plan(instance: Instance, plan: Any) -> None:
    """A plan that begins before the shifts has most likely been built in part."""
    if instance.past or not (instance.calendar and isinstance(plan, OldPlan)):
        return
    first_day = instance.calendar.days[0]
    earlier = sum(slot.day is not None and slot.day < first_day for slot in plan.slots)
    if earlier:
        doubt = Finding(
            f"the plan has {earlier:,} of its cars before the first shift, and they are planned "
            "again",
            ": if they are built, say {}",
            Remedy("--now", str(first_day)),
        )
        warnings.warn(doubt, InputWarning, stacklevel=2)
