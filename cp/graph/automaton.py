"""The window automaton: one option's costs as a machine that reads a bit per car.

A state is the room left in each of the p - 1 open windows, oldest first. Room that the cars still
to come could not use up is cut off, which leaves no two states that behave alike.
"""

from functools import lru_cache
from math import comb
from typing import NamedTuple

import numpy as np

from carseq.model import Instance

MAX_WINDOW_CELLS = 200_000  # states times window length: about 0.1 s to build

Rooms = tuple[int, ...]


class Automaton(NamedTuple):
    """`next` and `cost` are indexed by state and bit. State 0 is the start."""

    next: np.ndarray
    cost: np.ndarray
    sunk_cost: int  # what yesterday's cars cost in today's windows, whatever follows


def automaton(instance: Instance, option: int) -> Automaton | None:
    """The option's machine with its weighted costs, or None where it would be too big."""
    station = instance.options[option]
    history, first = instance.previous_needs[:, option], instance.window_starts(option).start
    machine = window_automaton(station.capacity, station.window, instance.rule, history, first)
    weight = station.weight
    return machine and Automaton(machine.next, weight * machine.cost, weight * machine.sunk_cost)


def conflict_free_automaton(instance: Instance, option: int) -> Automaton | None:
    """A machine in which a car costs something as soon as it adds to a conflict."""
    station = instance.options[option]
    history, first = instance.previous_needs[:, option], instance.window_starts(option).start
    return window_automaton(station.capacity, station.window, instance.rule, history, first, True)


def window_automaton(
    capacity: int, window: int, rule: str, history: np.ndarray, first: int, at_once: bool = False
) -> Automaton | None:
    """For the earlier cars' bits, and windows that count from the start `first` on."""
    capacity = min(capacity, window)
    if comb(window, capacity) * window > MAX_WINDOW_CELLS:  # the conflict-free states alone
        return None
    rooms = tuple(
        capacity - int(history[start:].sum()) if start >= first else window
        for start in range(1 - window, 0)
    )
    if at_once and rule == "windows":  # A window that is overloaded already takes more for free.
        rooms = tuple(window if room < 0 else room for room in rooms)
    return _build(capacity, window, "renault" if at_once else rule, rooms)


@lru_cache(maxsize=256)
def _build(capacity: int, window: int, rule: str, rooms: Rooms) -> Automaton | None:
    states = [_trimmed(rooms, rule)]
    index = {states[0]: 0}
    arcs = []
    for state in states:
        if len(states) * window > MAX_WINDOW_CELLS:
            return None
        for bit in (0, 1):
            following, cost = _read((*state, capacity), bit, rule)
            if following not in index:
                index[following] = len(states)
                states.append(following)
            arcs.append((index[following], cost))
    table = np.array(arcs, np.int64).reshape(-1, 2, 2)
    sunk_cost = sum(-room for room in rooms if room < 0) if rule == "renault" else 0
    return Automaton(table[:, :, 0], table[:, :, 1], sunk_cost)


def _read(rooms: Rooms, bit: int, rule: str) -> tuple[Rooms, int]:
    after = tuple(room - bit for room in rooms)
    if rule == "renault":
        # Every window that opens counts, so a car pays at once and the overload is forgotten.
        cost = sum(room < 0 for room in after)
    else:
        # A window that the line's end cuts short is free, so it pays only when it closes.
        cost = max(0, -after[0]) if rule == "excess" else int(after[0] < 0)
    return _trimmed(after[1:], rule), cost


def _trimmed(rooms: Rooms, rule: str) -> Rooms:
    floor = {"renault": 0, "windows": -1, "excess": -len(rooms)}[rule]
    return tuple(max(floor, min(room, to_come)) for to_come, room in enumerate(rooms, 1))
