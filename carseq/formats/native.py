"""Reading our own JSON files: instances, of which they hold everything, and results."""

import json
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import date
from typing import Any

from carseq.cars import Car, CarClass, Option, whole, with_empty_places
from carseq.day.parts import Part
from carseq.day.past import BuiltCar, Past
from carseq.errors import InputError, InputWarning, located, quoted
from carseq.formats.jsonfile import member, parse, require_format
from carseq.formats.source import PathLike, Source
from carseq.instance_json import LATEST_FORMAT
from carseq.machine.limits import within_limit
from carseq.model import Instance
from carseq.result import Improvement, Result
from carseq.rules.rule import Rule
from carseq.rules.shifts import Begun, Shift
from carseq.rules.tabulation import Tabulation
from carseq.scoring import costs
from carseq.sequences import to_classes, to_labels
from carseq.values import dates
from carseq.values.hints import DAY_FIRST

# The keys that a saved result has of itself. Any other key is one of the solver's details.
_RESULT_KEYS = {
    "format",
    "instance",
    "objective",
    "status",
    "cost",
    "lower_bound",
    "costs",
    "bounds",
    "seconds",
    "solver",
    "sequence",
    "vehicles",
    "certificate",
    "history",
    "instance_hash",
    "problem",
    "deferred",
    "shifts",
    "late",
    "why",
    "empty",
}
_MOST_SECONDS = 1e12  # No run takes this long, so a time beyond it shows a damaged file.


def instance_from_json(data: Any) -> Instance:
    """Builds an instance from the JSON data that `instance_to_json` gives."""
    require_format(data, LATEST_FORMAT, "instance")
    return Instance(
        name=member(data, "name", str),
        options=_read_list(data, "options", _option, limit="options"),
        classes=_read_list(data, "classes", _car_class, limit="classes"),
        rule=member(data, "rule", str, "windows"),
        batch_limit=member(data, "batch_limit", int, None),
        previous=_read_list(data, "previous", _previous_car, limit="cars"),
        objectives=tuple(member(data, "objectives", list, ())),
        given_order=tuple(member(data, "given_order", list, ())),
        open_batch=member(data, "open_batch", int, 0),
        rules=_read_list(data, "rules", _rule, limit="rules"),
        features=_features(data),
        built=member(data, "built", int, 0),
        colour_weight=member(data, "colour_weight", int, 1),
        places=member(data, "places", int, None),
        shifts=_read_list(data, "shifts", _shift, limit="shifts"),
        parts=_read_list(data, "parts", _part, limit="rows of parts"),
        empty_places=data.get("empty_places"),
        past=past_from_json(data["past"]) if data.get("past") else None,
    )


def _part(item: Any) -> Part:
    arrives: Any = member(item, "arrives", str, None)  # `Part` reads the text.
    name, when = member(item, "name", str), member(item, "when", str)
    return Part(name, when, member(item, "quantity", int), arrives, member(item, "per_car", int, 1))


def past_from_json(data: Any) -> Past:
    """From an instance's key `past`."""

    def built_car(item: Any) -> BuiltCar:
        day = member(item, "day", str, None)
        id_, shift = member(item, "id", str, None), member(item, "shift", str, None)
        return BuiltCar(id_, dates.one_day(day) if day else None, shift, _previous_car(item))

    def counts(values: Iterable[object]) -> tuple[int, ...]:
        return tuple(whole(value, "a number in the past") for value in values)

    saved, begun = member(data, "begun", dict, None), None
    if saved is not None:
        numbers = counts(member(saved, name, int) for name in ("gone", "now_in_the_table"))
        begun = Begun(counts(member(saved, "built", list)), *numbers)
    used = member(data, "parts_used", dict, {})
    return Past(
        cars=_read_list(data, "cars", built_car, limit="cars"),
        begun=begun,
        parts_used=tuple(zip(used, counts(used.values()), strict=True)),
        not_reached=tuple(map(str, member(data, "not_reached", list, []))),
    )


def _read_list(data: Any, key: str, read_item: Callable[[Any], Any], limit: str) -> tuple:
    """Reads each item of the list under a key. `limit` names the size limit on its length."""
    items = member(data, key, list, ())
    within_limit(limit, len(items))
    found = []
    for index, item in enumerate(items):
        with located(place=f"{key}[{index}]"):
            found.append(read_item(item))
    return tuple(found)


def _option(item: Any) -> Option:
    capacity = member(item, "capacity", int)
    window = member(item, "window", int)
    priority = member(item, "priority", str, "high")
    weight = member(item, "weight", int, 1)
    return Option(member(item, "name", str), capacity, window, priority, weight)


