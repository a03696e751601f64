"""The JSON data of PyCSP3 and of CPMpy."""

import re
from typing import Any

from carseq.cars import CarClass, whole
from carseq.errors import InputError, located
from carseq.formats import notation
from carseq.formats.jsonfile import member
from carseq.formats.research.declarations import Declarations, PartNames
from carseq.formats.source import Source
from carseq.machine.limits import within_limit
from carseq.model import Instance

_CPMPY_KEYS = PartNames(
    cars="n_cars",
    options="n_options",
    classes="n_classes",
    demand="n_cars_p_class",
    capacities="capacity",
    windows="blocks",
    needs="options",
)
_SLOTS_KEYS = _CPMPY_KEYS._replace(
    demand="demand", capacities="at_most", windows="per_slots", needs="requires"
)


def refuse_xcsp3(source: Source) -> None:
    """Refuses an XCSP3 model, and says which file to give instead. Any other file passes."""
    packed = source.path.name.lower().endswith((".xml.lzma", ".xml.xz"))
    if packed or re.search(r"<instance\b[^>]{0,200}XCSP3", source.text[:10_000], re.IGNORECASE):
        raise InputError(
            "an XCSP3 file is a model, and not data. We read the JSON that PyCSP3 makes it from: "
            "the file given to CarSequencing.py as -data, with the keys 'classes' and 'limits'"
        )


def pycsp3(data: dict[str, Any], name: str) -> Instance:
    """The instance in PyCSP3's layout, which has a list of `limits` and a list of `classes`."""
    limits = member(data, "limits", list)
    stated_classes = member(data, "classes", list)
    within_limit("options", len(limits))
    within_limit("classes", len(stated_classes))
    with located(place="limits"):
        capacities = [member(limit, "num", int) for limit in limits]
        windows = [member(limit, "den", int) for limit in limits]
        options = notation.numbered_options(capacities, windows)
    classes = []
    for label, stated in enumerate(stated_classes):
        with located(place=f"classes[{label}]"):
            needs = tuple(member(stated, "options", list))
            if len(needs) != len(options):
                raise InputError(f"it has {len(needs)} options, and {len(options)} have a ratio")
            classes.append(CarClass(label, member(stated, "demand", int), needs))
    return Instance(name, options, tuple(classes))


def cpmpy(data: dict[str, Any], name: str) -> Instance:
    """The instance in CPMpy's layout for CSPLib's problems, which states its sizes."""
    option_count = member(data, "n_options", int)
    return _declared(data, name, option_count, _CPMPY_KEYS)


def slots(data: dict[str, Any], name: str) -> Instance:
    """The instance in the layout of CPMpy's examples, which need not state its sizes."""
    with located(place=name):
        demand = member(data, "demand", list)
        option_count = len(member(data, "at_most", list))
        cars = sum(whole(count, "each demand") for count in demand)
    sizes = {"n_cars": cars, "n_options": option_count, "n_classes": len(demand)}
    return _declared(sizes | data, name, option_count, _SLOTS_KEYS)


def _declared(data: dict[str, Any], name: str, option_count: int, keys: PartNames) -> Instance:
    """The instance that the data state under these keys. Its classes are labelled from 0."""
    rows = member(data, keys.needs, list)
    if not all(isinstance(row, list) and len(row) == option_count for row in rows):
        cause = f"each class needs a list of {option_count} options"
        raise InputError(cause, f"{name}, {keys.needs!r}")
    declared = Declarations()
    for key, value in data.items():
        if value is rows:
            value = _flattened(rows)
        declared.add(key, value, f"{name}, {key!r}")
    with located(place=name):
        return declared.instance(name, keys, first_label=0)


def _flattened(rows: list[list[Any]]) -> list[Any]:
    """The values of all rows in one list, with true as 1 and false as 0."""
    values = []
    for row in rows:
        values += [int(value) if isinstance(value, bool) else value for value in row]
    return values
