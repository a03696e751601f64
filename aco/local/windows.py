"""Finds a move's delta from the loads of the windows at its two ends, which suits short windows.

A window's *load* is how many of its cars need the option. The tables hold its *excess*: the load
less the capacity. For the ratio 1/3, the window x . x has an excess of 1, and . . . has one of -1.
A window that does not count has an excess far below zero, so that it never costs anything.

Up to 16 options with one weight form a *block*, and are worked out together, each in a SIMD lane.
Their windows differ in length, so a loop runs for the longest, and a mask hides the other lanes
once their windows are too short. A mask has all bits set in the lanes that count.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from aco.local.line import Line
from carseq.jit import helper
from carseq.jit.casts import unsigned
from carseq.jit.lanes import WIDTH, Lanes, greater, lane_table, lesser, load, store, total
from carseq.jit.lanes import zeros_like as no_lanes
from carseq.model import Instance

# Each window is stored twice, so that it can be found by either end.
FORWARD = 0  # by the position of its last car
BACKWARD = 1  # by the position of its first car

UNCOUNTED = -8000  # the excess of an empty window that does not count
LANE_SAFE_STEPS = 100  # Past so many windows, a lane's running sum could overflow its 16 bits.


class WindowLoads(NamedTuple):
    """The tables of the windows. The first axis of every array is the block.

    Attributes:
        needs: By car: 1 for each option that it needs.
        line: By position: the needs of the car that stands there.
        excess: By direction and position: the excess of the windows that end or start there.
        offset: By direction and position: what that excess would be if the windows were empty.
        longer: By k: the mask of the options whose windows have more than k cars.
        lengths: The distinct lengths of the windows, longest first, and then zeros.
        of_length: For each of those lengths: the mask of the options that have it.
        weight: What a unit of the block's options costs.
        most: The most units that one window can cost.
    """

    needs: np.ndarray
    line: np.ndarray
    excess: np.ndarray
    offset: np.ndarray
    longer: np.ndarray
    lengths: np.ndarray
    of_length: np.ndarray
    weight: np.ndarray
    most: int


class _Block(NamedTuple):
    weight: int
    options: list[int]


def make_windows(
    instance: Instance, line: Line, needs: np.ndarray, weights: Mapping[str, int]
) -> WindowLoads:
    """Makes the tables for a new line. `count_all` then fills in the loads.

    Args:
        instance: The day.
        line: The line, as `make_line` returned it.
        needs: The table of needs that came with the line.
        weights: The weight of each objective that counts.
    """
    blocks = _blocks(instance, weights)
    count = len(blocks)
    size = len(needs)
    windows = WindowLoads(
        needs=lane_table((count, size), np.int16),
        line=lane_table((count, size), np.int16),
        excess=lane_table((count, 2, size), np.int16),
        offset=lane_table((count, 2, size), np.int16),
        longer=lane_table((count, line.first), np.int16),
        lengths=np.zeros((count, WIDTH + 1), np.int64),
        of_length=lane_table((count, WIDTH), np.int16),
        weight=np.array([block.weight for block in blocks], np.int64),
        most=1 if instance.rule == "windows" else -UNCOUNTED,
    )
    windows.offset[...] = UNCOUNTED
    for block, (_, options) in enumerate(blocks):
        lengths = sorted({instance.options[number].window for number in options}, reverse=True)
        windows.lengths[block, : len(lengths)] = lengths
        for lane, number in enumerate(options):
            option = instance.options[number]
            counted = instance.window_starts(number)
            starts = line.first + np.arange(counted.start, counted.stop)
            windows.needs[block, :, lane] = needs[:, number]
            windows.offset[block, BACKWARD, starts, lane] = -option.capacity
            windows.offset[block, FORWARD, starts + option.window - 1, lane] = -option.capacity
            windows.longer[block, : option.window, lane] = -1
            windows.of_length[block, lengths.index(option.window), lane] = -1
    windows.line[...] = windows.needs
    windows.excess[...] = windows.offset
    return windows


def _blocks(instance: Instance, weights: Mapping[str, int]) -> list[_Block]:
    """Groups the options that count: the heaviest first, and windows of like lengths together."""
    options = instance.options
    shortest_first = sorted(range(len(options)), key=lambda number: options[number].window)
    by_weight: dict[int, list[int]] = {}
    for number in shortest_first:
        option = options[number]
        if option.objective in weights:
            weight = weights[option.objective] * option.weight
            by_weight.setdefault(weight, []).append(number)
    blocks = []
    for weight, numbers in sorted(by_weight.items(), reverse=True):
        for first in range(0, len(numbers), WIDTH):
            blocks.append(_Block(weight, numbers[first : first + WIDTH]))
    return blocks


@helper
def recount(windows: WindowLoads, line: Line, start: int, stop: int) -> None:
    """Brings the loads up to date after the cars from `start` up to `stop` have changed."""
    for block in range(len(windows.weight)):
        for position in range(start, stop):
            car = line.car[unsigned(position)]
            store(windows.line, (block, position), load(windows.needs, (block, car)))
        count = stop - start + windows.lengths[block, 0] - 1  # the windows with one of those cars
        _slide(windows, block, FORWARD, start, count)
        _slide(windows, block, BACKWARD, stop - 1, count)


@helper
def count_all(windows: WindowLoads, line: Line) -> None:
    """Counts every window that holds one of today's cars, from scratch."""
    # First count the windows just outside today's cars, from which `recount` slides inwards.
    for block in range(len(windows.weight)):
        for direction, end in ((FORWARD, line.first - 1), (BACKWARD, line.end)):
            cars = no_lanes(windows.line)
            step = 1 - 2 * direction
            for k in range(windows.lengths[block, 0]):
                needs = load(windows.line, (block, end - step * k))
                cars += needs & load(windows.longer, (block, k))
            index = (block, direction, end)
            store(windows.excess, index, cars + load(windows.offset, index))
    recount(windows, line, line.first, line.end)


