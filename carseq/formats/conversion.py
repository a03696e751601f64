"""Writing an instance in another format, without dropping anything silently."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from carseq.cars import Car, CarClass
from carseq.errors import InputError, located
from carseq.formats import native, notation
from carseq.formats.books import orderbook
from carseq.formats.output import TARGETS, write_atomically
from carseq.formats.plans.rows import Rows
from carseq.formats.research import csplib, minizinc
from carseq.formats.sheets.writing import Tab, csv_bytes, workbook_bytes
from carseq.formats.source import PathLike
from carseq.instance_json import instance_to_json
from carseq.model import Instance
from carseq.names import key
from carseq.rules.conditions import Feature
from carseq.sequences import to_vehicles
from carseq.terms.objectives import HIGH, MUST


def write(
    instance: Instance, path: PathLike, *, to: str | None = None, lossy: bool = False
) -> list[str]:
    """Saves an instance in another format.

    Args:
        instance: The day.
        path: The file. A CSV book's ratios, rules and shifts go to files beside it.
        to: "csplib", "dzn", "json", "csv" or "xlsx". By default the extension tells.
        lossy: Whether to go on if the format cannot hold all of the instance.

    Returns:
        What was lost, in words.

    Raises:
        InputError: If something would be lost without `lossy`, or the file cannot be written.
    """
    return save(instance, Path(path), to, lossy)[1]


def save(
    instance: Instance, path: Path, to: str | None, lossy: bool
) -> tuple[list[Path], list[str]]:
    """The files that were written, and what was lost."""
    with located(path):
        target = to or TARGETS.get(path.suffix.lower(), "")
        if target not in TARGETS.values():
            raise InputError(f"unknown format: use one of the extensions {', '.join(TARGETS)}")
        lost = losses(instance, target)
        if lost and not lossy:
            raise InputError(
                f"this format cannot hold the instance's {', '.join(lost)}. "
                "Use .json, which holds everything, or allow the loss with --lossy"
            )
    written = [write_atomically(path, _WRITERS[target](instance))]
    if target == "csv":
        ratios = csv_bytes(_ratio_rows(instance))
        written.append(write_atomically(orderbook.sidecar(written[0]), ratios))
        if instance.rules:
            rules = csv_bytes(_rule_rows(instance))
            written.append(write_atomically(orderbook.sidecar(written[0], "rules"), rules))
        if instance.shifts:
            shifts = csv_bytes(_shift_rows(instance))
            written.append(write_atomically(orderbook.sidecar(written[0], "shifts"), shifts))
        for rows in list(_changeover_tabs(instance).values())[:1]:
            beside = orderbook.sidecar(written[0], "changeovers")
            written.append(write_atomically(beside, csv_bytes(rows)))
    return written, lost


def losses(instance: Instance, target: str) -> list[str]:
    if target == "json":
        return []
    plain = target in ("csplib", "dzn")
    labels = [kind.label for kind in instance.classes]
    numbered = labels in (list(range(len(labels))), list(range(1, len(labels) + 1)))
    default_objectives = (
        (MUST,) * (MUST in instance.objectives) + (HIGH,)
        if plain
        else replace(instance, objectives=()).objectives
    )
    default_rule = "windows" if plain else orderbook.default_rule(instance)
    lost = {
        "colours": plain and instance.colour_names,
        "vehicle ids": plain and instance.names_vehicles,
        "priorities": plain and any(option.priority != "high" for option in instance.options),
        "weights": instance.is_weighted if plain else instance.colour_weight > 1,
        "changeover tables": target == "csv" and len(_changeover_tabs(instance)) > 1,
        "option names": plain
        and any(o.name != f"option {j}" for j, o in enumerate(instance.options, 1)),
        "class labels": (target == "dzn" and not numbered)
        or (target == "csplib" and not csplib.can_label(instance)),
        "batch limit": target != "xlsx" and instance.batch_limit,
        "previous cars": target != "xlsx" and instance.previous,
        "order of objectives": target != "xlsx" and instance.objectives != default_objectives,
        "counting rule": target != "xlsx" and instance.rule != default_rule,
        "open batch": instance.open_batch or instance.built,
        "number of places": instance.backlog
        and (plain or not instance.calendar or instance.cars < instance.calendar.places),
        "shifts": plain and instance.shifts,
        "rules": plain and instance.has_rules,
        "automata": not plain and any(rule.automaton for rule in instance.rules),
        "capacities above their windows": not plain
        and any(o.capacity > o.window for o in instance.options),
    }
    return [what for what, applies in lost.items() if applies]


def _ratio_rows(instance: Instance) -> Rows:
    """Two columns for a ratio, so that no spreadsheet takes it for a date."""
    rows = (
        [o.name, min(o.capacity, o.window), o.window, o.priority, o.weight]
        for o in instance.options
    )
    return _weighed(instance, [["option", "capacity", "window", "priority", "weight"], *rows])


def _rule_rows(instance: Instance) -> Rows:
    """Positions have no dash, or a spreadsheet would take them for a date."""
    rows: Rows = [["name", "when", "rule", "positions", "priority", "weight"]]
    tables = iter(
        ["changeovers", *(f"changeovers in {tab}" for tab in list(_changeover_tabs(instance))[1:])]
    )
    for rule in instance.rules:
        if rule.automaton:
            continue
        phrase = next(tables) if rule.changeovers else rule.rule
        positions = re.sub(r"^(\d+)-(?=\d+$)", r"\1 to ", str(rule.positions or ""))
        rows.append([rule.name, rule.when, phrase, positions, rule.priority, rule.weight])
    return _weighed(instance, rows)


def _shift_rows(instance: Instance) -> Rows:
    rows: Rows = [["day", "shift", "start", "end", "cars", "breaks"]]
    for shift in instance.shifts:
        start, end = (clock and f"{clock:%H:%M}" for clock in (shift.start, shift.end))
        if shift.starts_on:
            start = f"{shift.starts_on} {start}"
        breaks = "; ".join(f"{pause:%H:%M}-{resume:%H:%M}" for pause, resume in shift.breaks)
        rows.append([shift.day, shift.name, start, end, shift.cars, breaks])
    has_breaks = any(shift.breaks for shift in instance.shifts)
    return rows if has_breaks else [row[:-1] for row in rows]


def _weighed(instance: Instance, rows: Rows) -> Rows:
    """The last column, that of the weights, is only for a day that has any."""
    return rows if instance.is_weighted else [row[:-1] for row in rows]


def _changeover_tabs(instance: Instance) -> dict[str, Rows]:
    tabs: dict[str, Rows] = {}
    for number, rule in enumerate((rule for rule in instance.rules if rule.changeovers), 1):
        costs = {entry[:2]: entry.cost for entry in rule.changeovers}
        names = list(dict.fromkeys(name for pair in costs for name in pair))
        rows = ([a, *(costs.get((a, b), 0) for b in names)] for a in names)
        tabs["changeovers" if number == 1 else f"table {number}"] = [["from \\ to", *names], *rows]
    return tabs


class _CarColumns:
    """A car's colour, options, limits of position, and a column for what the rules pick it by."""

    def __init__(self, instance: Instance) -> None:
        self._colour = ["colour"] * bool(instance.colour_names)
        self._limits = ["earliest", "latest"] * instance.limits_positions
        self.header: list[object] = [
            *self._colour,
            *(o.name for o in instance.options),
            *self._limits,
        ]
        taken = {key(str(name)) for name in ("id", "color", *self.header)}
        texts = [*instance.features, *(text for k in instance.classes for text in k.features)]
        named = (Feature.of(text).name for text in texts)
        self._ruled = {key(name): name for name in named if key(name) not in taken}
        self.header += self._ruled.values()
        features = list(map(Feature.of, texts))
        stated = (feature for rule in instance.rules for feature in rule.features)
        self._whole = {key(feature.name) for feature in stated if feature.needs_cells}
        noes = (f for f in features if f.value and notation.is_mark(f.value))
        self._yes_if_silent = {key(f.name) for f in noes if not notation.mark(f.value or "", "")}

    def cells(self, car: Car | CarClass) -> list[object]:
        said: dict[str, list[str]] = {name: [] for name in self._ruled}
        for feature in map(Feature.of, car.features):
            said.get(key(feature.name), []).append(feature.value or "x")
        limits = (getattr(car, name, None) for name in self._limits)
        colour = [car.colour] * bool(self._colour)
        ruled = (self._cell(name, own) for name, own in said.items())
        return [*colour, *map(int, car.options), *limits, *ruled]

    def _cell(self, name: str, said: list[str]) -> str:
        if name in self._whole:  # The car's own cell comes first.
            return "".join(said[:1])
        if not said:
            return "1" if name in self._yes_if_silent else ""
        return said[0] if all(map(notation.is_mark, said)) else "; ".join(said)


