"""Refuses a user's part that would silently do less than its author thinks.

The ants are compiled, and call only a few methods of their parts. Any other public method that a
subclass adds must be called by the subclass itself, or it would never run.
"""

import inspect
from collections.abc import Iterator
from types import CodeType

from aco.parts.heuristics import Heuristic, is_compiled
from aco.parts.parameters import Parameters
from aco.parts.schedules import Schedule
from aco.parts.trails import ArcTrail, BatchTrail, PositionTrail
from aco.parts.updates import UpdateRule
from carseq.errors import InputError

# The parts that are nothing without one method, and the name of that method.
_REQUIRED_METHODS = {Heuristic: "odds", Schedule: "exponents", UpdateRule: "apply"}
_WHAT_IS_CALLED = (
    "A colony calls only a Heuristic's odds, an UpdateRule's apply, a Schedule's exponents, and "
    "the horizon of a trail between classes. Begin a helper's name with an underscore"
)


def is_custom(part: object) -> bool:
    """Whether the part's class is a user's own."""
    return bool(_custom_classes(part))


def _custom_classes(part: object) -> list[type]:
    classes = [one for one in type(part).__mro__ if one is not object]
    return [one for one in classes if one.__module__.partition(".")[0] != "aco"]


def require_all_called(part: Parameters) -> None:
    """Raises an InputError if the part lacks the method that we call, or has one that nobody
    does."""
    name = type(part).__name__
    custom_classes = _custom_classes(part)
    members: dict[str, object] = {}
    for custom_class in reversed(custom_classes):
        members |= vars(custom_class)
    called: set[str] = set()
    for our_class in set(type(part).__mro__) - set(custom_classes):
        called.update(vars(our_class))
    if isinstance(part, ArcTrail | BatchTrail | PositionTrail):
        called.remove("horizon")
    for member in members.values():
        for code in _code_in(member):
            called.update(code.co_names)

    for method, member in members.items():
        is_a_method = not isinstance(member, property) and any(_code_in(member))
        is_a_field = method in part.__dataclass_fields__
        if is_a_method and not (is_a_field or method.startswith("_") or method in called):
            raise InputError(f"{name}.{method} would never be called. {_WHAT_IS_CALLED}")
    for base, method in _REQUIRED_METHODS.items():
        if isinstance(part, base) and getattr(type(part), method) is getattr(base, method):
            raise InputError(f"{name} must define the method {method}")


def _code_in(member: object) -> Iterator[CodeType]:
    """The code of a class's member, with that of any inner functions. Plain data has none."""
    if isinstance(member, staticmethod | classmethod):
        member = member.__func__
    elif isinstance(member, property):
        member = member.fget
    if is_compiled(member):
        member = member.py_func  # type: ignore[attr-defined]
    if callable(member):
        member = inspect.unwrap(member)
    if inspect.isfunction(member):
        member = member.__code__
    if isinstance(member, CodeType):
        yield member
        for constant in member.co_consts:
            yield from _code_in(constant)
