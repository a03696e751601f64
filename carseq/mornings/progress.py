"""How far the line has come: which of a plan's cars are built, and which were not reached."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from carseq.cars import is_empty_name
from carseq.errors import InputError, quoted
from carseq.model import Instance
from carseq.mornings.now import Cut, Now, Places, at_a_whole_minute, cut_for
from carseq.names import nearest
from carseq.restrictions.old_plan import OldPlan, Slot
from carseq.sequences import all_orders


class Progress(NamedTuple):
    """A plan, as far as the plant has carried it out.

    Attributes:
        cut: The first place that is not past. A day without shifts has none.
        built: All the built cars and past empty places, oldest first. Each has the slot in whose
            shift it is taken to have been built.
        left: The rest of the plan. The cars that were not reached are its first ones.
        not_reached: Their ids.
    """

    cut: Cut | None
    built: list[tuple[str, Slot]]
    left: OldPlan
    not_reached: list[str]


def progress_of(
    day: Instance, plan: OldPlan, now: Now | None, built: Sequence[str] | None
) -> Progress:
    """Without `built`, the plan's cars before `now` are built. Without `now`, the line has come
    just as far as the built cars take it."""
    plan = plan.with_days_of(day)
    if built is not None:
        built = _newly_built(day, plan, built)
    positions = _positions(day, plan)
    cut = _cut(day, positions, now, len(built or ()), has_a_past=bool(plan.built))
    if cut and (now is not None or built):
        is_past = [position < cut.position for position in positions]
    else:
        is_past = [k < len(built or ()) for k in range(len(plan))]
    past = [str(car) for car, is_gone in zip(plan, is_past, strict=True) if is_gone]
    newly = past if built is None else _with_empty_places(built, past)
    done = set(newly)
    left = [
        k
        for k, car in enumerate(plan)
        if car not in done and not (is_past[k] and is_empty_name(car))
    ]
    return Progress(
        cut,
        plan.built + _in_their_shifts(plan, is_past, newly),
        OldPlan([plan[k] for k in left], [plan.slots[k] for k in left]),
        [car for car in past if car not in done and not is_empty_name(car)],
    )


def left_of(plan: OldPlan, day: Instance, today: Instance) -> OldPlan:
    """What is left of an earlier plan for the `day` on a morning whose past is known already. A car
    that it has in that past, and that has left the book, is taken as built."""
    if not today.past:
        return plan
    plan = plan.with_days_of(day)
    built = {car.id for car in today.past.cars}
    ordered = {car for car in all_orders(today) if not is_empty_name(car)}
    now = today.past.begun.now_in_the_table if today.past.begun else 0
    left = [
        index
        for index, position in enumerate(_positions(day, plan))
        if plan[index] not in built and (position >= now or plan[index] in ordered)
    ]
    return OldPlan([plan[index] for index in left], [plan.slots[index] for index in left])


def _newly_built(day: Instance, plan: OldPlan, built: Sequence[str]) -> list[str]:
    """A list may also have the cars that the plan knows as built already."""
    ids = list(map(str, built))
    for id_, count in Counter(ids).items():
        if count > 1:
            raise InputError(f"the built order {quoted(id_)} is listed {count} times")
    earlier = {id_ for id_, _ in plan.built}
    known = {*map(str, plan), *map(str, all_orders(day)), *earlier}
    for id_ in ids:
        if id_ not in known or is_empty_name(id_):
            hint = nearest(id_, sorted(known))
            raise InputError(
                f"the built order {quoted(id_)} is in neither the plan nor the book{hint}"
            )
    return [id_ for id_ in ids if id_ not in earlier]


def _positions(day: Instance, plan: OldPlan) -> list[int]:
    """Where each of the plan's entries stands among the places of today's shifts."""
    calendar = day.calendar
    if not calendar:
        return list(range(len(plan)))
    places = Places(calendar)
    turns = Counter(slot[1:3] for _, slot in plan.built)
    positions = []
    for slot in plan.slots:
        positions.append(
            places.position_of(slot, turns[slot[1:3]]) if slot.day else calendar.places
        )
        turns[slot[1:3]] += 1
    return positions


def _cut(
    day: Instance, positions: list[int], now: Now | None, built: int, has_a_past: bool
) -> Cut | None:
    calendar = day.calendar
    begins = max(0, positions[0]) if positions else 0
    if now is not None:
        cut = cut_for(calendar, now)
        if has_a_past and cut.position < begins:
            raise InputError(
                f"--now {quoted(str(now))} is before the last car that the plan has as built"
            )
        return cut
    if not calendar:
        return None
    gone_from_the_table = positions.count(-1)
    if gone_from_the_table > built and not built:
        raise InputError(
            "the plan begins before the first shift: say with --now how far the line has come"
        )
    return at_a_whole_minute(
        calendar, Cut.at(calendar, begins + max(0, built - gone_from_the_table))
    )


def _with_empty_places(built: list[str], past: list[str]) -> list[str]:
    """The plan's past empty places ran too. Each keeps its place behind the built car before it."""
    ids, behind = set(built), dict[str | None, list[str]]()
    last = None
    for car in past:
        if is_empty_name(car):
            behind.setdefault(last, []).append(car)
        elif car in ids:
            last = car
    line = list(behind.get(None, []))
    for car in built:
        line += [car, *behind.get(car, [])]
    return line


def _in_their_shifts(
    plan: OldPlan, is_past: list[bool], newly: list[str]
) -> list[tuple[str, Slot]]:
    """A list of ids does not say when each was built. So each shift is taken to have built as many
    as it had of them in the plan. Cars that were built ahead of the plan go to the last past
    shift."""
    done = set(newly)
    entries = list(zip(plan, plan.slots, is_past, strict=True))
    slots = [slot for car, slot, is_gone in entries if is_gone and car in done]
    past = [slot for _, slot in plan.built] + [slot for _, slot, is_gone in entries if is_gone]
    slots += [past[-1] if past else Slot()] * (len(newly) - len(slots))
    return list(zip(newly, slots, strict=True))