def _order_rows(instance: Instance) -> Rows:
    kinds, columns = instance.classes, _CarColumns(instance)
    if not instance.names_vehicles:
        rows = ([str(kind.label), kind.demand, *columns.cells(kind)] for kind in kinds)
        return [["id", "quantity", *columns.header], *rows]
    sequence = np.array(instance.given_order or np.repeat(np.arange(len(kinds)), instance.demand))
    cars = zip(to_vehicles(instance, sequence), sequence, strict=True)
    return [
        ["id", *columns.header],
        *([id_, *columns.cells(kinds[c])] for id_, c in cars),
    ]


def tabs_of(instance: Instance) -> dict[str, Rows]:
    settings: Rows = [
        ["setting", "value"],
        ["rule", instance.rule],
        ["objectives", ", ".join(instance.objectives)],
    ]
    settings += [["batch limit", instance.batch_limit]] if instance.batch_limit else []
    tabs = {"orders": _order_rows(instance), "ratios": _ratio_rows(instance), "settings": settings}
    if instance.rules:
        tabs |= {"rules": _rule_rows(instance), **_changeover_tabs(instance)}
    if instance.shifts:
        tabs["shifts"] = _shift_rows(instance)
    if instance.previous:
        columns = _CarColumns(instance)
        rows = ([k, *columns.cells(car)] for k, car in enumerate(instance.previous, 1))
        tabs["previous"] = [["position", *columns.header], *rows]
    return tabs


def workbook_of(tabs: dict[str, Rows]) -> bytes:
    return workbook_bytes({name: Tab(rows) for name, rows in tabs.items()})


_WRITERS: dict[str, Callable[[Instance], str | bytes]] = {
    "csplib": csplib.write,
    "dzn": minizinc.write,
    "json": lambda instance: native.dumps(instance_to_json(instance)),
    "csv": lambda instance: csv_bytes(_order_rows(instance)),
    "xlsx": lambda instance: workbook_of(tabs_of(instance)),
}
