"""Parsing JSON within our limits, and taking typed values out of it."""

import json
import re
from typing import Any, TypeVar

from carseq.errors import InputError, located, quoted
from carseq.formats.source import Source
from carseq.machine.limits import within_limit

Kind = TypeVar("Kind")
_NAMES = {
    dict: "an object",
    list: "a list",
    str: "text",
    int: "a whole number",
    bool: "true or false",
}


def looks_like(source: Source) -> bool:
    return source.text.lstrip().startswith(("{", "["))


def parse(source: Source) -> Any:
    """The file's data, within our limits. A number such as `1.0` is read as a whole one."""
    with located(source.path):
        depth = _depth_at_the_end(source.text)
        try:
            data = json.loads(source.text, parse_float=_number, object_pairs_hook=_object)
            if "\\ud" in source.text.lower():
                json.dumps(data, ensure_ascii=False).encode()  # half a character cannot be saved
            return data
        except json.JSONDecodeError as error:
            cut_off = ": is the file cut off?" if depth > 0 else ""
            raise InputError(f"not valid JSON ({error.msg}){cut_off}", error.lineno) from None
        except ValueError as error:
            raise InputError(
                getattr(error, "cause", "a number or text in it is malformed")
            ) from None


def _depth_at_the_end(text: str) -> int:
    """It refuses a depth that would overflow the parser's stack."""
    depth = deepest = 0
    for bracket in re.sub(r'(?:"(?:[^"\\]++|\\.)*+"?|[^\[\]{}"]++)++', "", text):
        depth += 1 if bracket in "[{" else -1
        deepest = max(deepest, depth)
    within_limit("levels of nesting in JSON", deepest)
    return depth


def _number(text: str) -> float:
    value = float(text)
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in pairs:
        if name in found:
            raise InputError(f"the key {quoted(name)} is given twice")
        found[name] = value
    return found


def member(data: object, name: str, kind: type[Kind], default: Any = ...) -> Kind:
    """A key's value, which must be of that kind; without a default, it must be there."""
    if not isinstance(data, dict):
        raise InputError(f"expected an object with the key {name!r}, not {quoted(data)}")
    value = data.get(name)
    if value is None and name not in data:
        value = next((v for k, v in data.items() if k.strip().casefold() == name), None)
    if value is None and default is not ...:
        return default
    if not isinstance(value, kind) or (kind is int and isinstance(value, bool)) or value is None:
        found = "missing" if value is None else quoted(value)
        raise InputError(f"{name!r} must be {_NAMES.get(kind, 'given')}, and is {found}")
    return value


def require_format(data: object, known: int, what: str) -> None:
    """Refuses a file whose format number is above the latest that is `known`."""
    number = member(data, "format", int)
    if not 1 <= number <= known:
        formats = "1" if known == 1 else f"1 to {known}"
        raise InputError(f"this {what} has format {number}; this version of carseq reads {formats}")
