"""A changeover table: what it costs to go from each value of a column to each other."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from carseq.errors import InputError, quoted
from carseq.machine.limits import within_limit
from carseq.names import nearest
from carseq.rules.matching import canonical

NEVER = "x"  # In place of a cost, it says that the one value may never follow the other.


class Changeover(NamedTuple):
    """What it costs when a car with the `later` value directly follows one with the `earlier`."""

    earlier: str
    later: str
    cost: int | str  # or NEVER


def settled(table: Mapping[str, Mapping[str, Any]] | Iterable[Any]) -> tuple[Changeover, ...]:
    """A user's changeover table, checked, as a tuple of entries.

    It is given as a dict of dicts, by the earlier value and then the later; or as triples, as in
    our JSON.
    """
    if isinstance(table, Mapping) and all(isinstance(row, Mapping) for row in table.values()):
        table = [
            (earlier, later, cost) for earlier, row in table.items() for later, cost in row.items()
        ]
    if not isinstance(table, list | tuple):
        raise _not_a_table()
    return tuple(map(_settled_entry, table))


def _settled_entry(entry: Any) -> Changeover:
    if not (isinstance(entry, list | tuple) and len(entry) == 3):
        raise _not_a_table()
    earlier, later, cost = entry
    if cost != NEVER:
        if isinstance(cost, bool) or not isinstance(cost, Integral) or cost < 0:
            raise InputError(f"a changeover costs a whole number, or x, not {quoted(cost)}")
        cost = within_limit("units in a weight", int(cost))
    return Changeover(str(earlier), str(later), cost)


def _not_a_table() -> InputError:
    return InputError("changeovers are a table such as {'white': {'black': 3, 'red': 'x'}}")


def tables_for(
    entries: Sequence[Changeover], values: Sequence[str], needed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Two square tables over the `values`, each by the earlier value and then the later.

    The first has the costs. The second has 1 for each pair that may never be, and else 0. The
    entries must mention each of the first `needed` values, which are those of today's cars.
    """
    _require_listed(entries, values[:needed])
    index_of = {canonical(value): index for index, value in enumerate(values)}
    costs = np.zeros((len(values), len(values)), np.int64)
    never = np.zeros_like(costs)
    for earlier, later, cost in entries:
        pair = (index_of.get(canonical(earlier)), index_of.get(canonical(later)))
        if None in pair:
            continue  # No car has one of these values.
        costs[pair] = 0 if cost == NEVER else cost
        never[pair] = 1 if cost == NEVER else 0
    return costs, never


def _require_listed(entries: Sequence[Changeover], values: Sequence[str]) -> None:
    listed = {value for entry in entries for value in (entry.earlier, entry.later)}
    known = set(map(canonical, listed))
    for value in values:
        if canonical(value) not in known:
            what = quoted(value) if value else "an empty cell"
            raise InputError(f"the changeover table has nothing for {what}{nearest(value, listed)}")
