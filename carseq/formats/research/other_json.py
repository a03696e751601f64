"""The JSON data of PyCSP3 and of CPMpy."""

import re
from typing import Any

from carseq.cars import CarClass, whole
from carseq.errors import InputError, located
from carseq.formats import notation
from carseq.formats.jsonfile import member
from carseq.formats.research.declarations import Declarations
from carseq.formats.source import Source
from carseq.machine.limits import within_limit
from carseq.model import Instance


def refuse_xcsp3(source: Source) -> None:
    packed = source.path.name.lower().endswith((".xml.lzma", ".xml.xz"))
    if packed or re.search(r"<instance\b[^>]{0,200}XCSP3", source.text[:10_000], re.IGNORECASE):
        raise InputError(
            "an XCSP3 file is a model, and not data. We read the JSON that PyCSP3 makes it from: "
            "the file given to CarSequencing.py as -data, with the keys 'classes' and 'limits'"
        )


def pycsp3(data: dict[str, Any], name: str) -> Instance:
    limits, classes = member(data, "limits", list), member(data, "classes", list)
    within_limit("options", len(limits))
    within_limit("classes", len(classes))
    with located(place="limits"):
        ratios = ([member(limit, part, int) for limit in limits] for part in ("num", "den"))
        options = notation.numbered_options(*ratios)
    kinds = []
    for label, kind in enumerate(classes):
        with located(place=f"classes[{label}]"):
            needs = tuple(member(kind, "options", list))
            if len(needs) != len(options):
                raise InputError(f"it has {len(needs)} options, and {len(options)} have a ratio")
            kinds.append(CarClass(label, member(kind, "demand", int), needs))
    return Instance(name, options, tuple(kinds))


def cpmpy(data: dict[str, Any], name: str) -> Instance:
    options = member(data, "n_options", int)
    return _declared(data, name, options, "n_cars_p_class capacity blocks options")


def slots(data: dict[str, Any], name: str) -> Instance:
    """The layout of CPMpy's examples, which need not state its sizes."""
    with located(place=name):
        demand, options = member(data, "demand", list), len(member(data, "at_most", list))
        cars = sum(whole(count, "each demand") for count in demand)
    sizes = {"n_cars": cars, "n_options": options, "n_classes": len(demand)}
    return _declared(sizes | data, name, options, "demand at_most per_slots requires")


def _declared(data: dict[str, Any], name: str, options: int, keys: str) -> Instance:
    demand, capacities, windows, needs = keys.split()
    rows = member(data, needs, list)
    if not all(isinstance(row, list) and len(row) == options for row in rows):
        raise InputError(f"each class needs a list of {options} options", f"{name}, {needs!r}")
    declared = Declarations()
    for key, value in data.items():
        if value is rows:
            value = [int(flag) if isinstance(flag, bool) else flag for row in rows for flag in row]
        declared.add(key, value, f"{name}, {key!r}")
    sizes = ("n_cars", "n_options", "n_classes")
    with located(place=name):
        return declared.instance(name, sizes, demand, (capacities, windows), needs, 0)
