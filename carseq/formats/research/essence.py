"""Reads Essence parameter files, made of statements such as `letting n_cars be 100`.

An option's window is `blksize`, or else its capacity `maxcars` plus `blksize_delta`. The relation
`usage` has a pair (class, option) for each option that a class needs, both numbered from 1.
"""

import re

from carseq.errors import InputError, located
from carseq.formats.research.declarations import Declarations, PartNames, numbers, without_comments
from carseq.formats.source import Source
from carseq.machine.limits import within_limit
from carseq.model import Instance

_LETTING = re.compile(r"\bletting\s+(\w+)\s+be\b\s*(function|relation)?", re.IGNORECASE)
_COMMENT = r"\$[^\n]*"
_KNOWN_NAMES = (
    "n_cars",
    "n_classes",
    "n_options",
    "maxcars",
    "blksize",
    "blksize_delta",
    "quantity",
    "usage",
)
# The file does not state "windows" and "needs" as such: `read` works them out.
_PARTS = PartNames(
    cars="n_cars",
    options="n_options",
    classes="n_classes",
    demand="quantity",
    capacities="maxcars",
    windows="windows",
    needs="needs",
)


def looks_like(source: Source) -> bool:
    """Whether the file has a `letting` statement."""
    return bool(_LETTING.search(source.text))


def read(source: Source) -> Instance:
    """The instance in an Essence parameter file. Its classes are labelled from 1."""
    data = _declarations(source)
    data.refuse_unknown(_KNOWN_NAMES)
    option_count = data.size("n_options", "options")
    class_count = data.size("n_classes", "classes")
    _add_windows(data, option_count)
    _add_needs(data, class_count, option_count)
    return data.instance(source.path.stem, _PARTS, first_label=1)


def _add_windows(data: Declarations, option_count: int) -> None:
    name = data.first("blksize", "blksize_delta")
    stated = data.vector(name, option_count)
    if name == "blksize":
        windows = stated
    else:
        capacities = data.vector("maxcars", option_count)
        windows = [capacity + delta for capacity, delta in zip(capacities, stated, strict=True)]
    data.add(_PARTS.windows, windows, data.place(name))


def _add_needs(data: Declarations, class_count: int, option_count: int) -> None:
    """Turns the pairs of `usage` into 0 or 1 for each class and option."""
    needs = [0] * within_limit("cars times options", class_count * option_count)
    place = data.place("usage")
    for car_class, option in _pairs(data.raw("usage"), "usage", place):
        if not (1 <= car_class <= class_count and 1 <= option <= option_count):
            raise InputError(f"usage has ({car_class}, {option}), out of range", place)
        needs[(car_class - 1) * option_count + option - 1] = 1
    data.add(_PARTS.needs, needs, place)


def _declarations(source: Source) -> Declarations:
    # The split gives three pieces for each statement: its name, its keyword if any, and its body.
    preface, *pieces = _LETTING.split(without_comments(source.text, _COMMENT))
    data = Declarations()
    line = preface.count("\n") + 1
    for name, keyword, body in zip(pieces[::3], pieces[1::3], pieces[2::3], strict=True):
        with located(place=line):
            found = numbers(body, name, "( ) , -->")
            if not body.strip():
                raise InputError(f"{name} has no value: is the file cut off?")
        if keyword and keyword.lower() == "function":
            found = _function_values(found, name, line)
        data.add(name, found, line)
        line += body.count("\n")
    return data


def _function_values(items: list[int], name: str, line: int) -> list[int]:
    """The values of a function at 1, 2 and so on: `(2 --> 7, 1 --> 5)` gives 5 and 7."""
    mapping = sorted(_pairs(items, name, line))
    arguments = [argument for argument, _ in mapping]
    if arguments != list(range(1, len(mapping) + 1)):
        raise InputError(f"{name} must map each of 1 to {len(mapping)} once", line)
    return [value for _, value in mapping]


def _pairs(items: list[int], name: str, place: int | str) -> list[tuple[int, int]]:
    if len(items) % 2:
        raise InputError(f"{name} must be made of pairs", place)
    return list(zip(items[::2], items[1::2], strict=True))
