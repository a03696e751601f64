"""What is wrong with the line at hand, with the musts first. Each problem names its orders."""

from datetime import date
from typing import Any

from carseq import Instance, Result
from carseq.reasons import NOTHING_BINDS
from carseq.restrictions.old_plan import Slot
from carseq.rules.shifts import BACKLOG
from carseq.scoring import charged_for_waiting
from carseq.sequences import to_classes
from carseq.values.calendar_words import day_in_brief
from workbench.display.tables import rules
from workbench.display.tables.stations import conflict_rows
from workbench.serving.derived.line import Line

Problem = dict[str, Any]


def of_line(line: Line) -> list[Problem]:
    """Each problem has its `place` in words, and the `position` that a click on it goes to. Those
    of the backlog go on behind the line's."""
    result = line.result
    found = []
    if line.batch_fault:
        found.append(_problem("batch limit", line.batch_fault, None))
    for pin in line.lapsed_pins:
        text = f"{pin.order} was pinned to a place that is past, or that the line no longer has"
        found.append(_problem("pin", text, _position_of(pin.order, line)))
    late = {(str(order["order"]), order["position"]): order for order in result.late}
    musts, others = _broken_rules(result, {position for _, position in late})
    waiting = _waiting_at_a_cost(line, {order for order, position in late if not position})
    late_musts, late_others = _late_orders(line, list(late.values()))
    _, conflicts = conflict_rows(result)
    overloads = [
        _problem(place, f"{station}: {load}: {names}", _first_position(place))
        for place, station, load, names, _ in conflicts
    ]
    return [*found, *musts, *late_musts, *waiting, *others, *overloads, *late_others]


def _problem(place: object, text: str, position: int | None) -> Problem:
    return {"place": str(place), "text": text, "position": position}


def _first_position(place: object) -> int:
    """The number that a place such as "12-15" begins with."""
    return int(str(place).partition("-")[0])


def _position_of(order: str, line: Line) -> int:
    return [*line.fit.cars, *line.backlog].index(order) + 1


def _broken_rules(result: Result, late: set[int | None]) -> tuple[list[Problem], list[Problem]]:
    """The broken musts and the other broken rules on the line. A missed date is left to the late
    orders, which say more."""
    musts: list[Problem] = []
    others: list[Problem] = []
    _, rows = rules.broken_rows(result.instance, result.line)
    for place, rule, priority, how, _ in rows:
        if place == BACKLOG or (rule == "latest" and _first_position(place) in late):
            continue
        problem = _problem(place, f"{rule}, {priority}: {how}", _first_position(place))
        (musts if priority == "must" else others).append(problem)
    return musts, others


def _waiting_at_a_cost(line: Line, late: set[str]) -> list[Problem]:
    """The orders in the backlog that a rule wants built, and that are not listed as late."""
    found = []
    charges = charged_for_waiting(line.fit.instance, line.backlog)
    for position, (order, units) in enumerate(
        zip(line.backlog, charges, strict=True), len(line.fit.cars) + 1
    ):
        if units and order not in late:
            found.append(
                _problem(BACKLOG, f"{order} waits, and breaks {', '.join(units)}", position)
            )
    return found


def _late_orders(line: Line, late: list[dict[str, Any]]) -> tuple[list[Problem], list[Problem]]:
    """The orders that miss a date of their own, which is a must, and those that are only
    overdue."""
    musts: list[Problem] = []
    others: list[Problem] = []
    if not late:
        return musts, others
    instance = line.fit.instance
    in_backlog = {order: position for position, order in enumerate(line.backlog, instance.cars + 1)}
    kinds = to_classes(instance, [order["order"] for order in late]).tolist()
    for order, kind in zip(late, kinds, strict=True):
        name, position = str(order["order"]), order["position"]
        wanted, is_a_must = _date_wanted(instance, kind, position, date.fromisoformat(order["due"]))
        planned = (
            f"is planned for {slot_in_words(line.slots[position - 1])}" if position else "waits"
        )
        text = f"{name} {wanted}, and {planned}: {why_late(line, name)}"
        problem = _problem(position or BACKLOG, text, position or in_backlog[name])
        (musts if is_a_must else others).append(problem)
    return musts, others


def _date_wanted(
    instance: Instance, kind: int, position: int | None, due: date
) -> tuple[str, bool]:
    """The date that a late order of this class misses, in words, and whether that is a must."""
    assert instance.calendar
    car_class = instance.classes[kind]
    if isinstance(car_class.latest, date):
        last_day = instance.calendar.day_of(car_class.latest)
        is_past_it = position is None or position > instance.allowed_positions[kind, 1]
        if is_past_it and last_day <= instance.calendar.last_day:
            verb = "on" if car_class.earliest == car_class.latest else "by"
            return f"must be built {verb} {day_in_brief(last_day)}", True
    return f"is due on {day_in_brief(due)}", False


def why_late(line: Line, order: str) -> str:
    """Why an order is late, or in the backlog."""
    if order in line.fit.held:
        return "it is held in the backlog"
    if order in line.fit.pins:
        return "it is pinned there"
    reason = line.reasons.get(order, "")
    if reason is NOTHING_BINDS:
        return f"{NOTHING_BINDS.what}, so it gave way to other costs, or has not been mended yet"
    return reason


def slot_in_words(slot: Slot) -> str:
    """A place's day and shift."""
    return f"{day_in_brief(slot.day)}, {slot.shift}" if slot.day else f"position {slot.position}"
