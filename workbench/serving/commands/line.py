"""The commands that change the line at hand by hand. None of them moves a pinned order."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from carseq import InputError
from carseq.errors import quoted
from workbench.display.words import listed
from workbench.serving.commands.command import Change, Command
from workbench.serving.derived import fitting
from workbench.serving.derived.line import Line, required_line
from workbench.serving.document.document import EMPTY_PLACE, Document


def with_line(
    document: Document, cars: Sequence[str], pins: Mapping[str, int], held: list[str]
) -> Document:
    """The document whose line at hand begins with these cars, and has these pins and held
    orders."""
    line = required_line(document)
    changed = _restated(document, line, line.restated(cars, pins), pins, held)
    if required_line(changed).fit.cars[: len(cars)] == list(cars):
        return changed
    # Left to themselves, the fillers would be others, or stand in another turn.
    return replace(changed, line=tuple(line.restated(cars, pins, at_least=len(cars))))


def _restated(
    document: Document, line: Line, stored: list[str], pins: Mapping[str, int], held: list[str]
) -> Document:
    """Pins and holds that mean nothing today stay, since an edit may bring their orders back."""
    settled = {*pins, *held, *line.fit.pins, *line.morning.built}
    dormant_pins = [pin for pin in document.pins if pin.order not in settled]
    dormant_holds = Counter(document.held) - Counter(line.fit.held)
    new_pins = [line.morning.places.pin(order, position) for order, position in pins.items()]
    return replace(
        document,
        line=tuple(stored),
        pins=(*new_pins, *dormant_pins),
        held=(*held, *(order for order in dormant_holds.elements() if order not in settled)),
    )


def _position_of(line: Line, command: Command) -> int | None:
    """Where the command's `order` stands, or None if it is in the backlog. Of several cars of one
    class, it is the one nearest to the position `at` which the planner saw it."""
    order, seen_at = command.text("order"), command.number("at", 0)
    if order in line.morning.built:
        raise InputError(f"{quoted(order)} is built already")
    if order not in fitting.facts_of(line.morning).counts:
        raise InputError(f"{quoted(order)} is not among the orders any more")
    positions = [position for position, car in enumerate(line.fit.cars, 1) if car == order]
    if not positions or (not seen_at and order in line.backlog):
        return None
    return min(positions, key=lambda position: abs(position - seen_at))


def _require_free_to_move(line: Line, command: Command, position: int | None) -> None:
    order = command.text("order")
    if position and position <= line.frozen:
        raise InputError(f"{quoted(order)} is frozen: freeze fewer cars to move it")
    pinned_to = line.fit.pins.get(order)
    if command.is_stale and pinned_to and pinned_to != command.number("at", 0):
        raise InputError(f"another tab has pinned {quoted(order)} to position {pinned_to}")


def _unpinned_cars(line: Line, pins: Mapping[str, int], but: int | None) -> list[str]:
    """The line's cars without the pinned ones, and without the one at the position `but`."""
    taken = {*pins.values(), but}
    return [car for position, car in enumerate(line.fit.cars, 1) if position not in taken]


def move(document: Document, command: Command) -> Change:
    """Moves an `order` `to` a position, and pins it there."""
    line = required_line(document)
    order, target = command.text("order"), command.number("to")
    origin = _position_of(line, command)
    _require_free_to_move(line, command, origin)
    pins = {other: position for other, position in line.fit.pins.items() if other != order}
    _require_open(line, target, pins)
    others = _unpinned_cars(line, pins, but=origin)
    held = list(line.fit.held)
    notices = []
    if line.fit.pins.get(order, origin) != origin:
        notices.append(
            f"Cars without ids have one pin for each class, so {order} has lost its other."
        )
    if origin is None:
        if held.count(order) == line.backlog.count(order):
            held.remove(order)
        empty = others.count(EMPTY_PLACE)
        places = fitting.sized(line.morning, empty, len(held), document.shorter_by).cars
        if places == len(line.fit.cars):
            waiting = others.pop(_index_to_give_up(line, others, pins))
            notices.append(f"{waiting} has gone to the backlog to make room for {order}.")
    pins[order] = target
    changed = with_line(document, fitting.around_pins(others, pins), pins, held)
    return Change(changed, f"move {order} to {target}", " ".join(notices))


