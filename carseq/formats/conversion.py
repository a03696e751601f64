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
from carseq.formats.output import MODEL_TARGETS, TARGETS, write_atomically
from carseq.formats.plans.rows import Rows
from carseq.formats.research import csplib, minizinc
from carseq.formats.sheets.writing import Tab, csv_bytes, workbook_bytes
from carseq.formats.source import PathLike, sidecar
from carseq.instance_json import instance_to_json
from carseq.model import Instance
from carseq.names import key
from carseq.rules.conditions import Feature
from carseq.sequences import to_vehicles
from carseq.terms.objectives import HIGH, MUST
from carseq.values.when import When

# The researchers' formats, which hold nothing but ratios and classes.
_PLAIN_TARGETS = ("csplib", "dzn")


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
    _, lost = save(instance, Path(path), to, lossy)
    return lost


def save(
    instance: Instance, path: Path, to: str | None, lossy: bool
) -> tuple[list[Path], list[str]]:
    """Saves the instance as `write` does. Returns the files written, and what was lost."""
    with located(path):
        target = to or TARGETS.get(path.suffix.lower(), "")
        if target not in TARGETS.values():
            raise InputError(
                f"unknown format: use one of the extensions {', '.join(TARGETS)}. A whole model "
                f"({', '.join(MODEL_TARGETS)}) is written by convert, or by cp.write_model"
            )
        lost = losses(instance, target)
        if lost and not lossy:
            raise InputError(
                f"this format cannot hold the instance's {', '.join(lost)}. "
                "Use .json, which holds everything, or allow the loss with --lossy"
            )
    written = [write_atomically(path, _WRITERS[target](instance))]
    if target == "csv":
        written += _write_sidecars(instance, written[0])
    return written, lost


def _write_sidecars(instance: Instance, book: Path) -> list[Path]:
    """Writes a CSV book's other tables beside it, since a CSV file holds only one table."""
    written = []

    def write_table(holds: str, rows: Rows) -> None:
        written.append(write_atomically(sidecar(book, holds), csv_bytes(rows)))

    write_table("ratios", _ratio_rows(instance))
    if instance.rules:
        write_table("rules", _rule_rows(instance))
    if instance.shifts:
        write_table("shifts", _shift_rows(instance))
    if instance.parts:
        write_table("parts", _part_rows(instance))
    changeover_tables = list(_changeover_tabs(instance).values())
    if changeover_tables:
        write_table("changeovers", changeover_tables[0])
    return written


def losses(instance: Instance, target: str) -> list[str]:
    """Names each part of the instance that the target format cannot hold."""
    if target == "json":
        return []
    is_plain = target in _PLAIN_TARGETS
    lacks_settings = target != "xlsx"  # Only a workbook has sheets for settings and previous cars.
    options = instance.options
    default_objectives = _default_objectives(instance, is_plain)
    default_rule = "windows" if is_plain else orderbook.default_rule(instance)
    is_lost = {
        "colours": is_plain and instance.colour_names,
        "vehicle ids": is_plain and instance.names_vehicles,
        "priorities": is_plain and any(option.priority != "high" for option in options),
        "weights": instance.is_weighted if is_plain else instance.colour_weight > 1,
        "changeover tables": target == "csv" and len(_changeover_tabs(instance)) > 1,
        "option names": is_plain and _has_named_options(instance),
        "class labels": _loses_labels(instance, target),
        "batch limit": lacks_settings and instance.batch_limit,
        "previous cars": lacks_settings and instance.previous,
        "order of objectives": lacks_settings and instance.objectives != default_objectives,
        "counting rule": lacks_settings and instance.rule != default_rule,
        "open batch": instance.open_batch or instance.built,
        "number of places": _loses_places(instance, is_plain),
        "shifts": is_plain and instance.shifts,
        "past": instance.past,
        "empty places": instance.empty or (lacks_settings and instance.empty_places is not None),
        "rules": is_plain and instance.has_rules,
        "automata": not is_plain and any(rule.automaton for rule in instance.rules),
        "capacities above their windows": (
            not is_plain and any(option.capacity > option.window for option in options)
        ),
    }
    return [what for what, applies in is_lost.items() if applies]


def _part_rows(instance: Instance) -> Rows:
    rows: Rows = [["part", "when", "quantity", "arrives", "per car"]]
    for part in instance.parts:
        arrives = str(When.of(part.arrives)) if part.arrives else None
        rows.append([part.name, part.when, part.quantity, arrives, part.per_car])
    return rows


