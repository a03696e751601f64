"""What travels between an experiment and the child process that does a run."""

import sys
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from carseq import InputError, __version__
from carseq.cars import Label
from workbench.experiments.entries.digest import is_users_module
from workbench.experiments.entries.tracebacks import in_one_line

# The messages of a child. Each is a tuple that begins with one of these.
TIME_LEFT = "time left"  # the seconds until the run has overrun
IMPROVED = "improved"  # the seconds so far, a cost, and perhaps its sequence
ENDED = "ended"  # the seconds in all, the facts, and the cause of a failure or None


class Parcel(NamedTuple):
    """A run to do. Only the child unpickles its instance and its entry.

    Attributes:
        folder: The working folder of the experiment. A child goes there if its machine has it.
        path: Where the experiment looks for modules.
    """

    instance: bytes
    entry: bytes
    seed: int
    seconds: float
    folder: str
    path: tuple[str, ...]


@dataclass
class Outcome:
    """What a run has left, as far as its child could tell."""

    sequence: list[Label] | None = None
    improvements: list[tuple[float, int]] = field(default_factory=list)
    seconds: float = 0.0
    facts: dict[str, Any] = field(default_factory=dict)
    failure: str | None = None
    version: str = field(default_factory=lambda: __version__)


def pickled(value: object, name: str) -> bytes:
    """The value with the user's own code in it, so that a cluster's machines need no copy of that.

    A module that holds what cannot travel, such as a loaded C library, goes by its name instead. So
    does one that calls `globals`, since a function takes along only the globals that it names.
    """
    already = set(cloudpickle.list_registry_pickle_by_value())
    modules = []
    for module_name, module in list(sys.modules.items()):
        file = vars(module).get("__file__") if hasattr(module, "__dict__") else None
        if not (isinstance(file, str) and file.endswith(".py") and is_users_module(module_name)):
            continue
        if module.__name__ == module_name and module_name not in already:
            with suppress(OSError):
                if b"globals()" not in Path(file).read_bytes():
                    modules.append(module)
    try:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        return cloudpickle.dumps(value)
    except Exception:
        pass
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    try:
        return cloudpickle.dumps(value)
    except Exception as error:
        raise InputError(
            f"{name} cannot be sent to the process that runs it ({in_one_line(error)}): make "
            "such things inside the function"
        ) from None
