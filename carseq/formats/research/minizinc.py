"""Reads MiniZinc data in the dialects of three models, and writes it in that of the first."""

import re
from typing import NamedTuple

from carseq.errors import InputError, located
from carseq.formats.research.declarations import Declarations, PartNames, numbers, without_comments
from carseq.formats.source import Source
from carseq.model import Instance

_COMMENT = r"%[^\n]*|/\*(?s:.*?)(?:\*/|\Z)"
# In `array2d(1..2, 1..2, [1, 0, 0, 1])`, the group is the list in square brackets.
_ARRAY = re.compile(r"\s*array[12]d\s*\([^\[]*(\[.*\])\s*\)\s*", re.DOTALL | re.IGNORECASE)
_RANGE = re.compile(r"\s*([0-9]{1,9})\s*\.\.\s*([0-9]{1,9})\s*")
_TELLING_NAME = re.compile(r"\b(n_cars|n_options|numOrdered|classHasOption)\s*=", re.IGNORECASE)


class _Dialect(NamedTuple):
    """The names that one model gives its data, in lower case."""

    parts: PartNames
    minima: str  # the least cars with each option in a window, which we take only as zeros
    search_hint: str  # a ranking of the options for the model's search, which we pass over


_WITH_CLASSES = _Dialect(
    PartNames(
        cars="n_cars",
        options="n_options",
        classes="n_classes",
        demand="cars_in_class",
        capacities="option_max_per_block",
        windows="option_block_size",
        needs="class_option_need",
    ),
    minima="min_caps",
    search_hint="options_ordering",
)
_WITH_CONFIGURATIONS = _Dialect(
    PartNames(
        cars="n_cars",
        options="n_options",
        classes="n_confs",
        demand="n_cars_by_confs",
        capacities="max_caps",
        windows="k",
        needs="confs",
    ),
    minima="min_caps",
    search_hint="options_ordering",
)
# This model gives its sizes as ranges, such as `Classes = 0..17`.
_WITH_RANGES = _Dialect(
    PartNames(
        cars="cars",
        options="options",
        classes="classes",
        demand="numordered",
        capacities="sequencemaxcapacity",
        windows="sequencesize",
        needs="classhasoption",
    ),
    minima="sequencemincapacity",
    search_hint="optionordering",
)


def looks_like(source: Source) -> bool:
    """Whether the file assigns to a name that one of the dialects has."""
    return bool(_TELLING_NAME.search(source.text))


def read(source: Source) -> Instance:
    """The instance in a `.dzn` file. Its classes are labelled from 1, or as their range says."""
    data, range_starts = _declarations(source)
    parts, minima, search_hint = _dialect_of(data)
    data.refuse_unknown([*parts, minima, search_hint])
    if minima in data and any(data.raw(minima)):
        cause = "is not zero: minimum capacities are another problem, which we do not solve"
        raise InputError(f"{minima} {cause}", data.place(minima))
    for name in range_starts:
        if name not in (parts.cars, parts.options, parts.classes):
            raise InputError(f"{name} must be a list, not a range", data.place(name))
    return data.instance(source.path.stem, parts, first_label=range_starts.get(parts.classes, 1))


def _declarations(source: Source) -> tuple[Declarations, dict[str, int]]:
    """The file's values, with each range as its length; and by name, where each range starts."""
    data = Declarations()
    range_starts = {}
    line = 1
    for statement in without_comments(source.text, _COMMENT).split(";"):
        if statement.strip():
            before, equals, value = statement.partition("=")
            line_of_name = line + before.rstrip().count("\n")
            if not equals or not before.strip():
                raise InputError("expected 'name = value;': is the file cut off?", line_of_name)
            name = before.split()[-1]  # A title may stand above the first name.
            with located(place=line_of_name):
                span = _RANGE.fullmatch(value)
                if span:
                    first, last = map(int, span.groups())
                    range_starts[name.casefold()] = first
                    value = str(max(0, last - first + 1))
                array = _ARRAY.fullmatch(value)
                if array:
                    value = array[1]
                data.add(name, numbers(value, name, "[ ] | ,"), line_of_name)
        line += statement.count("\n")
    return data, range_starts


def _dialect_of(data: Declarations) -> _Dialect:
    if "n_confs" in data:
        return _WITH_CONFIGURATIONS
    if "classes" in data:
        return _WITH_RANGES
    return _WITH_CLASSES


def write(instance: Instance) -> str:
    """The instance's options and classes as MiniZinc data."""
    option_count = len(instance.options)
    class_count = len(instance.classes)
    rows = ",\n".join("    " + ", ".join(map(str, row)) for row in instance.needs.tolist() if row)
    return (
        f"n_cars = {instance.cars};\n"
        f"n_options = {option_count};\n"
        f"n_classes = {class_count};\n"
        f"option_max_per_block = {[option.capacity for option in instance.options]};\n"
        f"option_block_size = {[option.window for option in instance.options]};\n"
        f"cars_in_class = {instance.demand.tolist()};\n"
        f"class_option_need = array2d(1..{class_count}, 1..{option_count}, [\n{rows}\n]);\n"
    )