def _default_objectives(instance: Instance, is_plain: bool) -> tuple[str, ...]:
    """The objectives that the instance has when a file that does not list them is read back."""
    if not is_plain:
        return replace(instance, objectives=()).objectives
    return (MUST, HIGH) if MUST in instance.objectives else (HIGH,)


def _has_named_options(instance: Instance) -> bool:
    """Whether an option has another name than the one that its number gives it."""
    numbered = enumerate(instance.options, 1)
    return any(option.name != f"option {number}" for number, option in numbered)


def _loses_labels(instance: Instance, target: str) -> bool:
    if target == "csplib":
        return not csplib.can_label(instance)
    if target == "dzn":
        labels = [car_class.label for car_class in instance.classes]
        from_zero = list(range(len(labels)))
        from_one = list(range(1, len(labels) + 1))
        return labels not in (from_zero, from_one)
    return False


def _loses_places(instance: Instance, is_plain: bool) -> bool:
    """Whether the line has fewer places than there are orders, and no table of shifts says so."""
    if not instance.backlog:
        return False
    return is_plain or not instance.calendar or instance.cars < instance.calendar.places


def _ratio_rows(instance: Instance) -> Rows:
    """The table of ratios. A ratio takes two columns, so that no spreadsheet sees a date in it."""
    rows: Rows = [["option", "capacity", "window", "priority", "weight"]]
    for option in instance.options:
        capacity = min(option.capacity, option.window)
        rows.append([option.name, capacity, option.window, option.priority, option.weight])
    return rows if instance.is_weighted else _without_last_column(rows)


def _rule_rows(instance: Instance) -> Rows:
    """The table of rules. A rule that was made from an automaton has no row."""
    rows: Rows = [["name", "when", "rule", "positions", "priority", "weight"]]
    further_tabs = list(_changeover_tabs(instance))[1:]
    changeover_phrases = iter(["changeovers", *(f"changeovers in {tab}" for tab in further_tabs)])
    for rule in instance.rules:
        if rule.automaton:
            continue
        phrase = next(changeover_phrases) if rule.changeovers else rule.rule
        # `1-12` becomes `1 to 12`, or a spreadsheet would take it for a date.
        positions = re.sub(r"^(\d+)-(?=\d+$)", r"\1 to ", str(rule.positions or ""))
        rows.append([rule.name, rule.when, phrase, positions, rule.priority, rule.weight])
    return rows if instance.is_weighted else _without_last_column(rows)


def _shift_rows(instance: Instance) -> Rows:
    rows: Rows = [["day", "shift", "start", "end", "cars", "breaks"]]
    for shift in instance.shifts:
        start = f"{shift.start:%H:%M}" if shift.start else None
        end = f"{shift.end:%H:%M}" if shift.end else None
        if shift.starts_on:
            start = f"{shift.starts_on} {start}"
        breaks = "; ".join(f"{pause:%H:%M}-{resume:%H:%M}" for pause, resume in shift.breaks)
        rows.append([shift.day, shift.name, start, end, shift.cars, breaks])
    has_breaks = any(shift.breaks for shift in instance.shifts)
    return rows if has_breaks else _without_last_column(rows)


def _without_last_column(rows: Rows) -> Rows:
    return [row[:-1] for row in rows]


def _changeover_tabs(instance: Instance) -> dict[str, Rows]:
    """The table of each rule of changeovers, by the name of its sheet."""
    tabs: dict[str, Rows] = {}
    rules = [rule for rule in instance.rules if rule.changeovers]
    for number, rule in enumerate(rules, 1):
        costs = {(entry.earlier, entry.later): entry.cost for entry in rule.changeovers}
        values = list(dict.fromkeys(value for pair in costs for value in pair))
        rows: Rows = [["from \\ to", *values]]
        for earlier in values:
            rows.append([earlier, *(costs.get((earlier, later), 0) for later in values)])
        tabs["changeovers" if number == 1 else f"table {number}"] = rows
    return tabs


