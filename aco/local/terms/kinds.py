"""Which file handles which kind of term, and the compiled dispatch to them.

Each file has:

- `KIND`, its class of term;
- `DELTA_NANOSECONDS`, about what a delta takes, which a repeatable run counts;
- `rows(term, layout)`, which lays a term out as rows of whole numbers. That of automata takes
  a list of terms;
- `delta(tables, row, line, move, now, enough)`, the change in a row's units. The term has `now`
  units. Once the change is above `enough`, any number above that will do;
- `list_faults(tables, row, line, faults)`, which lists the positions of cars that are worth
  moving, each at most once, and returns how many there are.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from aco.local.terms import (
    lateness,
    neighbours,
    placement,
    precedence,
    runs,
    spans,
    spread,
    tabulated,
)
from aco.local.terms.tables import Tables
from carseq.jit import helper
from carseq.jit.casts import unsigned
from carseq.terms.term import Term

# The search takes them in this order, so those that turn down most moves for least work are first.
KINDS: Sequence[Any] = (neighbours, runs, spans, precedence, lateness, placement, spread, tabulated)
DELTA_NANOSECONDS = np.array([kind.DELTA_NANOSECONDS for kind in KINDS])


def number_of(term: Term) -> int:
    """That of its kind in `KINDS`."""
    return next(k for k, kind in enumerate(KINDS) if isinstance(term, kind.KIND))


def _dispatch(functions: Sequence[Callable[..., int]]) -> Callable[[int, tuple], int]:
    """Compiled code has no list of functions, so this builds a chain of tests in its place."""
    first = functions[0]
    if len(functions) == 1:
        return helper(lambda number, arguments: first(*arguments))
    others = _dispatch(functions[1:])
    return helper(
        lambda number, arguments: others(number - 1, arguments) if number else first(*arguments)
    )


delta_of = _dispatch([kind.delta for kind in KINDS])
list_faults_of = _dispatch([kind.list_faults for kind in KINDS])


@helper
def term_delta(kind: int, rows: np.ndarray | None, index: int, tables: Tables, rest: tuple) -> int:
    if rows is None:  # Numba settles this as it compiles.
        return 0
    line, move, units, enough = rest
    return delta_of(kind, (tables, rows[unsigned(index)], line, move, units, enough))


@helper
def term_faults(kind: int, rows: np.ndarray | None, index: int, tables: Tables, rest: tuple) -> int:
    if rows is None:
        return 0
    line, faults = rest
    return list_faults_of(kind, (tables, rows[index], line, faults))
