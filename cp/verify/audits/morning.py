"""The day that an answer is for, once its past and its empty places are taken into account."""

from collections.abc import Mapping
from typing import Any

from carseq.cars import is_empty_name, with_empty_places
from carseq.errors import InputError
from carseq.formats.jsonfile import member
from carseq.formats.native import past_from_json
from carseq.model import Instance
from carseq.mornings.now import Cut
from carseq.mornings.today import with_past
from carseq.restrictions.restrictions import is_backlog
from carseq.sequences import to_classes, to_labels
from cp.verify.audits.findings import Findings


def with_saved_past(day: Instance, data: Mapping[str, Any]) -> Instance:
    """The day without the past that the answer was planned after. No test can show that those cars
    were really built, unless the caller has said what is."""
    saved = member(member(data, "problem", dict, {}), "past", dict, None)
    if day.past or not saved:
        return day
    past, cut = past_from_json(saved), None
    if past.begun and day.calendar:
        cut = Cut.at(day.calendar, past.begun.now_in_the_table)
    return with_past(day, past, cut)


def with_its_empty_places(day: Instance, data: dict[str, Any], findings: Findings) -> Instance:
    """The day with as many empty places as the answer has. The lists in `data` get a name for
    each."""
    positions = member(data, "empty", list, [])
    cars = member(data, "vehicles" if "vehicles" in data else "sequence", list, [])
    count = len(positions) or sum(map(is_empty_name, cars))
    problem = member(data, "problem", dict, {})
    if count != day.empty or (day.allows_empty_places and problem.get("empty_places") == 0):
        day = with_so_many_empty(day, count, problem.get("empty_places") == 0, findings)
    labels = to_labels(day, to_classes(day, day.empty_names))
    for key in data.keys() & {"sequence", "vehicles"}:
        line = member(data, key, list)
        places = positions or [k for k, car in enumerate(line, 1) if is_empty_name(car)]
        line = [car for car in line if not is_empty_name(car)]
        are_ids = day.names_vehicles and all(isinstance(car, str) for car in line)
        data[key] = with_empty_places(line, places, day.empty_names if are_ids else labels)
    return day


def with_so_many_empty(day: Instance, count: int, is_fixed: bool, findings: Findings) -> Instance:
    """An answer whose number `is_fixed` claims nothing of any other number."""
    if count > day.most_empty and count != day.empty:
        raise InputError(f"it has {count} empty places, and --empty-places allows {day.most_empty}")
    if is_fixed and day.allows_empty_places:
        findings.unchecked.append("that no other number of empty places is better")
        return day.with_fixed_empty(count)
    return day.with_empty(count)


def without_orders_held_back(day: Instance, data: Mapping[str, Any]) -> Instance:
    """The line is shorter if it would otherwise have a place for an order that is pinned to the
    backlog."""
    pins = member(member(data, "restrictions", dict, {}), "pins", dict, {})
    return day.deferring(max(0, sum(map(is_backlog, pins.values())) - day.backlog))
