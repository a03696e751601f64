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
    colour_weight,
    counted_windows,
    line_length,
    option_machine,
    previous_colour,
    require_within,
)
from cp.verify.terms.neighbours import pair_units
from cp.verify.terms.rule_facts import RuleFacts

# In a certificate, these two stand where the number of a rule would.
COLOUR_CHANGES = -2
BATCH_LIMIT = -3
NO_LONGEST_RUN = 2**31  # A limit on runs of this many cars, or more, is no limit.

Step = Callable[[Any, int], tuple[Hashable, int]]  # from a state and a value: the next, and a cost
Limits = dict[tuple[int, int], tuple[int, int]]  # by a span's start and stop: its least and most


def option_reader(facts: Facts, option: int, at_once: bool = False) -> Reader:
    """The automaton of an option's ratio. With `at_once`, a car costs something as soon as it adds
    to a conflict."""
    bits = np.array([car_class["options"][option] for car_class in facts["classes"]])
    return Reader(bits, *option_machine(facts, option, at_once))


def kept_option_readers(facts: Facts, option: int) -> list[Reader]:
    """The automaton, if any, for an option that must have no conflict.

    A car that overloads a begun window breaks a whole one too, provided that there is any.
    """
    *_, counted = counted_windows(facts, option)
    if not counted:
        return []
    return [option_reader(facts, option, at_once=True)]


def rule_readers(facts: Facts, number: int, is_kept: bool) -> list[Reader]:
    """The automata whose costs add up to that of the rule with this number, or to less.

    Raises:
        ValueError: For a rule that no automaton reads.
    """
    if number in (COLOUR_CHANGES, BATCH_LIMIT):
        return [_of_colours(facts, number)]
    rule = facts["rules"][number]
    readers = _unweighted_readers(rule, line_length(facts), is_kept)
    if not readers:
        raise ValueError(f"its proof's graph has rule {number}, which no automaton reads")
    return [reader._replace(cost=rule["weight"] * reader.cost) for reader in readers]


def _unweighted_readers(rule: RuleFacts, cars: int, is_kept: bool) -> list[Reader]:
    is_all_day = rule["within"] == range(cars)
    if rule["runs"] and is_all_day:
        return [_of_runs(*rule["runs"])]
    if rule["pairs"] and is_all_day:
        return [_of_pairs(*rule["pairs"])]
    if rule["table"] and is_all_day:
        return [_of_table(*rule["table"])]
    limits = {(start, stop): (least, most) for start, stop, least, most in rule["spans"].tolist()}
    amounts = rule["amounts"]
    return _of_windows(amounts, limits, cars, is_kept) or _of_blocks(amounts, limits, cars)


def _explored(by_class: Sequence[int] | np.ndarray, start: Hashable, step: Step) -> Reader:
    """The automaton of the states that `step` reaches from `start`, on the classes' values."""
    values, value_of = np.unique(by_class, return_inverse=True)
    states = [start]
    number = {start: 0}
    arcs = []
    for state in states:  # The list grows as new states are reached.
        require_within(MAX_WINDOW_CELLS, len(states) * len(values), "a rule's graph is", "arcs")
        for value in values.tolist():
            following, cost = step(state, value)
            if following not in number:
                number[following] = len(states)
                states.append(following)
            arcs.append((number[following], cost))
    table = np.array(arcs, np.int64).reshape(len(states), len(values), 2)
    return Reader(value_of, table[:, :, 0], table[:, :, 1], 0)


def _of_colours(facts: Facts, number: int) -> Reader:
    """The automaton of COLOUR_CHANGES or of BATCH_LIMIT."""
    last = previous_colour(facts)
    colours = [car_class.get("colour") for car_class in facts["classes"]]
    value_of = {colour: k for k, colour in enumerate(dict.fromkeys([*colours, last]))}
    values = [value_of[colour] for colour in colours]
    previous = -1 if last is None else value_of[last]
    if number == COLOUR_CHANGES:
        reader = _of_pairs(values, None, previous)
        return reader._replace(cost=colour_weight(facts) * reader.cost)
    if not facts["batch_limit"]:
        raise ValueError("its proof's graph has a batch limit, and the day has none")
    return _of_runs(values, 1, facts["batch_limit"], (previous, facts["open_batch"], False))


def _of_table(values: np.ndarray, following: np.ndarray, cost: np.ndarray, start: int) -> Reader:
    """The automaton of a rule that is given as one."""

    def step(state: int, value: int) -> tuple[int, int]:
        return int(following[state, value]), int(cost[state, value])

    return _explored(values, start, step)


