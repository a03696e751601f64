"""Each ant's *prefix*, which is its sequence so far, and how the next car's cost is found.

No window is ever counted. For an option with the ratio q/p, the ant remembers where its last q + 1
cars with the option stand. One more such car overloads just those windows that hold both it and the
q-th last one, and their starts form a range.

For example, take the ratio 2/5, with the option at positions 4 and 6. A third car with it at
position 7 overloads the windows that begin from 7 - 5 + 1 = 3 up to 4, so it costs 2. One of these
ends after position 7, and is charged already, since no later car can relieve it.
"""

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

# The columns of `Prefixes.paint`.
LAST_COLOUR = 0
RUN = 1  # How many cars of that colour end the prefix.
CHANGES = 2  # The changes of colour so far.
PAINT_COLUMNS = 3


class Prefixes(NamedTuple):
    """The state of all the ants. Every table has a first axis for the ant.

    A `line` has yesterday's last cars, then the ant's own from index `margin` on, and then blanks.
    In `recent`, rows 0 to q have the positions of an option's last q + 1 cars, the oldest first.
    """

    line: np.ndarray
    classes_left: np.ndarray  # lanes of classes: the cars still to build
    options_left: np.ndarray  # lanes of options: the cars with it that are still to build
    recent: np.ndarray  # row, lanes of options
    cost: np.ndarray  # lanes of options: the units of cost so far, without weights
    paint: np.ndarray  # one of the PAINT_COLUMNS
    colours_left: np.ndarray  # colour: the cars still to build


def make_prefixes(problem: AntProblem, start: Start, ants: int) -> Prefixes:
    """The ants' tables, with only yesterday's cars filled in. `restart` fills in the rest."""
    blank = len(problem.colour)
    line = np.full((ants, problem.cars + 2 * problem.margin + 1), blank, np.int32)
    yesterdays_cars = np.arange(blank + 1, len(problem.needs))
    line[:, problem.margin - len(yesterdays_cars) : problem.margin] = yesterdays_cars

    def lanes_for_each_ant(like: np.ndarray) -> np.ndarray:
        return lane_table((ants, *like.shape[:-1]), np.float32)

    return Prefixes(
        line=line,
        classes_left=lanes_for_each_ant(start.classes_left),
        options_left=lanes_for_each_ant(start.options_left),
        recent=lanes_for_each_ant(start.recent),
        cost=lanes_for_each_ant(start.options_left),
        paint=np.zeros((ants, PAINT_COLUMNS), np.int64),
        colours_left=np.zeros((ants, len(start.colours_left)), np.int64),
    )


@helper
def car_at(problem: AntProblem, prefixes: Prefixes, ant: int, position: int) -> int:
    """The car at a position of the ant's line. Negative positions are yesterday's."""
    return unsigned(prefixes.line[ant, unsigned(problem.margin + position)])


