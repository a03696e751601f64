"""The automaton of sliding windows, each of which may hold a load up to some capacity.

A state is the room left in each of the p - 1 open windows, oldest first. Room that the cars still
to come could not use up is cut off, which leaves no two states that behave alike. For 1 in 3, a
car with the option leads to the state (0, 0), and one without it then to (0, 1).
"""

from functools import lru_cache
from math import comb
from typing import NamedTuple

import numpy as np

from carseq.automata.tables import StateTable, tabulate

MOST_WINDOW_CELLS = 400_000  # states times window length times values: about 0.1 s to build

Rooms = tuple[int, ...]


class Windows(NamedTuple):
    """Windows of `size` cars, whose conflicts are counted by the counting `rule`.

    `amounts` has each class's load and `earlier` those of the cars before the line. The first
    window that counts starts at the position `first`, which is 0 or less.
    """

    amounts: np.ndarray
    earlier: np.ndarray
    capacity: int
    size: int
    first: int
    rule: str


def window_automaton(windows: Windows, at_once: bool = False) -> StateTable | None:
    """None where it would be too big. With `at_once`, a car costs something as soon as it adds to
    a conflict. That takes fewer states, and is enough to tell whether a line has any."""
    amounts, earlier, capacity, size, first, rule = windows
    values = tuple(np.union1d(amounts, [0, 1] if amounts.max() <= 1 else amounts).tolist())
    fullest = size * max(values)
    if values == (0, 1) and comb(size, np.clip(capacity, 0, size)) * size * 2 > MOST_WINDOW_CELLS:
        return None  # Even the states without a conflict are too many.
    rooms = tuple(
        capacity - int(earlier[start:].sum()) if start >= first else fullest
        for start in range(1 - size, 0)
    )
    if at_once and rule == "windows":  # A window that is overloaded already takes more for free.
        rooms = tuple(fullest if room < 0 else room for room in rooms)
    rule = "renault" if at_once else rule
    tables = _tables(min(capacity, fullest), rule, rooms, values)
    if not tables:
        return None
    sunk_cost = sum(-room for room in rooms if room < 0) if rule == "renault" else 0
    return StateTable(np.searchsorted(values, amounts), *tables, sunk_cost, memory=size - 1)


@lru_cache(maxsize=256)
def _tables(
    capacity: int, rule: str, first_rooms: Rooms, values: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray] | None:
    heaviest, size = max(values), len(first_rooms) + 1
    least_room = {"renault": 0, "windows": -1, "excess": -(2**62)}[rule]

    def trimmed(rooms: Rooms) -> Rooms:
        return tuple(
            max(least_room, min(room, to_come * heaviest)) for to_come, room in enumerate(rooms, 1)
        )

    def step(rooms: Rooms, amount: int) -> tuple[Rooms, int]:
        left = tuple(room - amount for room in (*rooms, capacity))
        if rule == "renault":
            # Every window that opens counts, so a car pays at once and the overload is forgotten.
            cost = sum(-room for room in left if room < 0)
        else:
            # A window that the line's end cuts short is free, so it pays only when it closes.
            cost = max(0, -left[0]) if rule == "excess" else int(left[0] < 0)
        return trimmed(left[1:]), cost

    return tabulate(trimmed(first_rooms), values, step, MOST_WINDOW_CELLS // (size * len(values)))
