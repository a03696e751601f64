"""An instance as plain JSON, which a result and the certificate checker also use."""

from collections.abc import Iterable
from datetime import date, datetime, time
from typing import Any

from carseq.cars import Car, CarClass, Option
from carseq.day.parts import Part
from carseq.day.past import Past
from carseq.model import Instance
from carseq.rules import phrases, priorities
from carseq.rules.conditions import uses_only_equality
from carseq.rules.rule import Rule
from carseq.rules.shifts import Shift
from carseq.rules.tabulation import Tabulation

# A file takes the lowest format that holds it, so that earlier releases open what they can.
PLAIN_FORMAT = 1
FORMAT_WITH_RULES = 2
FORMAT_WITH_SHIFTS = 3
LATEST_FORMAT = 4
_RULE_KEYS = ("name", "when", "rule", "positions", "priority")


def format_of(instance: Instance) -> int:
    """The number of the lowest file format that holds the instance."""
    if _needs_format_4(instance):
        return LATEST_FORMAT
    if _needs_format_3(instance):
        return FORMAT_WITH_SHIFTS
    if _needs_format_2(instance):
        return FORMAT_WITH_RULES
    return PLAIN_FORMAT


def _needs_format_4(instance: Instance) -> bool:
    """Format 4 adds limits with a time of day, automata, a shift's breaks and starting day, parts,
    empty places and the past."""
    has_times = any(
        isinstance(car_class.earliest, datetime) or isinstance(car_class.latest, datetime)
        for car_class in instance.classes
    )
    has_automata = any(
        rule.phrase.kind in (phrases.OVERLOAD, phrases.AUTOMATON) for rule in instance.rules
    )
    has_detailed_shifts = any(shift.breaks or shift.starts_on for shift in instance.shifts)
    is_rolling = instance.parts or instance.past or instance.empty or instance.allows_empty_places
    return has_times or has_automata or has_detailed_shifts or bool(is_rolling)


def _needs_format_3(instance: Instance) -> bool:
    """Format 3 adds weights, a backlog, shifts, a planner's own priorities and more phrases."""
    if instance.is_weighted or instance.backlog or instance.shifts:
        return True
    options_and_rules: tuple[Option | Rule, ...] = (*instance.options, *instance.rules)
    has_own_priorities = any(one.priority not in priorities.USUAL for one in options_and_rules)
    return has_own_priorities or not all(map(_fits_format_2, instance.rules))


def _needs_format_2(instance: Instance) -> bool:
    """Format 2 adds rules, limits on positions, and the features that rules pick cars by."""
    cars: tuple[CarClass | Car, ...] = (*instance.classes, *instance.previous)
    has_features = bool(instance.features) or any(car.features for car in cars)
    return instance.has_rules or has_features


def _fits_format_2(rule: Rule) -> bool:
    phrase = rule.phrase
    if phrase.kind not in (*phrases.COUNTS, phrases.BEFORE, phrases.AFTER):
        return False
    is_range = phrase.least and phrase.most not in (None, phrase.least)
    if is_range or phrase.is_share:
        return False
    return all(map(uses_only_equality, rule.conditions))


def _rule_to_json(rule: Rule) -> dict[str, Any]:
    data = {key: getattr(rule, key) for key in _RULE_KEYS}
    if rule.weight > 1:
        data["weight"] = rule.weight
    if rule.changeovers:
        data["changeovers"] = _as_lists(rule.changeovers)
    if isinstance(rule.automaton, Tabulation):
        data["automaton"] = {
            "columns": list(rule.automaton.columns),
            "values": _as_lists(rule.automaton.values),
            "next": _as_lists(rule.automaton.next),
            "cost": _as_lists(rule.automaton.cost),
        }
    return data


def _as_lists(rows: Iterable[Iterable[Any]]) -> list[list[Any]]:
    return [list(row) for row in rows]


def _option_to_json(option: Option) -> dict[str, Any]:
    data = dict(vars(option))
    if option.weight == 1:
        del data["weight"]
    return data


def _plain(value: object) -> object:
    """A date or a time as ISO text, and any other value as it is."""
    return value.isoformat() if isinstance(value, date | time) else value


def _shift_to_json(shift: Shift) -> dict[str, Any]:
    data = {name: _plain(getattr(shift, name)) for name in ("day", "name", "cars", "start", "end")}
    if shift.breaks:
        data["breaks"] = [[_plain(start), _plain(end)] for start, end in shift.breaks]
    if shift.starts_on:
        data["starts_on"] = _plain(shift.starts_on)
    return data


def _car_to_json(car: Car | CarClass) -> dict[str, Any]:
    """The keys that an earlier car and a class have in common."""
    data: dict[str, Any] = {"options": list(map(int, car.options))}
    if car.colour is not None:
        data["colour"] = car.colour
    if car.features:
        data["features"] = list(car.features)
    return data


def _class_to_json(car_class: CarClass) -> dict[str, Any]:
    data = {"label": car_class.label, "demand": car_class.demand, **_car_to_json(car_class)}
    if car_class.earliest:
        data["earliest"] = _plain(car_class.earliest)
    if car_class.latest:
        data["latest"] = _plain(car_class.latest)
    if car_class.vehicles:
        data["vehicles"] = list(car_class.vehicles)
    return data


def instance_to_json(instance: Instance) -> dict[str, Any]:
    """The instance as plain data, without the keys that its format does not have or need."""
    file_format = format_of(instance)
    data: dict[str, Any] = {
        "format": file_format,
        "name": instance.name,
        "rule": instance.rule,
        "objectives": list(instance.objectives),
        "batch_limit": instance.batch_limit,
        "open_batch": instance.open_batch,
        "options": list(map(_option_to_json, instance.options)),
        "classes": list(map(_class_to_json, instance.classes)),
        "previous": list(map(_car_to_json, instance.previous)),
        "given_order": list(instance.given_order),
    }
    if file_format >= FORMAT_WITH_RULES:
        data["rules"] = list(map(_rule_to_json, instance.rules))
        data["features"] = list(instance.features)
        data["built"] = instance.built
    if instance.colour_weight > 1:
        data["colour_weight"] = instance.colour_weight
    if instance.backlog:
        data["places"] = instance.places
    if instance.shifts:
        data["shifts"] = list(map(_shift_to_json, instance.shifts))
    if instance.parts:
        data["parts"] = list(map(_part_to_json, instance.parts))
    if instance.empty_places is not None and file_format >= LATEST_FORMAT:
        data["empty_places"] = instance.empty_places
    if instance.past:
        data["past"] = _past_to_json(instance.past)
    return data


def _part_to_json(part: Part) -> dict[str, Any]:
    return {
        name: _plain(getattr(part, name))
        for name in ("name", "when", "quantity", "arrives", "per_car")
    }


def _past_to_json(past: Past) -> dict[str, Any]:
    return {
        "cars": [
            {"id": id_, "day": _plain(day), "shift": shift, **_car_to_json(car)}
            for id_, day, shift, car in past.cars
        ],
        "begun": past.begun and past.begun._asdict() | {"built": list(past.begun.built)},
        "parts_used": dict(past.parts_used),
        "not_reached": list(past.not_reached),
    }
