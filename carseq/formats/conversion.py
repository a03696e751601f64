"""Writing an instance in another format, without dropping anything silently."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from carseq.errors import InputError, located
from carseq.formats import native
from carseq.formats.books import orderbook
from carseq.formats.output import write_atomically
from carseq.formats.plans.rows import Rows
from carseq.formats.research import csplib, minizinc
from carseq.formats.sheets.writing import Tab, csv_bytes, workbook_bytes
from carseq.formats.source import PathLike
from carseq.instance_json import instance_to_json
from carseq.model import HIGH, Car, CarClass, Instance
from carseq.sequences import to_vehicles

TARGETS = {
    ".txt": "csplib",
    ".in": "csplib",
    ".dzn": "dzn",
    ".json": "json",
    ".csv": "csv",
    ".xlsx": "xlsx",
}


def write(
    instance: Instance, path: PathLike, *, to: str | None = None, lossy: bool = False
) -> list[str]:
    """Saves an instance, in the format that `to` or the extension names. Returns what was lost.

    Unless `lossy`, a format that cannot hold all of the instance is refused.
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
        if (lost := losses(instance, target)) and not lossy:
            raise InputError(
                f"this format cannot hold the instance's {', '.join(lost)}. "
                "Use .json, which holds everything, or allow the loss with --lossy"
            )
    written = [write_atomically(path, _WRITERS[target](instance))]
    if target == "csv":
        ratios = csv_bytes(_ratio_rows(instance))
        written.append(write_atomically(orderbook.sidecar(written[0]), ratios))
    return written, lost


def losses(instance: Instance, target: str) -> list[str]:
    if target == "json":
        return []
    plain = target in ("csplib", "dzn")
    labels = [kind.label for kind in instance.classes]
    numbered = labels in (list(range(len(labels))), list(range(1, len(labels) + 1)))
    default_objectives = (HIGH,) if plain else replace(instance, objectives=()).objectives
    default_rule = "windows" if plain else orderbook.default_rule(instance)
    lost = {
        "colours": plain and instance.colour_names,
        "vehicle ids": plain and instance.names_vehicles,
        "priorities": plain and any(option.priority == "low" for option in instance.options),
        "option names": plain
        and any(o.name != f"option {j}" for j, o in enumerate(instance.options, 1)),
        "class labels": (target == "dzn" and not numbered)
        or (target == "csplib" and not csplib.can_label(instance)),
        "batch limit": target != "xlsx" and instance.batch_limit,
        "previous cars": target != "xlsx" and instance.previous,
        "order of objectives": target != "xlsx" and instance.objectives != default_objectives,
        "counting rule": target != "xlsx" and instance.rule != default_rule,
        "open batch": instance.open_batch,
        "capacities above their windows": not plain
        and any(o.capacity > o.window for o in instance.options),
    }
    return [what for what, applies in lost.items() if applies]


def _ratio_rows(instance: Instance) -> Rows:
    """Two columns for a ratio, so that no spreadsheet takes it for a date."""
    rows = ([o.name, min(o.capacity, o.window), o.window, o.priority] for o in instance.options)
    return [["option", "capacity", "window", "priority"], *rows]


def _car_cells(instance: Instance, car: Car | CarClass) -> list[object]:
    return [*([car.colour] if instance.colour_names else []), *map(int, car.options)]


def _car_header(instance: Instance) -> list[object]:
    return [*(["colour"] if instance.colour_names else []), *(o.name for o in instance.options)]


def _order_rows(instance: Instance) -> Rows:
    kinds = instance.classes
    if not instance.names_vehicles:
        rows = ([str(kind.label), kind.demand, *_car_cells(instance, kind)] for kind in kinds)
        return [["id", "quantity", *_car_header(instance)], *rows]
    order = np.array(instance.given_order or np.repeat(np.arange(len(kinds)), instance.demand))
    cars = zip(to_vehicles(instance, order), order, strict=True)
    return [
        ["id", *_car_header(instance)],
        *([id_, *_car_cells(instance, kinds[c])] for id_, c in cars),
    ]


def _workbook(instance: Instance) -> bytes:
    settings: Rows = [
        ["setting", "value"],
        ["rule", instance.rule],
        ["objectives", ", ".join(instance.objectives)],
    ]
    settings += [["batch limit", instance.batch_limit]] if instance.batch_limit else []
    tabs = {"orders": _order_rows(instance), "ratios": _ratio_rows(instance), "settings": settings}
    if instance.previous:
        rows = ([k, *_car_cells(instance, car)] for k, car in enumerate(instance.previous, 1))
        tabs["previous"] = [["position", *_car_header(instance)], *rows]
    return workbook_bytes({name: Tab(rows) for name, rows in tabs.items()})


_WRITERS: dict[str, Callable[[Instance], str | bytes]] = {
    "csplib": csplib.write,
    "dzn": minizinc.write,
    "json": lambda instance: native.dumps(instance_to_json(instance)),
    "csv": lambda instance: csv_bytes(_order_rows(instance)),
    "xlsx": _workbook,
}
