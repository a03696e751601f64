"""Finds a move's delta from the loads of the windows at its two ends, which suits short windows.

Options lie side by side in lanes. A window is found by either end: `load[FORWARD, e]` is that of
the windows which end at e, `load[BACKWARD, s]` that of those which start at s. Loads are held less
their capacity, and far below zero for windows that do not count.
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

FORWARD, BACKWARD = 0, 1
UNCOUNTED = -8000
LANE_SAFE_STEPS = 100  # past that many windows, a lane's running sum could overflow


class WindowLoads(NamedTuple):
    """Every table has a first axis for the block of up to 16 options with one weight."""

    needs: np.ndarray  # car
    line: np.ndarray  # position
    load: np.ndarray  # direction, position
    offset: np.ndarray  # direction, position: the load of an empty window
    longer: np.ndarray  # k: all bits set for the windows of more than k cars
    lengths: np.ndarray  # the distinct window lengths, longest first, then zeros
    of_length: np.ndarray  # all bits set for the windows of each of those lengths
    weight: np.ndarray
    most: int  # that one window can cost


def make_windows(
    instance: Instance, line: Line, needs: np.ndarray, weights: Mapping[str, int]
) -> WindowLoads:
    groups = []
    by_weight: dict[int, list[int]] = {}
    for j, option in sorted(enumerate(instance.options), key=lambda pair: pair[1].window):
        if option.objective in weights:
            by_weight.setdefault(weights[option.objective] * option.weight, []).append(j)
    for weight, options in sorted(by_weight.items(), reverse=True):
        groups += [(weight, options[k : k + WIDTH]) for k in range(0, len(options), WIDTH)]
    count, size = len(groups), len(needs)
    windows = WindowLoads(
        needs=lane_table((count, size), np.int16),
        line=lane_table((count, size), np.int16),
        load=lane_table((count, 2, size), np.int16),
        offset=lane_table((count, 2, size), np.int16),
        longer=lane_table((count, line.first), np.int16),
        lengths=np.zeros((count, WIDTH + 1), np.int64),
        of_length=lane_table((count, WIDTH), np.int16),
        weight=np.array([weight for weight, _ in groups], np.int64),
        most=1 if instance.rule == "windows" else -UNCOUNTED,
    )
    windows.offset[...] = UNCOUNTED
    for block, (_, options) in enumerate(groups):
        lengths = sorted({instance.options[j].window for j in options}, reverse=True)
        windows.lengths[block, : len(lengths)] = lengths
        for lane, j in enumerate(options):
            station, counted = instance.options[j], instance.window_starts(j)
            starts = line.first + np.arange(counted.start, counted.stop)
            windows.needs[block, :, lane] = needs[:, j]
            windows.offset[block, BACKWARD, starts, lane] = -station.capacity
            windows.offset[block, FORWARD, starts + station.window - 1, lane] = -station.capacity
            windows.longer[block, : station.window, lane] = -1
            windows.of_length[block, lengths.index(station.window), lane] = -1
    windows.line[...], windows.load[...] = windows.needs, windows.offset
    return windows


@helper
def recount(windows: WindowLoads, line: Line, start: int, stop: int) -> None:
    """Brings the loads up to date after the cars from `start` up to `stop` have changed."""
    for block in range(len(windows.weight)):
        for position in range(start, stop):
            car = line.car[unsigned(position)]
            store(windows.line, (block, position), load(windows.needs, (block, car)))
        count = stop - start + windows.lengths[block, 0] - 1
        _slide(windows, block, FORWARD, start, count)
        _slide(windows, block, BACKWARD, stop - 1, count)


@helper
def count_all(windows: WindowLoads, line: Line) -> None:
    """Counts every window that holds one of today's cars, from scratch."""
    for block in range(len(windows.weight)):
        for direction, end in ((FORWARD, line.first - 1), (BACKWARD, line.end)):
            cars, step = no_lanes(windows.line), 1 - 2 * direction
            for k in range(windows.lengths[block, 0]):
                cars += load(windows.line, (block, end - step * k)) & load(
                    windows.longer, (block, k)
                )
            index = (block, direction, end)
            store(windows.load, index, cars + load(windows.offset, index))
    recount(windows, line, line.first, line.end)


