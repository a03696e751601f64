"""The checker's own automata for a day's options and rules, made from plain data.

Like the rest of the checker, this imports nothing of the solver's. Each automaton costs no more
than its rule does on any line. One for a rule that is *kept* costs nothing on a line that keeps it.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from cp.verify.certificate import (
    MAX_WINDOW_CELLS,
    Facts,
    Reader,
    counted_windows,
    line_length,
    option_machine,
    require_within,
)

COLOUR_CHANGES, BATCH_LIMIT = -2, -3  # among the numbers of rules
Step = Callable[[Any, int], tuple[Hashable, int]]
Limits = dict[tuple[int, int], tuple[int, int]]  # by a span's start and stop: its least and most


def option_reader(problem: Facts, option: int, at_once: bool = False) -> Reader:
    """With `at_once`, a car costs something as soon as it adds to a conflict."""
    bits = np.array([kind["options"][option] for kind in problem["classes"]])
    return Reader(bits, *option_machine(problem, option, at_once))


def kept_option_readers(problem: Facts, option: int) -> list[Reader]:
    """A car that overloads a begun window breaks a whole one too, provided that there is any."""
    has_windows = bool(counted_windows(problem, option)[3])
    return [option_reader(problem, option, at_once=True)] if has_windows else []


def rule_readers(problem: Facts, number: int, is_kept: bool) -> list[Reader]:
    """Raises ValueError for a rule that no automaton reads."""
    if number in (COLOUR_CHANGES, BATCH_LIMIT):
        return [_of_colours(problem, number)]
    rule, cars = problem["rules"][number], line_length(problem)
    is_all_day = rule["within"] == range(cars)
    if rule["runs"] and is_all_day:
        readers = [_of_runs(*rule["runs"])]
    elif rule["pairs"] and is_all_day:
        readers = [_of_pairs(*rule["pairs"])]
    elif rule["table"] and is_all_day:
        values, following, cost, start = rule["table"]
        readers = [_explored(values, start, lambda s, v: (int(following[s, v]), int(cost[s, v])))]
    else:
        limits = {
            (start, stop): (least, most) for start, stop, least, most in rule["spans"].tolist()
        }
        readers = _of_windows(rule["amounts"], limits, cars, is_kept)
        readers = readers or _of_blocks(rule["amounts"], limits, cars)
    if not readers:
        raise ValueError(f"its proof's graph has rule {number}, which no automaton reads")
    return [reader._replace(cost=rule["weight"] * reader.cost) for reader in readers]


def _explored(by_class: Sequence[int] | np.ndarray, start: Hashable, step: Step) -> Reader:
    values, value_of = np.unique(by_class, return_inverse=True)
    states, number, arcs = [start], {start: 0}, []
    for state in states:
        require_within(MAX_WINDOW_CELLS, len(states) * len(values), "a rule's graph is", "arcs")
        for value in values.tolist():
            following, cost = step(state, value)
            if following not in number:
                number[following] = len(states)
                states.append(following)
            arcs.append((number[following], cost))
    table = np.array(arcs, np.int64).reshape(len(states), len(values), 2)
    return Reader(value_of, table[:, :, 0], table[:, :, 1], 0)


def _of_colours(problem: Facts, number: int) -> Reader:
    last = problem["previous"][-1].get("colour") if problem["previous"] else None
    colours = [kind.get("colour") for kind in problem["classes"]]
    numbers = {colour: k for k, colour in enumerate(dict.fromkeys([*colours, last]))}
    values, previous = (
        [numbers[colour] for colour in colours],
        -1 if last is None else numbers[last],
    )
    if number == COLOUR_CHANGES:
        reader = _of_pairs(values, None, previous)
        return reader._replace(cost=problem.get("colour_weight", 1) * reader.cost)
    if not problem["batch_limit"]:
        raise ValueError("its proof's graph has a batch limit, and the day has none")
    return _of_runs(values, 1, problem["batch_limit"], (previous, problem["open_batch"], False))


def _of_pairs(values: Any, table: np.ndarray | None, previous: int) -> Reader:
    def step(last: int, value: int) -> tuple[int, int]:
        if last < 0:
            return value, 0
        return value, int(last != value) if table is None else int(table[last, value])

    return _explored(values, previous, step)


def _of_runs(values: Any, least: int, most: int, opening: tuple[int, int, bool]) -> Reader:
    """The state is the run's value, its length, and whether it has no car of the line yet. Such a
    run has not paid for its surplus, and counts only if it is today's own or the line joins it."""
    open_value, open_length, is_own = opening
    longest = least if most >= 2**31 else max(least, most)  # A longer run behaves no differently.

    def step(state: tuple[int, int, bool], value: int) -> tuple[tuple[int, int, bool], int]:
        last, length, is_earlier = state
        unpaid = max(0, length - most) if is_earlier else 0
        if value == last and last >= 0:
            return (value, min(length + 1, longest), False), unpaid + (length >= most)
        counts = last >= 0 and (is_own or not is_earlier)
        cost = max(unpaid, least - length) if counts else 0
        return (max(value, -1), int(value >= 0), False), cost

    has_run = open_value >= 0 and open_length > 0
    return _explored(values, (open_value, open_length, True) if has_run else (-1, 0, False), step)


