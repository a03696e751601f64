"""The automaton of sliding windows, each of which may hold a load up to some capacity.

With windows of p cars, p - 1 windows are open between two cars. A state is the room left in each
of them, oldest first. Room that the cars still to come could not use up is cut off, which leaves no
two states that behave alike. For 1 in 3, a car with the option leads to the state (0, 0), and one
without it then to (0, 1).
"""

from functools import lru_cache
from math import comb
from typing import NamedTuple

import numpy as np

from carseq.automata.tables import StateTable, tabulate

# The most states times window length times values. An automaton of this size takes about 0.1 s to
# build. If it is raised, longer windows get into the graph, and take longer to get there.
MOST_WINDOW_CELLS = 400_000

# For each counting rule, the lowest room that a state tells apart. Under "renault" an overload is
# paid for at once, under "windows" it only matters that there is one, and under "excess" its size
# does.
_LEAST_ROOM = {"renault": 0, "windows": -1, "excess": -(2**62)}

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
    """The automaton that counts the windows' conflicts, or None where it would be too big.

    With `at_once`, a car costs something as soon as it adds to a conflict. That takes fewer states,
    and is enough to tell whether a line has any.
    """
    amounts, _, capacity, size, _, counting_rule = windows
    # Where cars are only counted, both values are read even if the day has just one of them.
    always_read = [0, 1] if amounts.max() <= 1 else amounts
    values = tuple(np.union1d(amounts, always_read).tolist())
    if values == (0, 1):
        states_without_conflict = comb(size, np.clip(capacity, 0, size))
        if states_without_conflict * size * len(values) > MOST_WINDOW_CELLS:
            return None
    fullest = size * max(values)
    rooms = _first_rooms(windows, fullest)
    if at_once:
        if counting_rule == "windows":  # A window that is overloaded already takes more for free.
            rooms = tuple(fullest if room < 0 else room for room in rooms)
        counting_rule = "renault"
    tables = _tables(min(capacity, fullest), counting_rule, rooms, values)
    if not tables:
        return None
    sunk_cost = _overload(rooms) if counting_rule == "renault" else 0
    return StateTable(np.searchsorted(values, amounts), *tables, sunk_cost, memory=size - 1)


def _first_rooms(windows: Windows, fullest: int) -> Rooms:
    """The room in each window that is open before the line's first car.

    A window that does not count gets room for the `fullest` load, so that nothing overloads it.
    """
    rooms = []
    for start in range(1 - windows.size, 0):
        if start >= windows.first:
            rooms.append(windows.capacity - int(windows.earlier[start:].sum()))
        else:
            rooms.append(fullest)
    return tuple(rooms)


def _overload(rooms: Rooms) -> int:
    """By how much these windows are overloaded, all together."""
    return sum(-room for room in rooms if room < 0)


@lru_cache(maxsize=256)
def _tables(
    capacity: int, counting_rule: str, first_rooms: Rooms, values: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray] | None:
    """The tables `next` and `cost`, or None for too many states."""
    heaviest = max(values)
    size = len(first_rooms) + 1
    least_room = _LEAST_ROOM[counting_rule]

    def trimmed(rooms: Rooms) -> Rooms:
        """The rooms without what makes no difference. The oldest window has one car to come."""
        return tuple(
            max(least_room, min(room, to_come * heaviest)) for to_come, room in enumerate(rooms, 1)
        )

    def step(rooms: Rooms, amount: int) -> tuple[Rooms, int]:
        """The car opens a new window, takes room in all, and closes the oldest."""
        left = tuple(room - amount for room in (*rooms, capacity))
        # Under "renault" every window that opens counts, so a car pays at once. Under the others a
        # window that the line's end cuts short is free, so it pays only when it closes.
        if counting_rule == "renault":
            cost = _overload(left)
        elif counting_rule == "excess":
            cost = max(0, -left[0])
        else:
            cost = 1 if left[0] < 0 else 0
        return trimmed(left[1:]), cost

    return tabulate(trimmed(first_rooms), values, step, MOST_WINDOW_CELLS // (size * len(values)))