def _car_class(item: Any) -> CarClass:
    label: Any = member(item, "label", object)
    vehicles = tuple(member(item, "vehicles", list, ()))
    return CarClass(
        label=label,
        demand=member(item, "demand", int),
        options=tuple(member(item, "options", list)),
        colour=member(item, "colour", str, None),
        vehicles=vehicles,
        features=_features(item),
        earliest=_limit(item, "earliest"),
        latest=_limit(item, "latest"),
    )


def _previous_car(item: Any) -> Car:
    return Car(
        options=tuple(member(item, "options", list)),
        colour=member(item, "colour", str, None),
        features=_features(item),
    )


def _features(item: Any) -> tuple[str, ...]:
    return tuple(member(item, "features", list, ()))


def _limit(item: Any, name: str) -> int | date | None:
    """A class's earliest or latest place: a position, a day, or a day with a time."""
    text = item.get(name)
    if not isinstance(text, str):
        return member(item, name, int, None)
    day = dates.one_day(text)
    when = dates.written_date(text, DAY_FIRST)
    return when.start if when and when.clock else day


def _shift(item: Any) -> Shift:
    # These three stay texts here, and `Shift` reads them.
    start: Any = member(item, "start", str, None)
    end: Any = member(item, "end", str, None)
    starts_on: Any = member(item, "starts_on", str, None)
    day = dates.one_day(member(item, "day", str))
    name = member(item, "name", str)
    breaks = tuple(member(item, "breaks", list, ()))
    return Shift(day, name, member(item, "cars", int), start, end, breaks, starts_on)


def _rule(item: Any) -> Rule:
    return Rule(
        name=member(item, "name", str),
        when=member(item, "when", str),
        rule=member(item, "rule", str),
        positions=member(item, "positions", str, None),
        priority=member(item, "priority", str, "must"),
        weight=member(item, "weight", int, 1),
        changeovers=member(item, "changeovers", list, ()),
        automaton=_tabulation(item["automaton"]) if "automaton" in item else None,
    )


def _tabulation(item: Any) -> Tabulation:
    parts: list[Any] = [member(item, key, list) for key in ("columns", "values", "next", "cost")]
    return Tabulation(*parts)


def dumps(data: Any) -> str:
    """The data as JSON with a line for each top-level key: readable, without a line per car."""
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
    """Builds a result from its JSON data, and refuses one whose cost or bound does not add up."""
    require_format(data, LATEST_FORMAT, "result")
    instance = instance_from_json(member(data, "problem", dict))
    empty_labels = to_labels(instance, to_classes(instance, instance.empty_names))
    empty = member(data, "empty", list, [])
    if len(empty) != instance.empty:
        raise InputError(f"it has {len(empty)} empty places, and its problem has {instance.empty}")
    sequence = with_empty_places(member(data, "sequence", list), empty, empty_labels)
    vehicles = member(data, "vehicles", list, None)
    bounds = {name: member(member(data, "bounds", dict), name, int) for name in instance.objectives}
    history = [_improvement(event) for event in member(data, "history", list, [])]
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
        details={key: value for key, value in data.items() if key not in _RESULT_KEYS},
        saves_reasons="why" in data,
    )
    if was_misread(data, instance):
        no_bounds = dict.fromkeys(instance.objectives, 0)
        return replace(result, bounds=no_bounds, certificate={}, history=[], details={})
    if not _matches_saved_figures(result, data):
        raise InputError("its cost or its bound does not match its contents: run `carseq check`")
    return result


def _improvement(event: Any) -> Improvement:
    return Improvement(
        seconds_in(event),
        member(event, "cost", int),
        member(event, "lower_bound", int),
        member(event, "kind", str),
        member(event, "source", str),
    )


def _matches_saved_figures(result: Result, data: dict[str, Any]) -> bool:
    """Whether the result's cost and bound, worked out anew, are those that the file states."""
    try:
        return (result.cost, result.lower_bound) == (data.get("cost"), data.get("lower_bound"))
    except (LookupError, TypeError, AttributeError):  # The certificate is damaged.
        return False


def was_misread(data: dict[str, Any], instance: Instance) -> bool:
    """Whether the problem in a saved answer meant something else to the release that saved it.

    That happens when a fault in a reader has been mended since. The answer's bounds are then void,
    and this function warns of it.
    """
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
    """The time under the key "seconds" of a JSON object."""
    seconds = member(data, "seconds", object)
    if not isinstance(seconds, int | float) or not 0 <= seconds < _MOST_SECONDS:
        raise InputError("'seconds' must be a time")
    return seconds