def _of_windows(amounts: np.ndarray, limits: Limits, cars: int, at_once: bool) -> list[Reader]:
    """For like windows at every position of the line, and any that were begun before it. Too little
    load is too much of what each car lacks to be the heaviest."""
    size = max((stop - start for start, stop in limits), default=0)
    whole = {limits.get((start, start + size)) for start in range(cars - size + 1)}
    if not size or len(whole) > 1 or None in whole:
        return []
    heaviest, begun = max(1, int(amounts.max())), range(1, size + 1)
    most = [limits[0, stop][1] if (0, stop) in limits else stop * heaviest for stop in begun]
    spare = [stop * heaviest - limits.get((0, stop), (0, 0))[0] for stop in begun]
    sides = (amounts, most), (heaviest - amounts, spare)
    return [_of_rooms(loads, rooms, at_once) for loads, rooms in sides]


def _of_rooms(loads: np.ndarray, first_rooms: list[int], at_once: bool) -> Reader:
    """The state is the room in each open window, the oldest first. A begun window that is too full
    at the line's end lies within the last whole one, so `at_once` asks no more than the rule."""
    heaviest, capacity = int(loads.max()), first_rooms[-1]

    def tidy(rooms: list[int]) -> tuple[int, ...]:
        cut = [min(room, to_come * heaviest) for to_come, room in enumerate(rooms, 1)]
        return tuple(max(0, room) for room in cut) if at_once else tuple(cut)

    def step(rooms: tuple[int, ...], load: int) -> tuple[tuple[int, ...], int]:
        left = [room - load for room in (*rooms, capacity)]
        return tidy(left[1:]), max(0, -min(left) if at_once else -left[0])

    return _explored(loads, tidy(first_rooms[:-1]), step)


def _of_blocks(amounts: np.ndarray, limits: Limits, cars: int) -> list[Reader]:
    """For a first span, and like ones behind it for as far as they fit. Each pays as it closes."""
    stop_of = dict(limits.keys())
    first = stop_of.get(0, 0)
    size = stop_of.get(first, first) - first
    starts = range(first, cars - size + 1, max(1, size))
    usual = {limits.get((start, start + size)) for start in starts}
    if not (first and size) or len(usual) != 1 or None in usual:
        return []
    fresh = (size, *limits[first, first + size])

    def step(block: tuple[int, int, int], amount: int) -> tuple[tuple[int, int, int], int]:
        places, lacking, room = block[0] - 1, max(0, block[1] - amount), block[2] - amount
        if places:
            return (places, lacking, min(room, places * int(amounts.max()))), 0
        return fresh, max(lacking, -room)

    return [_explored(amounts, (first, *limits[0, first]), step)]
