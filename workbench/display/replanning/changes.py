"""What a plan leaves out, and how it differs from its start, in words."""

from collections.abc import Sequence

from carseq import Instance, Result
from carseq.cars import Label
from carseq.starts.by_dates import has_dates
from carseq.week import missed_times
from workbench.display.words import counted, some

IDS_NAMED = 30


def named(instance: Instance, cars: Sequence[Label]) -> str:
    return some(cars, IDS_NAMED, "" if instance.names_vehicles else "class ")


def deferred(result: Result) -> list[str]:
    cars, claim = result.deferred, result.details.get("defer")
    instance, verb = result.instance, "is" if len(cars) == 1 else "are"
    fate = "left in the backlog" if instance.shifts else "deferred"
    sentences = [f"{counted(len(cars), 'order')} {verb} {fate}: {named(instance, cars)}."] * bool(
        cars
    )
    calendar = instance.calendar
    if calendar:
        late, free = len(result.late), calendar.places - instance.built - instance.cars
        if late:
            sentences.append(f"{counted(late, 'order')} will be late.")
        missed = missed_times(instance, result.sequence)
        if missed:
            sentences.append(f"{counted(missed, 'order')} will miss the time of day.")
        if has_dates(instance) and not late and not missed:
            sentences.append("No order is late.")
        last = calendar.shift_at(instance.built + instance.cars - 1)
        sentences += [
            f"The line ends early, in {last}, with {counted(free, 'place')} to spare."
        ] * bool(free)
    if not claim:
        return sentences
    if not claim["cars"]:
        is_sure = result.status == "optimal"
        return [
            *sentences,
            "No deferral would help." if is_sure else "No deferral was found to help.",
        ]
    fewer = (
        "With fewer, no plan is as good."
        if claim["is_fewest"]
        else "No plan with fewer was found that is as good."
    )
    return [*sentences, f"Up to {claim['most']} could be. {fewer}"]


def since_the_start(result: Result) -> list[str]:
    replan = result.details.get("replan")
    if not replan:
        return []
    sentences = [
        f"{counted(len(items), 'car')} {what} since the start: {some(items)}."
        for what in ("added", "dropped")
        if (items := replan[what])
    ]
    moves = "No car of the start has moved"
    moved = replan["moved"]
    if moved:
        farthest, mean = counted(replan["largest_shift"], "place"), replan["total_shift"] / moved
        moves = f"{counted(moved, 'car')} moved, by {farthest} at most and {mean:.1f} on average"
    hint = ["To mend a plan in few moves instead, use the replan command."] * bool(moved)
    return [*sentences, f"{moves}.", *hint]
