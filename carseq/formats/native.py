"""Our own JSON: instances, which it holds whole, and results."""

import json
import warnings
from dataclasses import replace
from datetime import date
from typing import Any

from carseq.cars import Car, CarClass, Option
from carseq.errors import InputError, InputWarning, located, quoted
from carseq.formats.jsonfile import member, parse, require_format
from carseq.formats.source import PathLike, Source
from carseq.instance_json import LATEST_FORMAT
from carseq.machine.limits import within_limit
from carseq.model import Instance
from carseq.result import Improvement, Result
from carseq.rules.rule import Rule
from carseq.rules.shifts import Shift
from carseq.rules.tabulation import Tabulation
from carseq.scoring import costs
from carseq.values import dates
from carseq.values.hints import DAY_FIRST

_DERIVED_KEYS = {
    *("format", "instance", "objective", "status", "cost", "lower_bound", "costs", "bounds"),
    *("seconds", "solver", "sequence", "vehicles", "certificate", "history", "instance_hash"),
    *("problem", "deferred", "shifts", "late"),
}


def instance_from_json(data: Any) -> Instance:
    require_format(data, LATEST_FORMAT, "instance")

    def car(item: Any) -> tuple[tuple[bool, ...], str | None]:
        return tuple(member(item, "options", list)), member(item, "colour", str, None)

    def option(item: Any) -> Option:
        ratio = member(item, "capacity", int), member(item, "window", int)
        worth = member(item, "priority", str, "high"), member(item, "weight", int, 1)
        return Option(member(item, "name", str), *ratio, *worth)

    def kind(item: Any) -> CarClass:
        label: Any = member(item, "label", object)
        ids = tuple(member(item, "vehicles", list, ()))
        limits = (limit(item, name) for name in ("earliest", "latest"))
        return CarClass(
            label, member(item, "demand", int), *car(item), ids, features(item), *limits
        )

    def limit(item: Any, name: str) -> int | date | None:
        if not isinstance(item.get(name), str):
            return member(item, name, int, None)
        day, when = dates.one_day(item[name]), dates.written_date(item[name], DAY_FIRST)
        return when.start if when and when.clock else day

    def shift(item: Any) -> Shift:
        texts: list[Any] = [member(item, key, str, None) for key in ("start", "end", "starts_on")]
        start, end, starts_on = texts
        day, name = dates.one_day(member(item, "day", str)), member(item, "name", str)
        breaks = tuple(member(item, "breaks", list, ()))
        return Shift(day, name, member(item, "cars", int), start, end, breaks, starts_on)

    def features(item: Any) -> tuple[str, ...]:
        return tuple(member(item, "features", list, ()))

    def rule(item: Any) -> Rule:
        name, when, phrase = (member(item, key, str) for key in ("name", "when", "rule"))
        return Rule(
            name,
            when,
            phrase,
            member(item, "positions", str, None),
            member(item, "priority", str, "must"),
            weight=member(item, "weight", int, 1),
            changeovers=member(item, "changeovers", list, ()),
            automaton=tabulation(item["automaton"]) if "automaton" in item else None,
        )

    def tabulation(item: Any) -> Tabulation:
        parts: list[Any] = [
            member(item, key, list) for key in ("columns", "values", "next", "cost")
        ]
        return Tabulation(*parts)

    def each(key: str, limit: str, make: Any) -> tuple:
        items, made = member(data, key, list, ()), []
        within_limit(limit, len(items))
        for index, item in enumerate(items):
            with located(place=f"{key}[{index}]"):
                made.append(make(item))
        return tuple(made)

    return Instance(
        name=member(data, "name", str),
        options=each("options", "options", option),
        classes=each("classes", "classes", kind),
        rule=member(data, "rule", str, "windows"),
        batch_limit=member(data, "batch_limit", int, None),
        previous=each("previous", "cars", lambda item: Car(*car(item), features(item))),
        objectives=tuple(member(data, "objectives", list, ())),
        given_order=tuple(member(data, "given_order", list, ())),
        open_batch=member(data, "open_batch", int, 0),
        rules=each("rules", "rules", rule),
        features=features(data),
        built=member(data, "built", int, 0),
        colour_weight=member(data, "colour_weight", int, 1),
        places=member(data, "places", int, None),
        shifts=each("shifts", "shifts", shift),
    )


def dumps(data: Any) -> str:
    """A line per top-level key: readable, without a line per car."""
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in data.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def load_result(path: PathLike) -> Result:
    """Reads a saved result, and rescores it. Only `cp.check` verifies its bounds.

    Args:
        path: The JSON file.

    Returns:
        The `Result`, with its instance.

    Raises:
        InputError: If the file is damaged, of a later format, or its costs are not those of its
            cars.
    """
    with located(path):
        return result_from_json(parse(Source.open(path)))


def result_from_json(data: Any) -> Result:
    require_format(data, LATEST_FORMAT, "result")
    instance = instance_from_json(member(data, "problem", dict))
    sequence, vehicles = member(data, "sequence", list), member(data, "vehicles", list, None)
    bounds = {name: member(member(data, "bounds", dict), name, int) for name in instance.objectives}
    history = [
        Improvement(
            seconds_in(event),
            member(event, "cost", int),
            member(event, "lower_bound", int),
            member(event, "kind", str),
            member(event, "source", str),
        )
        for event in member(data, "history", list, [])
    ]
    result = Result(
        instance=instance,
        sequence=sequence,
        costs=costs(instance, sequence),
        bounds=bounds,
        seconds=seconds_in(data),
        solver=member(data, "solver", str),
        interrupted=data.get("status") == "interrupted",
        vehicles=vehicles,
        certificate=member(data, "certificate", dict, {}),
        history=history,
        details={key: value for key, value in data.items() if key not in _DERIVED_KEYS},
    )
    if was_misread(data, instance):
        no_bounds = dict.fromkeys(instance.objectives, 0)
        return replace(result, bounds=no_bounds, certificate={}, history=[], details={})
    try:
        is_whole = (result.cost, result.lower_bound) == (data.get("cost"), data.get("lower_bound"))
    except (LookupError, TypeError, AttributeError):  # Its certificate is damaged.
        is_whole = False
    if not is_whole:
        raise InputError("its cost or its bound does not match its contents: run `carseq check`")
    return result


def was_misread(data: dict[str, Any], instance: Instance) -> bool:
    """Whether the problem in a saved answer meant something else to the release that saved it,
    because a fault has been mended since. If so it warns, and the answer's bounds are void."""
    if data.get("instance_hash", instance.fingerprint) == instance.fingerprint:
        return False
    warnings.warn(
        f"the saved answer for {quoted(instance.name)} rests on another reading of its problem "
        "than this release has: its plan is scored anew, and its bounds are dropped",
        InputWarning,
        stacklevel=2,
    )
    return True


def seconds_in(data: Any) -> float:
    seconds = member(data, "seconds", object)
    if not isinstance(seconds, int | float) or not 0 <= seconds < 1e12:
        raise InputError("'seconds' must be a time")
    return seconds
