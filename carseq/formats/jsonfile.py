"""Parsing JSON within our limits, and taking typed values out of it."""

import json
import re
from typing import Any, TypeVar

from carseq.errors import InputError, located, quoted
from carseq.formats.source import Source
from carseq.machine.limits import within_limit

Value = TypeVar("Value")

# A float holds every whole number below this exactly.
_EXACT_IN_A_FLOAT = 2**53
# This matches all but the brackets that give JSON its structure: strings, and plain characters.
_ALL_BUT_BRACKETS = re.compile(r'(?:"(?:[^"\\]++|\\.)*+"?|[^\[\]{}"]++)++')
_TYPES_IN_WORDS = {
    dict: "an object",
    list: "a list",
    str: "text",
    int: "a whole number",
    bool: "true or false",
}


def looks_like(source: Source) -> bool:
    """Whether the text starts as a JSON object or list does."""
    return source.text.lstrip().startswith(("{", "["))


def parse(source: Source) -> Any:
    """The file's data, within our limits. A number such as `1.0` is read as a whole one."""
    with located(source.path):
        depth = _depth_at_the_end(source.text)
        try:
            data = json.loads(source.text, parse_float=_number, object_pairs_hook=_object)
            if "\\ud" in source.text.lower():
                # Half of a surrogate pair could never be saved, so it is made to fail here.
                json.dumps(data, ensure_ascii=False).encode()
            return data
        except json.JSONDecodeError as error:
            cut_off = ": is the file cut off?" if depth > 0 else ""
            raise InputError(f"not valid JSON ({error.msg}){cut_off}", error.lineno) from None
        except ValueError as error:
            # An InputError is a ValueError too, and keeps its own cause.
            cause = getattr(error, "cause", "a number or text in it is malformed")
            raise InputError(cause) from None


def _depth_at_the_end(text: str) -> int:
    """How many brackets stay open. Refuses nesting that would overflow the parser's stack."""
    depth = 0
    deepest = 0
    for bracket in _ALL_BUT_BRACKETS.sub("", text):
        depth += 1 if bracket in "[{" else -1
        deepest = max(deepest, depth)
    within_limit("levels of nesting in JSON", deepest)
    return depth


def _number(text: str) -> float:
    value = float(text)
    return int(value) if value.is_integer() and abs(value) < _EXACT_IN_A_FLOAT else value


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Makes a dict of a JSON object, and refuses a key that it has twice."""
    found: dict[str, Any] = {}
    for name, value in pairs:
        if name in found:
            raise InputError(f"the key {quoted(name)} is given twice")
        found[name] = value
    return found


def member(data: object, name: str, expected: type[Value], default: Any = ...) -> Value:
    """The value of a JSON object's key, which must have the `expected` type.

    A key that is missing or null gives the default, and is refused if there is no default.
    """
    if not isinstance(data, dict):
        raise InputError(f"expected an object with the key {name!r}, not {quoted(data)}")
    value = _value_of(data, name)
    if value is None and default is not ...:
        return default
    is_bool_for_int = expected is int and isinstance(value, bool)
    if value is None or is_bool_for_int or not isinstance(value, expected):
        wanted = _TYPES_IN_WORDS.get(expected, "given")
        found = "missing" if value is None else quoted(value)
        raise InputError(f"{name!r} must be {wanted}, and is {found}")
    return value


def _value_of(data: dict[str, Any], name: str) -> Any:
    """The key's value, or None. The key may be written with capitals, or with spaces around it."""
    if name in data:
        return data[name]
    for written, value in data.items():
        if written.strip().casefold() == name:
            return value
    return None


def require_format(data: object, known: int, what: str) -> None:
    """Refuses a file whose format number is above the latest that is `known`."""
    number = member(data, "format", int)
    if not 1 <= number <= known:
        formats = "1" if known == 1 else f"1 to {known}"
        raise InputError(f"this {what} has format {number}; this version of carseq reads {formats}")
