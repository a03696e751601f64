"""A digest of a user's code and data, by which a log tells whether its runs still stand.

It follows all that a function uses: its constants, defaults and closure, the globals that it names,
and the modules that it imports. A library counts only by name. Line numbers and comments do not
count, and neither does another function in the same file that is never used.
"""

import dataclasses
import dis
import hashlib
import importlib.util
import inspect
import pickle
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

OUR_PACKAGES = ("aco", "carseq", "cp", "hybrid", "instances", "workbench")
# Python fills these in for a class, some of them only once it has been pickled.
_BOOKKEEPING = ("__dataclass_fields__", "__dataclass_params__", "__slotnames__", "_abc_impl")


def digest_of(value: object) -> str:
    """It is the same in any process, for as long as the code and the data are."""
    return hashlib.sha256(repr(_Describer().described(value)).encode()).hexdigest()[:16]


def is_users_module(name: str | None) -> bool:
    """Whether the module is neither ours, nor Python's, nor an installed library."""
    package = (name or "").partition(".")[0]
    if package == "__main__":
        return True
    if package in OUR_PACKAGES or package in sys.stdlib_module_names:
        return False
    file = getattr(sys.modules.get(name or ""), "__file__", None)
    return file is None or not _is_installed(file)


@cache
def _is_installed(file: str) -> bool:
    folders = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib")]
    return any(Path(file).is_relative_to(folder) for folder in folders)


class _Describer:
    """Turns any value into nested lists of texts, numbers and bytes."""

    def __init__(self) -> None:
        self._under_way: set[int] = set()
        self._finished: dict[int, tuple[object, Any]] = {}

    def described(self, value: Any) -> Any:
        if value is None or isinstance(value, str | bytes | int | float | complex):
            return value
        if id(value) in self._under_way:
            return "itself"
        if id(value) not in self._finished:
            self._under_way.add(id(value))
            parts = [self.described(part) for part in self._parts_of(value)]
            if isinstance(value, set | frozenset):
                parts.sort(key=repr)
            self._under_way.remove(id(value))
            # The value is kept, or another could get its id.
            self._finished[id(value)] = value, hashlib.sha256(repr(parts).encode()).digest()
        return self._finished[id(value)][1]

    def _parts_of(self, value: Any) -> list[Any]:
        if isinstance(value, list | tuple | set | frozenset):
            return list(value)
        if isinstance(value, dict):
            return list(value.items())
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names]
        if isinstance(value, ModuleType):
            return _parts_of_a_module(value)
        if isinstance(value, type | FunctionType):
            return _parts_of_a_definition(value)
        if isinstance(value, partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget]
        return _parts_of_an_object(value)


def _parts_of_a_module(module: ModuleType) -> list[Any]:
    if not is_users_module(module.__name__):
        return [module.__name__]
    return [item for item in vars(module).items() if not item[0].startswith("__")]


def _parts_of_a_definition(value: type | FunctionType) -> list[Any]:
    if not is_users_module(value.__module__):
        package = sys.modules.get(value.__module__.partition(".")[0])
        version = None if value.__module__.startswith(OUR_PACKAGES) else _version_of(package)
        return [value.__module__, value.__qualname__, version]
    if isinstance(value, type):
        members = [item for item in vars(value).items() if item[0] not in _BOOKKEEPING]
        return [value.__bases__, *(item for item in members if item[0] != "__module__")]
    closure = []
    for cell in value.__closure__ or ():
        with suppress(ValueError):  # The cell is still empty.
            closure.append(cell.cell_contents)
    used = list(_used_by(value.__code__, value.__globals__))
    return [value.__code__, value.__defaults__, value.__kwdefaults__, closure, used]


def _version_of(package: ModuleType | None) -> str:
    return str(getattr(package, "__version__", ""))


def _used_by(code: CodeType, global_values: dict[str, Any]) -> Iterator[Any]:
    """The globals that the code reads, and the text of each user's module that it imports."""
    for instruction in dis.get_instructions(code):
        if instruction.opname == "LOAD_GLOBAL" and instruction.argval == "globals":
            yield [item for item in global_values.items() if not item[0].startswith("_")]
        elif instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield global_values.get(instruction.argval)
        elif instruction.opname == "IMPORT_NAME":
            with suppress(ImportError, ValueError, OSError):
                found = importlib.util.find_spec(instruction.argval)
                is_ours = instruction.argval.partition(".")[0] in OUR_PACKAGES
                if found and found.origin and not (is_ours or _is_installed(found.origin)):
                    yield Path(found.origin).read_bytes()
        elif isinstance(instruction.argval, CodeType):
            yield from _used_by(instruction.argval, global_values)


def _parts_of_an_object(value: Any) -> list[Any]:
    wrapped = inspect.getattr_static(value, "__wrapped__", None) is not None
    if wrapped:  # Such as a static method, a cached function, or one that numba compiles.
        return [value.__wrapped__]
    if is_users_module(type(value).__module__) and hasattr(value, "__dict__"):
        return [type(value), vars(value)]
    if dataclasses.is_dataclass(value):
        return [type(value), *(getattr(value, field.name) for field in dataclasses.fields(value))]
    try:
        return [pickle.dumps(value)]
    except Exception:  # Such as an open file or a lock, which holds no setting.
        return [type(value)]
