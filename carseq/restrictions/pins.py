"""From a user's pins to the baseline's."""

from collections.abc import Mapping, Sequence

from carseq.cars import Label
from carseq.errors import Finding, InputError, NoPlanError, Remedy, quoted
from carseq.model import Instance
from carseq.names import key, nearest
from carseq.restrictions.baseline import Baseline, Pin
from carseq.restrictions.old_plan import Slot
from carseq.restrictions.restrictions import is_backlog
from carseq.rules.rule import stretches_of


def positions_of(instance: Instance, name: Label, place: int | str) -> range:
    """Those that a pin means, from 0: one position, or those of a day or a shift."""
    text = f"position {place}" if isinstance(place, int) else str(place)
    try:
        stretches = _stretches(instance, text)
    except InputError as error:
        raise InputError(f"{_cannot_pin(name, place)}: {error.cause}") from None
    if len(stretches) > 1:
        cause = f"that is {len(stretches)} stretches of the line, so name the day too"
        raise InputError(f"{_cannot_pin(name, place)}: {cause}")
    positions = range(stretches[0].start, min(stretches[0].stop, instance.cars))
    if not positions:
        cause = f"the line has {instance.cars} places" if stretches[0].stop else "that is past"
        raise InputError(f"{_cannot_pin(name, place)}: {cause}")
    return positions


def _stretches(instance: Instance, text: str) -> list[range]:
    """What a text means among the places that are not past. Numbers count from the first of
    those."""
    found = stretches_of(text, instance.cars, instance.calendar and instance.calendar.from_now)
    return [stretch for stretch in found if stretch] or found[:1]


def frozen_count(instance: Instance, freeze: int | str, old: Sequence[Slot]) -> int:
    """How many of the `old` cars a text such as "Tuesday early" freezes.

    They are those that stand in its places. A car that was planned for later, and has slid into
    those places, stays free. The text must begin with the line, since the cars before it could not
    move either.
    """
    if not isinstance(freeze, str) or freeze.strip().isdecimal():
        return int(freeze) if isinstance(freeze, str) else freeze
    try:
        stretches = _stretches(instance, freeze)
    except InputError as error:
        raise InputError(f"cannot freeze {quoted(freeze)}: {error.cause}") from None
    if stretches[0].start > 0:
        what = (
            f"cannot freeze {quoted(freeze)}, which does not begin where the plan does: say "
            f"{quoted('until ' + freeze)}"
        )
        advice = ", or say with {} how far the line has come"
        raise InputError(Finding(what, advice, Remedy("--now")))
    stop = 0
    for stretch in stretches:  # Of a name that recurs, such as "early", the first is meant.
        if stretch.start <= stop:
            stop = stretch.stop
    stop = min(stop, instance.cars, len(old))
    if not (instance.calendar and stop):
        return stop
    shifts = [(shift.day, key(shift.name)) for shift in instance.shifts]
    last = instance.calendar.shift_at(instance.built + stop - 1)
    later = set(shifts[instance.shifts.index(last) + 1 :])
    return next((k for k in range(stop) if (old[k].day, key(old[k].shift or "")) in later), stop)


def pins_on(
    baseline: Baseline,
    pins: Mapping[Label, int | str],
    instance: Instance,
    frozen: Sequence[Label],
    names: Sequence[Label],
) -> tuple[Pin, ...]:
    """The pins that the `frozen` cars do not meet already, on the cars with these `names`. The
    instance is the whole day's. Of a class, a pin takes the car that stands nearest."""
    found: list[Pin] = []
    for name, place in pins.items():
        if is_backlog(place):
            continue  # Such a car has no position that it can reach.
        whole, what = positions_of(instance, name, place), _cannot_pin(name, place)
        if str(name) in map(str, frozen[whole.start : whole.stop]):
            continue
        cars = [car for car, own in enumerate(names) if str(own) == str(name)]
        if not cars and str(name) not in map(str, frozen):
            raise InputError(f"{what}: {why_unknown(instance, name, names)}")
        start, stop = max(0, whole.start - len(frozen)), whole.stop - len(frozen)
        positions = range(start, min(stop, baseline.places))
        able = [car for car in cars if _can_reach(baseline, car, positions)]
        if not able:
            raise NoPlanError(f"{what}: that would move a frozen car, or shift one too far")
        rival = next((pin for pin in found if pin.positions == positions), None)
        if rival and len(positions) == 1:
            raise NoPlanError(f"{what}: {quoted(names[rival.car])} is pinned there too")
        found.append(Pin(min(able, key=lambda car: abs(car - start)), positions))
    return tuple(found)


def why_unknown(instance: Instance, name: Label, names: Sequence[Label]) -> str:
    """Why a pinned order is not among the `names` of those that are to be planned."""
    if instance.past and any(car.id == str(name) for car in instance.past.cars):
        return "it is built already"
    return f"there is no such order{nearest(str(name), map(str, names))}"


def _can_reach(baseline: Baseline, car: int, positions: range) -> bool:
    first, stop = baseline.reach[car]
    return bool(max(first, positions.start) < min(stop, positions.stop))


def _cannot_pin(name: Label, place: int | str) -> str:
    return f"cannot pin {quoted(name)} to {quoted(place)}"