def _of_pairs(values: Any, table: np.ndarray | None, previous: int) -> Reader:
    """The automaton of a rule on neighbours. Its state is the last car's value."""

    def step(last: int, value: int) -> tuple[int, int]:
        return value, pair_units(table, last, value)

    return _explored(values, previous, step)


def _of_runs(values: Any, least: int, most: int, open_run: tuple[int, int, bool]) -> Reader:
    """The automaton of a rule on runs.

    Its state is the run's value, its length, and whether it has only earlier cars so far. Such a
    run has not paid for its surplus, and counts only if it is today's own or the line joins it.
    """
    open_value, open_length, is_own = open_run
    # A run that is longer than this behaves no differently.
    longest = least if most >= NO_LONGEST_RUN else max(least, most)

    def step(state: tuple[int, int, bool], value: int) -> tuple[tuple[int, int, bool], int]:
        last, length, is_earlier = state
        unpaid = max(0, length - most) if is_earlier else 0
        if value == last and last >= 0:
            cost = unpaid + 1 if length >= most else unpaid
            return (value, min(length + 1, longest), False), cost
        ended_run_counts = last >= 0 and (is_own or not is_earlier)
        cost = max(unpaid, least - length) if ended_run_counts else 0
        if value < 0:
            return no_run, cost
        return (value, 1, False), cost

    no_run = (-1, 0, False)
    has_open_run = open_value >= 0 and open_length > 0
    return _explored(values, (open_value, open_length, True) if has_open_run else no_run, step)


def _of_windows(amounts: np.ndarray, limits: Limits, cars: int, at_once: bool) -> list[Reader]:
    """Two automata, if the spans are like windows at every position of the line; otherwise none.

    They also read any windows that were begun before the line. One counts too much load. The other
    counts too little, which is too much of what each car lacks to be the heaviest.
    """
    size = max((stop - start for start, stop in limits), default=0)
    whole_windows = {limits.get((start, start + size)) for start in range(cars - size + 1)}
    if not size or len(whole_windows) > 1 or None in whole_windows:
        return []
    heaviest = max(1, int(amounts.max()))
    room_for_load = []
    room_for_lack = []
    for stop in range(1, size + 1):
        fullest = stop * heaviest
        least, most = limits.get((0, stop), (0, fullest))
        room_for_load.append(most)
        room_for_lack.append(fullest - least)
    return [
        _of_rooms(amounts, room_for_load, at_once),
        _of_rooms(heaviest - amounts, room_for_lack, at_once),
    ]


def _of_rooms(loads: np.ndarray, first_rooms: list[int], at_once: bool) -> Reader:
    """The automaton of a most load for each window. Its state is the room in each open window.

    `first_rooms` has the room in the windows that end with the first car, the second and so on,
    up to the first whole window. With `at_once`, a car costs something as soon as it overloads a
    begun window. One that is too full at the line's end lies within the last whole window, so that
    asks no more than the rule does.
    """
    heaviest = int(loads.max())
    capacity = first_rooms[-1]

    def state_of(rooms: list[int]) -> tuple[int, ...]:
        usable = [min(room, to_come * heaviest) for to_come, room in enumerate(rooms, 1)]
        if at_once:
            return tuple(max(0, room) for room in usable)
        return tuple(usable)

    def step(rooms: tuple[int, ...], load: int) -> tuple[tuple[int, ...], int]:
        left = [room - load for room in (*rooms, capacity)]
        overload = -min(left) if at_once else -left[0]
        return state_of(left[1:]), max(0, overload)

    return _explored(loads, state_of(first_rooms[:-1]), step)


def _of_blocks(amounts: np.ndarray, limits: Limits, cars: int) -> list[Reader]:
    """One automaton, if the spans are a first block and then like ones for as far as they fit.

    Its state is the positions left in the block, the load that the block still lacks, and its
    room. Each block pays as it closes.
    """
    stop_of = dict(limits.keys())  # Each key is a span's start and its stop.
    first_size = stop_of.get(0, 0)
    size = stop_of.get(first_size, first_size) - first_size
    starts = range(first_size, cars - size + 1, max(1, size))
    later_blocks = {limits.get((start, start + size)) for start in starts}
    if not (first_size and size) or len(later_blocks) != 1 or None in later_blocks:
        return []
    first_block = (first_size, *limits[0, first_size])
    new_block = (size, *limits[first_size, first_size + size])
    heaviest = int(amounts.max())

    def step(block: tuple[int, int, int], amount: int) -> tuple[tuple[int, int, int], int]:
        places, lacking, room = block
        places -= 1
        lacking = max(0, lacking - amount)
        room -= amount
        if places:
            return (places, lacking, min(room, places * heaviest)), 0
        return new_block, max(lacking, -room)

    return [_explored(amounts, first_block, step)]
