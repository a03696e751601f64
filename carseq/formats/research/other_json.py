"""The JSON data of PyCSP3 and of CPMpy."""

from typing import Any

from carseq.errors import InputError, located
from carseq.formats import values
from carseq.formats.jsonfile import member
from carseq.formats.research.declarations import Declarations
from carseq.limits import within_limit
from carseq.model import CarClass, Instance


def pycsp3(data: dict[str, Any], name: str) -> Instance:
    limits, classes = member(data, "limits", list), member(data, "classes", list)
    within_limit("options", len(limits))
    within_limit("classes", len(classes))
    with located(place="limits"):
        ratios = ([member(limit, part, int) for limit in limits] for part in ("num", "den"))
        options = values.numbered_options(*ratios)
    kinds = []
    for label, kind in enumerate(classes):
        with located(place=f"classes[{label}]"):
            needs = tuple(member(kind, "options", list))
            if len(needs) != len(options):
                raise InputError(f"it has {len(needs)} options, and {len(options)} have a ratio")
            kinds.append(CarClass(label, member(kind, "demand", int), needs))
    return Instance(name, options, tuple(kinds))


def cpmpy(data: dict[str, Any], name: str) -> Instance:
    rows, options = member(data, "options", list), member(data, "n_options", int)
    if not all(isinstance(row, list) and len(row) == options for row in rows):
        raise InputError(f"each class needs a list of {options} options", f"{name}, 'options'")
    declared = Declarations()
    for key, value in data.items():
        flat = [flag for row in rows for flag in row] if value is rows else value
        declared.add(key, flat, f"{name}, {key!r}")
    sizes = ("n_cars", "n_options", "n_classes")
    with located(place=name):
        return declared.instance(
            name, sizes, "n_cars_p_class", ("capacity", "blocks"), "options", 0
        )
