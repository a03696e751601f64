"""MiniZinc data, in the dialects of its `cars` and `carseq` models."""

import re

from carseq.errors import InputError, located
from carseq.formats.research.declarations import Declarations, numbers, without_comments
from carseq.formats.source import Source
from carseq.model import Instance

_COMMENT = r"%[^\n]*|/\*(?s:.*?)(?:\*/|\Z)"
_ARRAY = re.compile(r"\s*array[12]d\s*\([^\[]*(\[.*\])\s*\)\s*", re.DOTALL | re.IGNORECASE)
_CARS = "n_classes cars_in_class option_max_per_block option_block_size class_option_need"
_CARSEQ = "n_confs n_cars_by_confs max_caps k confs"


def looks_like(source: Source) -> bool:
    return bool(re.search(r"\bn_(cars|options)\s*=", source.text, re.IGNORECASE))


def read(source: Source) -> Instance:
    data, line = Declarations(), 1
    for statement in without_comments(source.text, _COMMENT).split(";"):
        if statement.strip():
            name, equals, value = statement.partition("=")
            start = line + name.count("\n", 0, len(name.rstrip()))
            if not equals or not name.strip():
                raise InputError("expected 'name = value;': is the file cut off?", start)
            name = name.split()[-1]  # a title may stand above the first one
            with located(place=start):
                array = _ARRAY.fullmatch(value)
                data.add(name, numbers(array[1] if array else value, name, "[ ] | ,"), start)
        line += statement.count("\n")
    dialect = _CARSEQ if "n_confs" in data else _CARS
    data.refuse_unknown(f"n_cars n_options min_caps options_ordering {dialect}")
    if "min_caps" in data and any(data.raw("min_caps")):
        cause = (
            "min_caps is not zero: minimum capacities are another problem, which we do not solve"
        )
        raise InputError(cause, data.place("min_caps"))
    classes, demand, capacities, windows, needs = dialect.split()
    sizes = ("n_cars", "n_options", classes)
    return data.instance(source.path.stem, sizes, demand, (capacities, windows), needs, 1)


def write(instance: Instance) -> str:
    options, classes = len(instance.options), len(instance.classes)
    rows = ",\n".join("    " + ", ".join(map(str, row)) for row in instance.needs.tolist() if row)
    return (
        f"n_cars = {instance.cars};\nn_options = {options};\nn_classes = {classes};\n"
        f"option_max_per_block = {[option.capacity for option in instance.options]};\n"
        f"option_block_size = {[option.window for option in instance.options]};\n"
        f"cars_in_class = {instance.demand.tolist()};\n"
        f"class_option_need = array2d(1..{classes}, 1..{options}, [\n{rows}\n]);\n"
    )
