"""Essence parameters. The window is `blksize`, or `maxcars` plus `blksize_delta`."""

import re

from carseq.errors import InputError, located
from carseq.formats.research.declarations import Declarations, numbers, without_comments
from carseq.formats.source import Source
from carseq.machine.limits import within_limit
from carseq.model import Instance

_LETTING = re.compile(r"\bletting\s+(\w+)\s+be\b\s*(function|relation)?", re.IGNORECASE)
_NAMES = "n_cars n_classes n_options maxcars blksize blksize_delta quantity usage"


def looks_like(source: Source) -> bool:
    return bool(_LETTING.search(source.text))


def read(source: Source) -> Instance:
    data = _declarations(source)
    data.refuse_unknown(_NAMES)
    options, classes = data.size("n_options", "options"), data.size("n_classes", "classes")
    given = data.first("blksize", "blksize_delta")
    windows = data.vector(given, options)
    if given == "blksize_delta":
        windows = [
            q + delta for q, delta in zip(data.vector("maxcars", options), windows, strict=True)
        ]
    data.add("windows", windows, data.place(given))
    needs, usage = [0] * within_limit("cars times options", classes * options), data.raw("usage")
    for kind, option in _pairs(usage, "usage", data.place("usage")):
        if not (1 <= kind <= classes and 1 <= option <= options):
            raise InputError(f"usage has ({kind}, {option}), out of range", data.place("usage"))
        needs[(kind - 1) * options + option - 1] = 1
    data.add("needs", needs, data.place("usage"))
    sizes = ("n_cars", "n_options", "n_classes")
    return data.instance(source.path.stem, sizes, "quantity", ("maxcars", "windows"), "needs", 1)


def _declarations(source: Source) -> Declarations:
    preface, *parts = _LETTING.split(without_comments(source.text, r"\$[^\n]*"))
    data, line = Declarations(), preface.count("\n") + 1
    for name, kind, body in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        with located(place=line):
            found = numbers(body, name, "( ) , -->")
            if not body.strip():
                raise InputError(f"{name} has no value: is the file cut off?")
        if (kind or "").lower() == "function":
            mapping = sorted(_pairs(found, name, line))
            if [argument for argument, _ in mapping] != list(range(1, len(mapping) + 1)):
                raise InputError(f"{name} must map each of 1 to {len(mapping)} once", line)
            found = [value for _, value in mapping]
        data.add(name, found, line)
        line += body.count("\n")
    return data


def _pairs(items: list[int], name: str, place: int | str) -> list[tuple[int, int]]:
    if len(items) % 2:
        raise InputError(f"{name} must be made of pairs", place)
    return list(zip(items[::2], items[1::2], strict=True))
