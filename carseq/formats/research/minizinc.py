"""MiniZinc data, in the dialects of three models."""

import re

from carseq.errors import InputError, located
from carseq.formats.research.declarations import Declarations, numbers, without_comments
from carseq.formats.source import Source
from carseq.model import Instance

_COMMENT = r"%[^\n]*|/\*(?s:.*?)(?:\*/|\Z)"
_ARRAY = re.compile(r"\s*array[12]d\s*\([^\[]*(\[.*\])\s*\)\s*", re.DOTALL | re.IGNORECASE)
_RANGE = re.compile(r"\s*([0-9]{1,9})\s*\.\.\s*([0-9]{1,9})\s*")
# Counts of cars, options and classes; demands, capacities, windows, needs; minima; an ordering.
_CARS = (
    "n_cars n_options n_classes cars_in_class option_max_per_block option_block_size "
    "class_option_need min_caps options_ordering"
)
_CARSEQ = "n_cars n_options n_confs n_cars_by_confs max_caps k confs min_caps options_ordering"
_RANGES = (
    "cars options classes numordered sequencemaxcapacity sequencesize classhasoption "
    "sequencemincapacity optionordering"
)


def looks_like(source: Source) -> bool:
    return bool(
        re.search(r"\b(n_cars|n_options|numOrdered|classHasOption)\s*=", source.text, re.IGNORECASE)
    )


def read(source: Source) -> Instance:
    data, line, firsts = Declarations(), 1, dict[str, int]()
    for statement in without_comments(source.text, _COMMENT).split(";"):
        if statement.strip():
            name, equals, value = statement.partition("=")
            start = line + name.count("\n", 0, len(name.rstrip()))
            if not equals or not name.strip():
                raise InputError("expected 'name = value;': is the file cut off?", start)
            name = name.split()[-1]  # a title may stand above the first one
            with located(place=start):
                span = _RANGE.fullmatch(value)
                if span:
                    firsts[name.casefold()] = int(span[1])
                    value = str(max(0, int(span[2]) - int(span[1]) + 1))
                array = _ARRAY.fullmatch(value)
                data.add(name, numbers(array[1] if array else value, name, "[ ] | ,"), start)
        line += statement.count("\n")
    dialect = _CARSEQ if "n_confs" in data else _RANGES if "classes" in data else _CARS
    data.refuse_unknown(dialect)
    *sizes, demand, capacities, windows, needs, minima, _ = dialect.split()
    if minima in data and any(data.raw(minima)):
        cause = "is not zero: minimum capacities are another problem, which we do not solve"
        raise InputError(f"{minima} {cause}", data.place(minima))
    for name in firsts.keys() - set(sizes):
        raise InputError(f"{name} must be a list, not a range", data.place(name))
    first_label = firsts.get(sizes[2], 1)
    return data.instance(source.path.stem, sizes, demand, (capacities, windows), needs, first_label)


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
