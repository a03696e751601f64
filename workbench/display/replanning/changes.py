"""What a plan leaves out, and how it differs from its start, in words."""

from collections.abc import Sequence
from typing import Any

from carseq import Instance, Result
from carseq.cars import Label
from carseq.starts.by_dates import has_dates
from carseq.week import missed_times
from workbench.display.words import counted, some

IDS_NAMED = 30  # A sentence names this many orders, and only counts the others.


def named(instance: Instance, cars: Sequence[Label]) -> str:
    """Lists cars by their ids or, if they have none, as in "2 of class 5"."""
    return some(cars, IDS_NAMED, "" if instance.names_vehicles else "class ")


def deferred(result: Result) -> list[str]:
    """Which orders a plan leaves out, how a week keeps its dates, and what --defer achieved."""
    instance = result.instance
    cars = result.deferred
    sentences = []
    if cars:
        verb = "is" if len(cars) == 1 else "are"
        fate = "left in the backlog" if instance.shifts else "deferred"
        sentences.append(f"{counted(len(cars), 'order')} {verb} {fate}: {named(instance, cars)}.")
    sentences += _dates(result)
    claim = result.details.get("defer")
    if claim:
        sentences.append(_deferral_claim(result, claim))
    return sentences


def _dates(result: Result) -> list[str]:
    """For a week: how many orders are late, and whether the line leaves places unused."""
    instance = result.instance
    calendar = instance.calendar
    if not calendar:
        return []
    sentences = []
    late = len(result.late)
    if late:
        sentences.append(f"{counted(late, 'order')} will be late.")
    missed = missed_times(instance, result.line)
    if missed:
        sentences.append(f"{counted(missed, 'order')} will miss the time of day.")
    if has_dates(instance) and not late and not missed:
        sentences.append("No order is late.")
    used = instance.built + instance.cars
    spare = calendar.places - used
    if spare:
        last = calendar.shift_at(used - 1)
        sentences.append(
            f"The line ends early, in {last}, with {counted(spare, 'place')} to spare."
        )
    return sentences


def _deferral_claim(result: Result, claim: dict[str, Any]) -> str:
    """For a run that was allowed to defer orders: whether it could have deferred fewer."""
    if not claim["cars"]:
        if result.status == "optimal":
            return "No deferral would help."
        return "No deferral was found to help."
    allowed = f"Up to {claim['most']} could be deferred."
    if claim["is_fewest"]:
        return f"{allowed} With fewer, no plan is as good."
    return f"{allowed} No plan with fewer was found that is as good."


def since_the_start(result: Result) -> list[str]:
    """Which cars were added, dropped and moved since the plan that the run started from."""
    replan = result.details.get("replan")
    if not replan:
        return []
    sentences = []
    for change in ("added", "dropped"):
        cars = replan[change]
        if cars:
            sentences.append(f"{counted(len(cars), 'car')} {change} since the start: {some(cars)}.")
    moved = replan["moved"]
    if not moved:
        return [*sentences, "No car of the start has moved."]
    farthest = counted(replan["largest_shift"], "place")
    mean = replan["total_shift"] / moved
    return [
        *sentences,
        f"{counted(moved, 'car')} moved, by {farthest} at most and {mean:.1f} on average.",
        "To mend a plan in few moves instead, use the replan command.",
    ]