@helper
def cars_left(prefixes: Prefixes, ant: int, car: int) -> float:
    """How many cars of the class the ant has still to build."""
    return prefixes.classes_left[ant, unsigned(car // WIDTH), unsigned(car % WIDTH)]


@helper
def restart(start: Start, prefixes: Prefixes, ant: int) -> None:
    """Forgets all about the ant's cars except the line itself."""
    for block in range(len(start.classes_left)):
        store(prefixes.classes_left, (ant, block), load(start.classes_left, block))
    for block in range(len(start.options_left)):
        store(prefixes.options_left, (ant, block), load(start.options_left, block))
        store(prefixes.cost, (ant, block), zeros_like(prefixes.cost))
        for row in range(len(start.recent)):
            store(prefixes.recent, (ant, row, block), load(start.recent, (row, block)))
    for colour in range(len(start.colours_left)):
        prefixes.colours_left[ant, colour] = start.colours_left[colour]
    paint = prefixes.paint[ant]
    paint[LAST_COLOUR] = start.colour
    paint[RUN] = start.run
    paint[CHANGES] = 0


@helper
def give_back(problem: AntProblem, prefixes: Prefixes, ant: int, car: int, count: int) -> None:
    """Adds so many cars of the class to those still to build. A negative count takes some."""
    prefixes.classes_left[ant, unsigned(car // WIDTH), unsigned(car % WIDTH)] += single(count)
    for block in range(problem.shape.option_blocks):
        needs = load(problem.needs_by_class, (car, block))
        here = (ant, block)
        store(prefixes.options_left, here, load(prefixes.options_left, here) + needs * count)


@helper
def rewind(
    problem: AntProblem, start: Start, prefixes: Prefixes, ant: int, length: int, kept: int
) -> None:
    """Cuts a prefix of `length` cars back to `kept`, and counts its cost from zero again.

    It takes back a window's worth of cars more, and appends those again to refill `recent`. It
    does not restore the colours, so the day must have none that count.
    """
    first = max(0, kept - problem.margin)  # No earlier car shares a window with those to come.
    for position in range(first, length):
        give_back(problem, prefixes, ant, car_at(problem, prefixes, ant, position), 1)
    for block in range(problem.shape.option_blocks):
        for row in range(len(start.recent)):
            store(prefixes.recent, (ant, row, block), load(start.recent, (row, block)))
    for position in range(first, kept):
        car = car_at(problem, prefixes, ant, position)
        append(problem, problem.shape, prefixes, ant, position, car)
    for block in range(problem.shape.option_blocks):
        store(prefixes.cost, (ant, block), zeros_like(prefixes.cost))


@helper
def full_windows(
    problem: AntProblem, prefixes: Prefixes, ant: int, block: int, position: int
) -> tuple[Lanes, Lanes]:
    """For each option of the block, the first and the last start of the windows that one more car
    with it would overload at the position. There are none if the first is above the last."""
    stations = problem.stations
    first = greater(
        position + 1 - load(stations, (WINDOW, block)), load(stations, (FIRST_START, block))
    )
    # With a capacity of 0, the car overloads every window that it is in.
    qth_last = where_less(
        load(stations, (CAPACITY, block)), 1, position, load(prefixes.recent, (ant, 1, block))
    )
    return first, lesser(qth_last, load(stations, (LAST_START, block)))


@helper
def append(
    problem: AntProblem, shape: Shape, prefixes: Prefixes, ant: int, position: int, car: int
) -> Lanes:
    """Puts a car at the end of the ant's prefix, and adds its cost.

    Returns lanes with the length of each window that it overloads, and 0 in the others.
    """
    prefixes.line[ant, unsigned(problem.margin + position)] = car
    prefixes.classes_left[ant, unsigned(car // WIDTH), unsigned(car % WIDTH)] -= single(1)
    overloaded = zeros_like(prefixes.cost)
    for block in range(shape.option_blocks):
        needs = load(problem.needs_by_class, (car, block))
        here = (ant, block)
        first, last = full_windows(problem, prefixes, ant, block, position)
        older = load(prefixes.recent, (ant, 0, block))
        # A window that also holds the oldest recent car is overloaded already. Under the counting
        # rule `windows`, it costs no more.
        if problem.window_cap == 1:
            first = greater(first, older + 1)
        cost = needs * greater(last - first + 1, 0)
        window = load(problem.stations, (WINDOW, block))
        overloaded = greater(overloaded, where_less(cost, 1, 0, window))
        store(prefixes.cost, here, load(prefixes.cost, here) + cost)
        store(prefixes.options_left, here, load(prefixes.options_left, here) - needs)
        # For the car's options, each recent position moves up a row, and this one enters row q.
        capacity = load(problem.stations, (CAPACITY, block))
        for row in range(prefixes.recent.shape[1] - 1):
            newer = load(prefixes.recent, (ant, row + 1, block))
            moved_up = where_less(capacity, row + 1, position, newer)
            store(prefixes.recent, (ant, row, block), where_less(needs, 1, older, moved_up))
            older = newer
    if shape.coloured:
        _paint(prefixes, ant, problem.colour[car])
    return overloaded


@helper
def _paint(prefixes: Prefixes, ant: int, colour: int) -> None:
    """Notes the colour of the car that was just appended."""
    paint = prefixes.paint[ant]
    paint[CHANGES] += paint[LAST_COLOUR] != colour and paint[LAST_COLOUR] >= 0
    paint[RUN] = paint[RUN] + 1 if paint[LAST_COLOUR] == colour else 1
    paint[LAST_COLOUR] = colour
    prefixes.colours_left[ant, colour] -= 1
