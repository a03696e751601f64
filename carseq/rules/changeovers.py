"""A changeover table: what it costs to go from each value of a column to each other."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from carseq.errors import InputError, quoted
from carseq.machine.limits import within_limit
from carseq.names import nearest
from carseq.rules.matching import canonical

NEVER = "x"


class Changeover(NamedTuple):
    earlier: str
    later: str
    cost: int | str  # or NEVER


def settled(table: Mapping[str, Mapping[str, Any]] | Iterable[Any]) -> tuple[Changeover, ...]:
    """From a table by the earlier value and then the later; or from triples, as in our JSON."""
    if isinstance(table, Mapping) and all(isinstance(row, Mapping) for row in table.values()):
        table = [(a, b, cost) for a, row in table.items() for b, cost in row.items()]
    entries = []
    for entry in table if isinstance(table, list | tuple) else [table]:
        if not (isinstance(entry, list | tuple) and len(entry) == 3):
            raise InputError("changeovers are a table such as {'white': {'black': 3, 'red': 'x'}}")
        earlier, later, cost = entry
        if cost != NEVER and (isinstance(cost, bool) or not isinstance(cost, Integral) or cost < 0):
            raise InputError(f"a changeover costs a whole number, or x, not {quoted(cost)}")
        cost = cost if cost == NEVER else within_limit("units in a weight", int(cost))
        entries.append(Changeover(str(earlier), str(later), cost))
    return tuple(entries)


def tables_for(
    entries: Sequence[Changeover], values: Sequence[str], needed: int
) -> tuple[np.ndarray, np.ndarray]:
    """The costs, and 1 for each pair that may never be. The first `needed` values must be
    listed."""
    number = {canonical(value): k for k, value in enumerate(values)}
    costs, never = np.zeros((2, len(values), len(values)), np.int64)
    listed = {value for entry in entries for value in entry[:2]}
    for value in (v for v in values[:needed] if canonical(v) not in set(map(canonical, listed))):
        what = quoted(value) if value else "an empty cell"
        raise InputError(f"the changeover table has nothing for {what}{nearest(value, listed)}")
    for earlier, later, cost in entries:
        pair = (number.get(canonical(earlier)), number.get(canonical(later)))
        if None not in pair:
            costs[pair], never[pair] = (0, 1) if cost == NEVER else (cost, 0)
    return costs, never