@helper
def _slide(windows: WindowLoads, block: int, direction: int, position: int, count: int) -> None:
    """Recounts `count` windows from the position on, in that direction.

    Each has the load of the one before it, plus the car that enters, less the car that leaves.
    """
    step = 1 - 2 * direction
    before = (block, direction, position - step)
    cars = load(windows.excess, before) - load(windows.offset, before)
    for _ in range(count):
        change = load(windows.line, (block, position))
        k = 0
        while windows.lengths[block, k] > 0:  # For each length, another car leaves.
            leaving = load(windows.line, (block, position - step * windows.lengths[block, k]))
            change -= leaving & load(windows.of_length, (block, k))
            k += 1
        cars += change
        index = (block, direction, position)
        store(windows.excess, index, cars + load(windows.offset, index))
        position += step


@helper
def window_cost(windows: WindowLoads, excess: Lanes) -> Lanes:
    """The units of windows with this excess, by the instance's counting rule."""
    return lesser(greater(excess, 0), windows.most)


@helper
def _rise(windows: WindowLoads, block: int, direction: int, position: int, change: Lanes) -> Lanes:
    """The units that the windows at this position gain if their loads change by so much."""
    excess = load(windows.excess, (block, direction, position))
    return window_cost(windows, excess + change) - window_cost(windows, excess)


@helper
def swap_delta(windows: WindowLoads, block: int, i: int, j: int) -> int:
    """The units that a block gains if the cars at i and j trade places, for i < j.

    The windows that hold only i gain what j needs and lose what i needs, and those that hold only
    j do the opposite. With windows of 3, i = 10 and j = 12, these are the windows that end at 10
    and 11, and those that start at 12 and 11. The window from 10 to 12 keeps its load.
    """
    gain = load(windows.line, (block, j)) - load(windows.line, (block, i))
    delta = no_lanes(windows.line)
    for k in range(windows.lengths[block, 0] if j - i > windows.lengths[block, 0] else j - i):
        change = gain & load(windows.longer, (block, k))
        delta += _rise(windows, block, FORWARD, i + k, change)
        delta += _rise(windows, block, BACKWARD, j - k, 0 - change)
    return total(delta)


@helper
def reflection_delta(windows: WindowLoads, block: int, i: int, j: int) -> int:
    """The units that a block gains if the cars from i to j, both included, are reversed.

    The windows inside the stretch only trade loads, so just those count that reach out of one end.
    If A B C D E is reversed, the window that ends at B holds E D in place of A B, and the window
    that starts at D holds B A in place of D E. What one gains, the other loses.
    """
    gain = no_lanes(windows.line)
    delta = no_lanes(windows.line)
    spilled = 0  # what was taken out of the lanes before they could overflow
    for k in range(min(windows.lengths[block, 0] - 1, j - i)):
        gain += load(windows.line, (block, j - k)) - load(windows.line, (block, i + k))
        change = gain & load(windows.longer, (block, k + 1))
        delta += _rise(windows, block, FORWARD, i + k, change)
        delta += _rise(windows, block, BACKWARD, j - k, 0 - change)
        if k >= LANE_SAFE_STEPS:
            spilled = spilled + total(delta)
            delta = no_lanes(windows.line)
    return spilled + total(delta)


@helper
def insertion_delta(windows: WindowLoads, block: int, origin: int, target: int) -> int:
    """The units that a block gains if one car goes from `origin` to `target`.

    The cars between shift by one place. Take windows of 3, and X A B C D becoming A B C D X.
    A window that reaches out past the origin loses X, and closes up with the next car. A window
    over the target gains X, and pushes a car out. The windows between shift along with their cars,
    so that X A B is gone from among them, and B C D has joined them.
    """
    onward, step = (FORWARD, 1) if origin < target else (BACKWARD, -1)
    car = load(windows.line, (block, origin))
    distance = abs(target - origin)
    delta = no_lanes(windows.line)
    span = min(windows.lengths[block, 0], distance)
    for k in range(span):
        near_origin = origin + step * k
        near_target = target - step * k
        closed_up = load(windows.line, (block, near_origin + step)) - car
        pushed_out = car - load(windows.line, (block, near_target))
        closed_up = closed_up & load(windows.longer, (block, k + 1))
        delta += _rise(windows, block, onward, near_origin, closed_up)
        pushed_out = pushed_out & load(windows.longer, (block, k))
        delta += _rise(windows, block, 1 - onward, near_target, pushed_out)
    shifted = window_cost(windows, load(windows.excess, (block, onward, target)))
    shifted -= window_cost(windows, load(windows.excess, (block, 1 - onward, origin)))
    # An option whose windows are longer than the distance has none between the two ends.
    return total(delta + shifted - (shifted & load(windows.longer, (block, span))))
