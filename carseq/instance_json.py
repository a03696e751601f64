"""An instance as plain JSON, which a result and the certificate checker also use."""

from datetime import date, datetime, time
from typing import Any

from carseq.cars import Car, CarClass, Option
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
    """The number of the lowest format that holds it."""
    if _needs_format_4(instance):
        return LATEST_FORMAT
    stated: tuple[Option | Rule, ...] = (*instance.options, *instance.rules)
    is_usual = all(one.priority in priorities.USUAL for one in stated)
    is_usual &= all(map(_fits_format_2, instance.rules))
    if instance.is_weighted or instance.backlog or instance.shifts or not is_usual:
        return FORMAT_WITH_SHIFTS
    kinds: tuple[CarClass | Car, ...] = (*instance.classes, *instance.previous)
    is_featured = instance.features or any(kind.features for kind in kinds)
    return FORMAT_WITH_RULES if instance.has_rules or is_featured else PLAIN_FORMAT


def _needs_format_4(instance: Instance) -> bool:
    limits = (limit for kind in instance.classes for limit in (kind.earliest, kind.latest))
    has_times = any(isinstance(limit, datetime) for limit in limits)
    kinds = {rule.phrase.kind for rule in instance.rules}
    has_automata = not kinds.isdisjoint((phrases.OVERLOAD, phrases.AUTOMATON))
    return (
        has_times
        or has_automata
        or any(shift.breaks or shift.starts_on for shift in instance.shifts)
    )


def _fits_format_2(rule: Rule) -> bool:
    kind, least, most, _, _, is_share, _ = rule.phrase
    is_range = least and most not in (None, least)
    is_known = kind in (*phrases.COUNTS, phrases.BEFORE, phrases.AFTER)
    return is_known and not (is_range or is_share) and all(map(uses_only_equality, rule.conditions))


def _weight(stated: Option | Rule) -> dict[str, int]:
    return {"weight": stated.weight} if stated.weight > 1 else {}


def _rule_to_json(rule: Rule) -> dict[str, Any]:
    data = {key: getattr(rule, key) for key in _RULE_KEYS} | _weight(rule)
    if rule.changeovers:
        data["changeovers"] = list(map(list, rule.changeovers))
    if isinstance(rule.automaton, Tabulation):
        tables = {key: getattr(rule.automaton, key) for key in ("values", "next", "cost")}
        as_lists = {key: list(map(list, rows)) for key, rows in tables.items()}
        data["automaton"] = {"columns": list(rule.automaton.columns), **as_lists}
    return data


def _option_to_json(option: Option) -> dict[str, Any]:
    return {key: value for key, value in vars(option).items() if key != "weight"} | _weight(option)


def _plain(value: object) -> object:
    return value.isoformat() if isinstance(value, date | time) else value


def _shift_to_json(shift: Shift) -> dict[str, Any]:
    data = {name: _plain(getattr(shift, name)) for name in ("day", "name", "cars", "start", "end")}
    if shift.breaks:
        data["breaks"] = [[_plain(start), _plain(end)] for start, end in shift.breaks]
    if shift.starts_on:
        data["starts_on"] = _plain(shift.starts_on)
    return data


def instance_to_json(instance: Instance) -> dict[str, Any]:
    def car(kind: Car | CarClass) -> dict[str, Any]:
        colour = {} if kind.colour is None else {"colour": kind.colour}
        features = {"features": list(kind.features)} if kind.features else {}
        limits = {
            name: _plain(n) for name in ("earliest", "latest") if (n := getattr(kind, name, None))
        }
        return {"options": list(map(int, kind.options)), **colour, **features, **limits}

    rules = {
        "rules": list(map(_rule_to_json, instance.rules)),
        "features": list(instance.features),
        "built": instance.built,
    }
    return {
        "format": (number := format_of(instance)),
        "name": instance.name,
        "rule": instance.rule,
        "objectives": list(instance.objectives),
        "batch_limit": instance.batch_limit,
        "open_batch": instance.open_batch,
        "options": list(map(_option_to_json, instance.options)),
        "classes": [
            {"label": kind.label, "demand": kind.demand, **car(kind)}
            | ({"vehicles": list(kind.vehicles)} if kind.vehicles else {})
            for kind in instance.classes
        ],
        "previous": list(map(car, instance.previous)),
        "given_order": list(instance.given_order),
        **(rules if number >= FORMAT_WITH_RULES else {}),
        **({"colour_weight": instance.colour_weight} if instance.colour_weight > 1 else {}),
        **({"places": instance.places} if instance.backlog else {}),
        **({"shifts": list(map(_shift_to_json, instance.shifts))} if instance.shifts else {}),
    }
