"""How far the line has come: which of a plan's cars are built, and which were not reached."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from carseq.cars import is_empty_name
from carseq.errors import Finding, InputError, Remedy, quoted
from carseq.model import Instance
from carseq.mornings.now import NOW, Cut, Now, Places, at_a_whole_minute, cut_for
from carseq.names import nearest
from carseq.restrictions.old_plan import OldPlan, Slot
from carseq.rules.shifts import Calendar
from carseq.sequences import all_orders


class BuiltOrders(list[str]):
    """The ids of the built orders in their sequence, and the `times` at which they started, where
    the list has those."""

    def __init__(self, ids: Sequence[str], times: Mapping[str, datetime]) -> None:
        super().__init__(ids)
        self.times = dict(times)


class Progress(NamedTuple):
    """A plan, as far as the plant has carried it out.

    Attributes:
        cut: The first place that is not past. A day without shifts has none.
        built: All the built cars and past empty places, oldest first. Each has the slot in whose
            shift it is taken to have been built.
        left: The rest of the plan. The cars that were not reached are its first ones.
        not_reached: Their ids.
        doubts: Where the list of built orders does not fit the plan or `now`.
    """

    cut: Cut | None
    built: list[tuple[str, Slot]]
    left: OldPlan
    not_reached: list[str]
    doubts: list[str]


def progress_of(
    day: Instance, plan: OldPlan, now: Now | None, built: Sequence[str] | None
) -> Progress:
    """Without `built`, the plan's cars before `now` are built. Without `now`, the line has come
    just as far as the built cars take it."""
    plan = plan.with_days_of(day)
    times = built.times if isinstance(built, BuiltOrders) and day.calendar else {}
    doubts = []
    if built:
        built = _newly_built(day, plan, built)
        if not built:
            doubts.append(
                "the plan has all the listed orders as built already, so none is taken to have "
                "been built since: is that yesterday's list?"
            )
    times = {id_: times[id_] for id_ in built or () if id_ in times}
    positions = _positions(day, plan)
    cut = _cut(day, positions, now, len(built or ()), has_a_past=bool(plan.built))
    if day.calendar and cut and times and now is None:
        cut = _behind_the_last_car(day.calendar, cut, max(times.values()))
    if day.calendar and cut and built:
        doubts += _doubts_about_a_line_ahead(day.calendar, cut, positions, built, times)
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
    in_shifts = _in_their_shifts(plan, is_past, newly)
    if day.calendar and cut and times:
        in_shifts = _in_the_shifts_of_their_times(day.calendar, cut, in_shifts, times)
    return Progress(
        cut,
        plan.built + in_shifts,
        OldPlan([plan[k] for k in left], [plan.slots[k] for k in left]),
        [car for car in past if car not in done and not is_empty_name(car)],
        doubts,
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
                f"{NOW}, {quoted(str(now))}, is before the last car that the plan has as built"
            )
        return cut
    if not calendar:
        return None
    gone_from_the_table = positions.count(-1)
    if gone_from_the_table > built and not built:
        what = "the plan begins before the first shift"
        raise InputError(Finding(what, ": say with {} how far the line has come", Remedy("--now")))
    return at_a_whole_minute(
        calendar, Cut.at(calendar, begins + max(0, built - gone_from_the_table))
    )


def _behind_the_last_car(calendar: Calendar, cut: Cut, last: datetime) -> Cut:
    """A line that has stood still has come further in time than its count of cars says."""
    position = calendar.places_by(last)
    if position <= cut.position:
        return cut
    return at_a_whole_minute(calendar, Cut.at(calendar, position))


def _doubts_about_a_line_ahead(
    calendar: Calendar,
    cut: Cut,
    positions: list[int],
    built: Sequence[str],
    times: Mapping[str, datetime],
) -> list[str]:
    """Cars that were built after `now` would leave their places to be planned a second time."""
    advice = ": if the line has come further, give a later {}, or none"
    for id_, moment in times.items():
        shift = calendar.shift_index_at(moment)
        is_too_late = calendar.hours[cut.shift] and calendar.first_place_from(moment) > cut.position
        if shift > cut.shift or is_too_late:
            what = (
                f"the built order {quoted(id_)} has the time {moment:%Y-%m-%d %H:%M}, after {NOW}"
            )
            return [Finding(what, advice, Remedy("--now"))]
    if not positions:
        return []
    places = positions.count(-1) + cut.position - max(0, positions[0])
    if len(built) <= places:
        return []
    what = (
        f"{len(built):,} orders are listed as built, and the plan has only {places:,} places "
        f"before {NOW}"
    )
    return [Finding(what, advice, Remedy("--now"))]


def _in_the_shifts_of_their_times(
    calendar: Calendar, cut: Cut, assumed: list[tuple[str, Slot]], times: Mapping[str, datetime]
) -> list[tuple[str, Slot]]:
    """A time says more than the plan's count, where the table has a shift for it.

    An empty place, and a car without a time, go with the timed car before them.
    """
    found = []
    last_timed = None
    for id_, slot in assumed:
        if id_ in times:
            index = min(calendar.shift_index_at(times[id_]), cut.shift)
            if index >= 0 and calendar.hours[index]:
                last_timed = Slot(None, calendar.shifts[index].day, calendar.shifts[index].name)
            elif times[id_].date() != slot.day:
                last_timed = Slot(None, times[id_].date())
            else:
                last_timed = None
        found.append((id_, last_timed or slot))
    return found


def _with_empty_places(built: Sequence[str], past: list[str]) -> list[str]:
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
    """A list of bare ids does not say when each was built. So each shift is taken to have built as
    many as it had of them in the plan. Cars that were built ahead of the plan go to the last past
    shift."""
    done = set(newly)
    entries = list(zip(plan, plan.slots, is_past, strict=True))
    slots = [slot for car, slot, is_gone in entries if is_gone and car in done]
    past = [slot for _, slot in plan.built] + [slot for _, slot, is_gone in entries if is_gone]
    slots += [past[-1] if past else Slot()] * (len(newly) - len(slots))
    return list(zip(newly, slots, strict=True))