@helper
def _slide(windows: WindowLoads, block: int, direction: int, position: int, count: int) -> None:
    step = 1 - 2 * direction
    before = (block, direction, position - step)
    cars = load(windows.load, before) - load(windows.offset, before)
    for _ in range(count):
        change, k = load(windows.line, (block, position)), 0
        while windows.lengths[block, k] > 0:
            leaving = load(windows.line, (block, position - step * windows.lengths[block, k]))
            change -= leaving & load(windows.of_length, (block, k))
            k += 1
        cars += change
        index = (block, direction, position)
        store(windows.load, index, cars + load(windows.offset, index))
        position += step


@helper
def window_cost(windows: WindowLoads, excess: Lanes) -> Lanes:
    return lesser(greater(excess, 0), windows.most)


@helper
def _rise(windows: WindowLoads, block: int, direction: int, position: int, change: Lanes) -> Lanes:
    excess = load(windows.load, (block, direction, position))
    return window_cost(windows, excess + change) - window_cost(windows, excess)


@helper
def swap_delta(windows: WindowLoads, block: int, i: int, j: int) -> int:
    """For i < j. Windows that hold both cars keep their load."""
    gain = load(windows.line, (block, j)) - load(windows.line, (block, i))
    delta = no_lanes(windows.line)
    for k in range(windows.lengths[block, 0] if j - i > windows.lengths[block, 0] else j - i):
        change = gain & load(windows.longer, (block, k))
        delta += _rise(windows, block, FORWARD, i + k, change)
        delta += _rise(windows, block, BACKWARD, j - k, 0 - change)
    return total(delta)


@helper
def reflection_delta(windows: WindowLoads, block: int, i: int, j: int) -> int:
    """For the cars i to j. Only windows that hold one end and not the other change."""
    gain, delta, spilled = no_lanes(windows.line), no_lanes(windows.line), 0
    for k in range(min(windows.lengths[block, 0] - 1, j - i)):
        gain += load(windows.line, (block, j - k)) - load(windows.line, (block, i + k))
        change = gain & load(windows.longer, (block, k + 1))
        delta += _rise(windows, block, FORWARD, i + k, change)
        delta += _rise(windows, block, BACKWARD, j - k, 0 - change)
        if k >= LANE_SAFE_STEPS:
            delta, spilled = no_lanes(windows.line), spilled + total(delta)
    return spilled + total(delta)


@helper
def insertion_delta(windows: WindowLoads, block: int, origin: int, target: int) -> int:
    """One car goes from `origin` to `target`, and those between shift by one place."""
    onward, step = (FORWARD, 1) if origin < target else (BACKWARD, -1)
    car, distance = load(windows.line, (block, origin)), abs(target - origin)
    delta, span = no_lanes(windows.line), min(windows.lengths[block, 0], distance)
    for k in range(span):
        near_origin, near_target = origin + step * k, target - step * k
        closed_up = load(windows.line, (block, near_origin + step)) - car
        pushed_out = car - load(windows.line, (block, near_target))
        closed_up = closed_up & load(windows.longer, (block, k + 1))
        delta += _rise(windows, block, onward, near_origin, closed_up)
        pushed_out = pushed_out & load(windows.longer, (block, k))
        delta += _rise(windows, block, 1 - onward, near_target, pushed_out)
    # The windows in between shift along: they gain one at the target and lose one at the origin.
    shifted = window_cost(windows, load(windows.load, (block, onward, target)))
    shifted -= window_cost(windows, load(windows.load, (block, 1 - onward, origin)))
    return total(delta + shifted - (shifted & load(windows.longer, (block, span))))
