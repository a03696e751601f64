"""Builds an order whose last day has passed as soon as it can be.

Such an order costs one broken must wherever it stands, even in the backlog, so the objectives do
not care where it goes. A short second search breaks that tie. It works on the same day with one
more objective, ranked last: the days by which the orders miss their last ones.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import date

import numpy as np

from carseq.clocks.deadline import Deadline
from carseq.machine.limits import LIMITS
from carseq.model import Instance
from carseq.proof import Proof
from carseq.rules.priorities import objective_of
from carseq.rules.rule import Rule
from carseq.run.incumbent import Incumbent
from carseq.run.mended import Mended
from carseq.run.restricted import Restricted
from carseq.starts.first_sequence import first_sequence

SHARE_OF_TIME = 0.15  # that the second search may take
MOST_SECONDS = 30
LAST_DAY = "carseq last day"  # the name of the added column, rule and priority


def first_search_deadline(instance: Instance, whole: Deadline) -> Deadline:
    """It leaves time for the second search, if some order cannot be built by its last day."""
    has_overdue = _has_last_days(instance) and _misses_a_last_day(
        instance, first_sequence(instance)
    )
    return whole.within(whole.remaining - _seconds(whole)) if has_overdue else Deadline(None, whole)


def build_overdue_early(
    incumbent: Restricted, whole: Deadline, search: Callable[[Incumbent], None]
) -> None:
    """Runs the `search` on the ranked day, and hands its plan back unless that is worse."""
    free = incumbent.free_part
    if not free or not incumbent.has_a_plan:
        return
    ranked = _ranked_by_lateness(free.instance, free.sequence, whole)
    if not ranked:
        return
    second = free.on_day(ranked, whole.within(_seconds(whole)))
    second.has_start = False
    if not isinstance(second, Mended):
        # With the costs taken for bounds, the jobs go straight to the last objective.
        for objective, cost in zip(free.instance.objectives, free.costs, strict=True):
            second.prove(objective, Proof(searched=cost), "first search")
    search(second)
    free.adopt(second, "local search")


def _seconds(whole: Deadline) -> float:
    return min(SHARE_OF_TIME * (whole.elapsed + whole.remaining), MOST_SECONDS, whole.remaining)


def _has_last_days(instance: Instance) -> bool:
    return any(isinstance(kind.latest, date) for kind in instance.classes)


def _misses_a_last_day(instance: Instance, sequence: np.ndarray) -> bool:
    """Whether some order with a last day stands behind it, or waits though that day has come."""
    calendar = instance.calendar
    assert calendar
    last_days = np.array(
        [
            (
                calendar.day_of(kind.latest) if isinstance(kind.latest, date) else date.max
            ).toordinal()
            for kind in instance.classes
        ]
    )
    days = calendar.day_numbers(instance.built + instance.cars)[instance.built :]
    is_waiting = instance.demand > np.bincount(sequence, minlength=len(last_days))
    is_late_on_the_line = (days > last_days[sequence]).any()
    return bool(is_late_on_the_line or (last_days[is_waiting] < calendar.backlog_day).any())


def _ranked_by_lateness(
    instance: Instance, sequence: np.ndarray, whole: Deadline
) -> Instance | None:
    """None if there is no tie to break, no time for it, or no room for another objective."""
    is_full = (
        len(instance.objectives) == LIMITS["objectives"]
        or len(instance.rules) == LIMITS["rules"]
        or len(instance.applied_rules) == LIMITS["terms of rules"]
    )
    if is_full or whole.expired or not _has_last_days(instance):
        return None
    if not _misses_a_last_day(instance, sequence):
        return None
    assert instance.calendar
    classes = []
    for kind in instance.classes:
        if isinstance(kind.latest, date):
            last_day = f"{LAST_DAY} = {instance.calendar.day_of(kind.latest)}"
            kind = replace(kind, features=(*kind.features, last_day))
        classes.append(kind)
    rule = Rule(LAST_DAY, "all", f"by {LAST_DAY}", priority=LAST_DAY)
    return replace(instance, classes=tuple(classes)).with_rules(
        (*instance.rules, rule), (*instance.objectives, objective_of(LAST_DAY))
    )
