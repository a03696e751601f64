"""Finds the file of this folder that handles each kind of term, and dispatches to it in kernels.

Such a file has:

- `KIND`, its class of term;
- `DELTA_NANOSECONDS`, about how long its `delta` takes, which a repeatable run counts;
- `rows(term, builder)`, which lays a term out as rows of whole numbers, with the help of a
  `TableBuilder`. In `tabulated.py` alone, it takes a list of terms;
- `delta(tables, row, line, move, now, enough)`, the change that a move makes in a row's units. The
  term has `now` units. Once the change is above `enough`, any number above that will do;
- `list_faults(tables, row, line, faults)`, which writes the positions of cars that are worth
  moving into `faults`, each at most once, and returns how many there are.
"""

import pkgutil
from collections.abc import Callable, Sequence
from importlib import import_module
from types import ModuleType

import numpy as np

# The kernel cache follows a module's global names to see which files a kernel depends on. It
# reaches the kinds' files through this one, so without it their edits would go unnoticed.
from aco.local import terms
from aco.local.terms.tables import Tables
from carseq.jit import helper
from carseq.jit.casts import unsigned
from carseq.terms.term import Term

# The search costs a move by these kinds first, since they turn down the most moves for the least
# work. The other kinds follow by name.
COSTED_FIRST = ("neighbours", "runs", "spans", "precedence")


def _modules_of_kinds() -> tuple[ModuleType, ...]:
    names = {found.name for found in pkgutil.iter_modules(terms.__path__)}
    ranked = [*COSTED_FIRST, *sorted(names.difference(COSTED_FIRST))]
    modules = [import_module(f"{terms.__name__}.{name}") for name in ranked]
    return tuple(module for module in modules if hasattr(module, "KIND"))


# Kernels know a kind of term by its *number*, which is its index in these.
KINDS = _modules_of_kinds()
DELTA_NANOSECONDS = np.array([module.DELTA_NANOSECONDS for module in KINDS])


def module_for(term_class: type) -> ModuleType:
    """The module for this class of term, or else for the nearest class that it derives from."""
    for ancestor in term_class.__mro__:
        for module in KINDS:
            if module.KIND is ancestor:
                return module
    raise TypeError(f"the local search knows no term of the kind {term_class.__name__}")


def number_of(term: Term) -> int:
    """The number of a term's kind."""
    return KINDS.index(module_for(type(term)))


def _dispatch(functions: Sequence[Callable[..., int]]) -> Callable[[int, tuple], int]:
    """A helper that calls `functions[number]` with a tuple of arguments.

    Compiled code has no list of functions, so this builds a chain of tests in its place. For three
    functions f, g and h, that is: f if the number is 0, else g if the number less one is 0, else h.
    """
    first = functions[0]
    if len(functions) == 1:
        return helper(lambda number, arguments: first(*arguments))
    others = _dispatch(functions[1:])
    return helper(
        lambda number, arguments: others(number - 1, arguments) if number else first(*arguments)
    )


delta_of = _dispatch([module.delta for module in KINDS])
list_faults_of = _dispatch([module.list_faults for module in KINDS])


@helper
def term_delta(kind: int, rows: np.ndarray | None, index: int, tables: Tables, rest: tuple) -> int:
    """Calls `delta` of the kind with that number, on the row at `index`.

    Where `rows` is None, numba sees that as it compiles, and leaves out the code of all the kinds.
    """
    if rows is None:
        return 0
    line, move, units, enough = rest
    return delta_of(kind, (tables, rows[unsigned(index)], line, move, units, enough))


@helper
def term_faults(kind: int, rows: np.ndarray | None, index: int, tables: Tables, rest: tuple) -> int:
    """Calls `list_faults` of the kind with that number, on the row at `index`."""
    if rows is None:
        return 0
    line, faults = rest
    return list_faults_of(kind, (tables, rows[index], line, faults))