def _require_open(line: Line, position: int, pins: Mapping[str, int]) -> None:
    places = len(line.fit.cars)
    if not 1 <= position <= places:
        raise InputError(f"the line has the positions 1 to {places:,}, and no {position}")
    if position <= line.frozen:
        raise InputError(f"position {position} is frozen")
    for order, pinned_to in pins.items():
        if pinned_to == position:
            raise InputError(f"{quoted(order)} is pinned to position {position}: unpin it first")


def _index_to_give_up(line: Line, others: list[str], pins: Mapping[str, int]) -> int:
    """Of the unpinned cars that may wait, the last of those that cost least in the backlog."""
    facts = fitting.facts_of(line.morning)
    first_free = line.frozen - sum(position <= line.frozen for position in pins.values())
    candidates = [
        index
        for index in range(first_free, len(others))
        if others[index] != EMPTY_PLACE and others[index] not in facts.must_be_built
    ]
    if not candidates:
        raise InputError("no order on the line can give up its place")
    return min(candidates, key=lambda index: (facts.urgency[others[index]], -index))


def to_backlog(document: Document, command: Command) -> Change:
    """Holds an `order` in the backlog, whether it comes from the line or is there already."""
    line = required_line(document)
    order = command.text("order")
    origin = _position_of(line, command)
    _require_free_to_move(line, command, origin)
    if origin is None and line.fit.held.count(order) == line.backlog.count(order):
        return Change(document, "")
    held = [*line.fit.held, order]
    if len(fitting.holdable(line.morning, held)) < len(held):
        raise InputError(
            f"{quoted(order)} cannot wait: it has a latest position, or is the last car"
        )
    pins = {other: position for other, position in line.fit.pins.items() if position != origin}
    others = _unpinned_cars(line, pins, but=origin)
    # The cars behind it close up. Which order then fills the line is left to the fitting.
    closed_up = fitting.around_pins(others, pins)
    changed = _restated(document, line, line.restated(closed_up, pins), pins, held)
    new_line = required_line(changed)
    lost = [other for other in pins if other not in new_line.fit.pins]
    if lost:
        raise InputError(
            f"the line would end before the pin of {quoted(lost[0])}: unpin that first"
        )
    joined = list((Counter(new_line.fit.cars) - Counter(line.fit.cars)).elements())
    notice = f"{listed(joined)} has come from the backlog to fill the line." if joined else ""
    return Change(changed, f"hold {order} in the backlog", notice)


def pin(document: Document, command: Command) -> Change:
    """Pins an `order` where it stands, which may be in the backlog."""
    line = required_line(document)
    order = command.text("order")
    position = _position_of(line, command)
    if position is None:
        return to_backlog(document, command)
    pins = line.fit.pins | {order: position}
    return Change(with_line(document, line.fit.cars, pins, line.fit.held), f"pin {order}")


def unpin(document: Document, command: Command) -> Change:
    """Lets go of an `order`, which stays where it is. If it was `held` in the backlog and the line
    has room, it joins the end."""
    line = required_line(document)
    order = command.text("order")
    pins, held = dict(line.fit.pins), list(line.fit.held)
    if order in held and not (order in pins and command.number("at", 0)):
        held.remove(order)
    else:
        pins.pop(order, None)
    changed = with_line(document, line.fit.cars, pins, held)
    others = tuple(one for one in changed.pins if one.order != order or order in pins)
    return Change(replace(changed, pins=others), f"unpin {order}")


def unpin_all(document: Document, command: Command) -> Change:
    """Lets go of all the pinned and held orders."""
    if command.is_stale:
        raise InputError("nothing was unpinned, since another tab has changed the plan")
    changed = with_line(document, required_line(document).fit.cars, {}, [])
    return Change(replace(changed, pins=(), held=()), "unpin all")


def back_to_the_plan(document: Document, command: Command) -> Change:
    """Makes the plan that was handed out the line at hand again. The pins hold on it too."""
    if required_line(document).morning.plan is None:
        raise InputError("no plan has been handed out")
    if command.is_stale:
        raise InputError("the line stays, since another tab has made a change")
    return Change(replace(document, line=None), "go back to the plan that was handed out")


def use_all_places(document: Document, command: Command) -> Change:
    """Gives a shortened line its last places back."""
    return Change(replace(document, shorter_by=0), "use all the places")