class _CarColumns:
    """The columns that describe a car in a book.

    They are its colour, its options, its earliest and latest position, and the features by which
    rules pick it. The features `market = UK` and `market = US` share the column `market`.
    """

    def __init__(self, instance: Instance) -> None:
        self._has_colour = bool(instance.colour_names)
        self._limits = ["earliest", "latest"] if instance.limits_positions else []
        self.header: list[object] = ["colour"] if self._has_colour else []
        self.header += [option.name for option in instance.options]
        self.header += self._limits

        texts = list(instance.features)
        for car_class in instance.classes:
            texts += car_class.features
        features = [Feature.of(text) for text in texts]
        taken = {key(str(name)) for name in ("id", "color", *self.header)}
        # The name of each column of features, by its key.
        self._feature_columns = {
            key(feature.name): feature.name
            for feature in features
            if key(feature.name) not in taken
        }
        self.header += self._feature_columns.values()

        # Rules compare, add up or group by the cells of these columns.
        self._value_columns: set[str] = set()
        for rule in instance.rules:
            self._value_columns |= {key(one.name) for one in rule.features if one.needs_cells}
        # A blank reads as no. So where `towbar = no` is a feature, the other cars need a yes.
        self._yes_if_silent = {key(feature.name) for feature in features if _says_no(feature)}

    def cells(self, car: Car | CarClass) -> list[object]:
        """The car's cell in each column of the header."""
        values: dict[str, list[str]] = {column: [] for column in self._feature_columns}
        for feature in map(Feature.of, car.features):
            column = key(feature.name)
            if column in values:
                values[column].append(feature.value or "x")
        cells: list[object] = [car.colour] if self._has_colour else []
        cells += map(int, car.options)
        cells += [getattr(car, name, None) for name in self._limits]
        cells += [self._feature_cell(column, own) for column, own in values.items()]
        return cells

    def _feature_cell(self, column: str, values: list[str]) -> str:
        if column in self._value_columns:
            # The car's own cell comes first among its features of that column.
            return values[0] if values else ""
        if not values:
            return "1" if column in self._yes_if_silent else ""
        if all(map(notation.is_mark, values)):
            return values[0]
        return "; ".join(values)


def _says_no(feature: Feature) -> bool:
    """Whether the feature's value is a mark for no, as in `towbar = no`."""
    if not feature.value or not notation.is_mark(feature.value):
        return False
    return not notation.mark(feature.value, "")


def _order_rows(instance: Instance) -> Rows:
    """The table of orders: a row for each vehicle if they have ids, and else for each class."""
    classes = instance.classes
    columns = _CarColumns(instance)
    rows: Rows
    if instance.names_vehicles:
        class_by_class = np.repeat(np.arange(len(classes)), instance.demand)
        sequence = np.array(instance.given_order or class_by_class)
        rows = [["id", *columns.header]]
        for vehicle_id, index in zip(to_vehicles(instance, sequence), sequence, strict=True):
            rows.append([vehicle_id, *columns.cells(classes[index])])
    else:
        rows = [["id", "quantity", *columns.header]]
        for car_class in classes:
            rows.append([str(car_class.label), car_class.demand, *columns.cells(car_class)])
    return rows


def _setting_rows(instance: Instance) -> Rows:
    rows: Rows = [
        ["setting", "value"],
        ["rule", instance.rule],
        ["objectives", ", ".join(instance.objectives)],
    ]
    if instance.batch_limit:
        rows.append(["batch limit", instance.batch_limit])
    if instance.empty_places is not None:
        rows.append(["empty places", instance.empty_places])
    return rows


def _previous_rows(instance: Instance) -> Rows:
    columns = _CarColumns(instance)
    rows: Rows = [["position", *columns.header]]
    for position, car in enumerate(instance.previous, 1):
        rows.append([position, *columns.cells(car)])
    return rows


def tabs_of(instance: Instance) -> dict[str, Rows]:
    """The instance as the sheets of an order book: the rows of each, by its name."""
    tabs = {
        "orders": _order_rows(instance),
        "ratios": _ratio_rows(instance),
        "settings": _setting_rows(instance),
    }
    if instance.rules:
        tabs["rules"] = _rule_rows(instance)
        tabs |= _changeover_tabs(instance)
    if instance.shifts:
        tabs["shifts"] = _shift_rows(instance)
    if instance.parts:
        tabs["parts"] = _part_rows(instance)
    if instance.previous:
        tabs["previous"] = _previous_rows(instance)
    return tabs


def workbook_of(tabs: dict[str, Rows]) -> bytes:
    """The bytes of an xlsx file with these sheets."""
    return workbook_bytes({name: Tab(rows) for name, rows in tabs.items()})


_WRITERS: dict[str, Callable[[Instance], str | bytes]] = {
    "csplib": csplib.write,
    "dzn": minizinc.write,
    "json": lambda instance: native.dumps(instance_to_json(instance)),
    "csv": lambda instance: csv_bytes(_order_rows(instance)),
    "xlsx": lambda instance: workbook_of(tabs_of(instance)),
}
