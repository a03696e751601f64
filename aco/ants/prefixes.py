"""Each ant's sequence so far, with all that it takes to find the next car's cost in constant
time."""

from typing import NamedTuple

import numpy as np

from aco.ants.problem import CAPACITY, FIRST_START, LAST_START, WINDOW, AntProblem, Shape, Start
from carseq.jit import helper
from carseq.jit.casts import single, unsigned
from carseq.jit.lanes import (
    WIDTH,
    Lanes,
    greater,
    lane_table,
    lesser,
    load,
    store,
    where_less,
    zeros_like,
)

PAINT = LAST_COLOUR, RUN, CHANGES = range(3)


class Prefixes(NamedTuple):
    """Every table has a first axis for the ant."""

    line: np.ndarray  # the classes, from position `margin` on
    classes_left: np.ndarray  # lanes of classes
    options_left: np.ndarray  # lanes of options
    recent: np.ndarray  # k, lanes of options: where the last q + 1 cars with it are, oldest first
    cost: np.ndarray  # lanes of options
    paint: np.ndarray  # one of PAINT
    colours_left: np.ndarray


def make_prefixes(problem: AntProblem, start: Start, ants: int) -> Prefixes:
    blank = len(problem.colour)
    line = np.full((ants, problem.cars + 2 * problem.margin + 1), blank, np.int32)
    earlier = np.arange(blank + 1, len(problem.needs))
    line[:, problem.margin - len(earlier) : problem.margin] = earlier
    like = (start.classes_left, start.options_left, start.recent, start.options_left)
    classes_left, options_left, recent, cost = (
        lane_table((ants, *table.shape[:-1]), np.float32) for table in like
    )
    paint, colours = (np.zeros((ants, n), np.int64) for n in (len(PAINT), len(start.colours_left)))
    return Prefixes(line, classes_left, options_left, recent, cost, paint, colours)


@helper
def car_at(problem: AntProblem, prefixes: Prefixes, ant: int, position: int) -> int:
    return unsigned(prefixes.line[ant, unsigned(problem.margin + position)])


@helper
def cars_left(prefixes: Prefixes, ant: int, car: int) -> float:
    return prefixes.classes_left[ant, unsigned(car // WIDTH), unsigned(car % WIDTH)]


@helper
def restart(start: Start, prefixes: Prefixes, ant: int) -> None:
    """Forgets all about the ant's cars except the line itself."""
    for block in range(len(start.classes_left)):
        store(prefixes.classes_left, (ant, block), load(start.classes_left, block))
    for block in range(len(start.options_left)):
        store(prefixes.options_left, (ant, block), load(start.options_left, block))
        store(prefixes.cost, (ant, block), zeros_like(prefixes.cost))
        for k in range(len(start.recent)):
            store(prefixes.recent, (ant, k, block), load(start.recent, (k, block)))
    for colour in range(len(start.colours_left)):
        prefixes.colours_left[ant, colour] = start.colours_left[colour]
    paint = prefixes.paint[ant]
    paint[LAST_COLOUR], paint[RUN], paint[CHANGES] = start.colour, start.run, 0


@helper
def give_back(problem: AntProblem, prefixes: Prefixes, ant: int, car: int, count: int) -> None:
    prefixes.classes_left[ant, unsigned(car // WIDTH), unsigned(car % WIDTH)] += single(count)
    for block in range(problem.shape.option_blocks):
        needs, here = load(problem.needs_by_class, (car, block)), (ant, block)
        store(prefixes.options_left, here, load(prefixes.options_left, here) + needs * count)


@helper
def rewind(
    problem: AntProblem, start: Start, prefixes: Prefixes, ant: int, length: int, kept: int
) -> None:
    """Keeps only the first cars of a line without colours, and counts its cost from there."""
    first = max(0, kept - problem.margin)  # no earlier car shares a window with those to come
    for position in range(first, length):
        give_back(problem, prefixes, ant, car_at(problem, prefixes, ant, position), 1)
    for block in range(problem.shape.option_blocks):
        for k in range(len(start.recent)):
            store(prefixes.recent, (ant, k, block), load(start.recent, (k, block)))
    for position in range(first, kept):
        car = car_at(problem, prefixes, ant, position)
        append(problem, problem.shape, prefixes, ant, position, car)
    for block in range(problem.shape.option_blocks):
        store(prefixes.cost, (ant, block), zeros_like(prefixes.cost))


@helper
def full_windows(
    problem: AntProblem, prefixes: Prefixes, ant: int, block: int, position: int
) -> tuple[Lanes, Lanes]:
    """The first and last start of the windows that hold the position and q cars with the option."""
    stations = problem.stations
    first = greater(
        position + 1 - load(stations, (WINDOW, block)), load(stations, (FIRST_START, block))
    )
    qth_last = where_less(
        load(stations, (CAPACITY, block)), 1, position, load(prefixes.recent, (ant, 1, block))
    )
    return first, lesser(qth_last, load(stations, (LAST_START, block)))


@helper
def append(
    problem: AntProblem, shape: Shape, prefixes: Prefixes, ant: int, position: int, car: int
) -> Lanes:
    """Puts a car at the end of the ant's line. Returns the lengths of the windows it overloads."""
    prefixes.line[ant, unsigned(problem.margin + position)] = car
    prefixes.classes_left[ant, unsigned(car // WIDTH), unsigned(car % WIDTH)] -= single(1)
    overloaded = zeros_like(prefixes.cost)
    for block in range(shape.option_blocks):
        needs, here = load(problem.needs_by_class, (car, block)), (ant, block)
        first, last = full_windows(problem, prefixes, ant, block, position)
        older = load(prefixes.recent, (ant, 0, block))
        if problem.most == 1:  # a window that is already overloaded costs no more
            first = greater(first, older + 1)
        cost = needs * greater(last - first + 1, 0)
        window = load(problem.stations, (WINDOW, block))
        overloaded = greater(overloaded, where_less(cost, 1, 0, window))
        store(prefixes.cost, here, load(prefixes.cost, here) + cost)
        store(prefixes.options_left, here, load(prefixes.options_left, here) - needs)
        capacity = load(problem.stations, (CAPACITY, block))
        for k in range(prefixes.recent.shape[1] - 1):
            newer = load(prefixes.recent, (ant, k + 1, block))
            moved_up = where_less(capacity, k + 1, position, newer)
            store(prefixes.recent, (ant, k, block), where_less(needs, 1, older, moved_up))
            older = newer
    if shape.coloured:
        _paint(prefixes, ant, problem.colour[car])
    return overloaded


@helper
def _paint(prefixes: Prefixes, ant: int, colour: int) -> None:
    paint = prefixes.paint[ant]
    paint[CHANGES] += paint[LAST_COLOUR] != colour and paint[LAST_COLOUR] >= 0
    paint[RUN] = paint[RUN] + 1 if paint[LAST_COLOUR] == colour else 1
    paint[LAST_COLOUR] = colour
    prefixes.colours_left[ant, colour] -= 1
