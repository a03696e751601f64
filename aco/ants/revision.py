"""What a blocked ant may do to the cars that it has placed (chapter 4).

An ant is *blocked* when every class that is left would add a conflict. Take the ratio 1/2, where 1
is a car with the option, the prefix 0 0 0 1, and only cars with the option left.

- It may *replace* a car. One of its 1s takes the first place at no cost, and the 0 that is freed
  goes to the end: 1 0 0 1 0.
- It may *take back* its last few cars, and draw them and one more anew. With the last two taken
  back, that may give 0 0 1 0 1.
"""

from typing import NamedTuple

import numpy as np

from aco import parts
from aco.ants.choice import ChoiceParameters, Scratch, choose_class, weigh
from aco.ants.insertion import TALLY_COLUMNS
from aco.ants.pheromone import TrailTables
from aco.ants.prefixes import Prefixes, append, car_at, cars_left, give_back, rewind
from aco.ants.problem import CAPACITY, FIRST_START, WEIGHT, WINDOW, AntProblem, Start
from carseq.jit import helper, outlined
from carseq.jit.casts import signed, single, unsigned
from carseq.jit.lanes import WIDTH, lane_table, load, total
from carseq.jit.random import below

# The rows of `Revisions.tally`.
REPLACED = 0
TAKEN_BACK = 1
TALLY_ROWS = 2

MOST_TAKEN_BACK = 8  # In cars. More can undo an earlier mistake, and take longer to draw anew.
NO_CAR = -1


class Revisions(NamedTuple):
    """The settings of `aco.parts.Revising`, and working tables that the ants use in turn."""

    phi_replace: float
    phi_take_back: float
    reach: int
    option_cost: np.ndarray  # lanes of options: what each costs at the position at hand
    fits: np.ndarray  # class: whether it could come next without a conflict
    taken: np.ndarray  # the cars taken back, and the one that was to follow
    tally: np.ndarray  # one of the TALLY_ROWS, one of the TALLY_COLUMNS


def make_revisions(problem: AntProblem, construction: parts.Construction) -> Revisions:
    """The tables for revisions. For any construction but `Revising`, both chances are zero."""
    if not isinstance(construction, parts.Revising):
        construction = parts.Revising(reach=1, phi_replace=0, phi_take_back=0)
    return Revisions(
        phi_replace=construction.phi_replace,
        phi_take_back=construction.phi_take_back,
        reach=construction.reach,
        option_cost=lane_table((problem.shape.option_blocks,), np.float32),
        fits=np.zeros(len(problem.colour), np.bool_),
        taken=np.zeros(MOST_TAKEN_BACK + 1, np.int64),
        tally=np.zeros((TALLY_ROWS, TALLY_COLUMNS), np.int64),
    )


@outlined
def replace_car(
    problem: AntProblem,
    prefixes: Prefixes,
    choice: ChoiceParameters,
    scratch: Scratch,
    revisions: Revisions,
    ant: int,
    length: int,
) -> int:
    """Frees a placed car that fits at the end, by putting one of those left in its place at no
    cost. Returns the freed class, or NO_CAR.

    It goes round the positions within reach, from a random one. The cars of the last window stay,
    so what fits at the end does not change.
    """
    weigh(problem, problem.shape, prefixes, choice, scratch, ant, length, False)
    for car in range(len(problem.colour)):
        revisions.fits[car] = _sum_for_class(problem, scratch.clash, car) == 0
    first = max(0, length - revisions.reach)
    places = length - problem.margin + 1 - first
    offset = below(scratch.random, max(1, places))
    for tried in range(places):
        position = first + (offset + tried) % places
        freed = signed(car_at(problem, prefixes, ant, position))
        if revisions.fits[freed]:
            car = _stand_in(problem, prefixes, scratch, revisions, ant, position, freed)
            if car != NO_CAR:
                give_back(problem, prefixes, ant, freed, 1)
                give_back(problem, prefixes, ant, car, -1)
                prefixes.line[ant, problem.margin + position] = car
                return freed
    return NO_CAR


@helper
def _sum_for_class(problem: AntProblem, by_option: np.ndarray, car: int) -> float:
    """The sum of a table's entries for the options that the class has."""
    summed = single(0)
    for block in range(problem.shape.option_blocks):
        summed += total(load(by_option, block) * load(problem.needs_by_class, (car, block)))
    return summed


@helper
def _stand_in(
    problem: AntProblem,
    prefixes: Prefixes,
    scratch: Scratch,
    revisions: Revisions,
    ant: int,
    position: int,
    freed: int,
) -> int:
    """The class to put at the position in place of `freed`. Of those left that cost least there, it
    is the most difficult. It is NO_CAR if all cost more than `freed` does."""
    _evaluate_place(problem, prefixes, revisions, ant, position, freed)
    least = _sum_for_class(problem, revisions.option_cost, freed)
    hardest = single(-1)
    chosen = NO_CAR
    for car in range(len(problem.colour)):
        if cars_left(prefixes, ant, car) > 0:
            cost = _sum_for_class(problem, revisions.option_cost, car)
            difficulty = scratch.difficulty[car // WIDTH, car % WIDTH]
            if cost < least or (cost == least and difficulty > hardest):
                least = cost
                hardest = difficulty
                chosen = car
    return chosen


@helper
def _evaluate_place(
    problem: AntProblem,
    prefixes: Prefixes,
    revisions: Revisions,
    ant: int,
    position: int,
    freed: int,
) -> None:
    """Fills in `option_cost`: what having each option would cost a car that replaces `freed`.

    It slides along the windows over the position. `excess` is how far a window's other cars are
    over the capacity, and the window gets dearer if they fill it and it can still cost more.
    """
    for option in range(problem.needs.shape[1]):
        block = unsigned(option // WIDTH)
        lane = unsigned(option % WIDTH)
        column = unsigned(option)
        station = problem.stations[:, block, lane]
        window = int(station[WINDOW])
        first = max(position - window + 1, int(station[FIRST_START]))
        excess = -int(station[CAPACITY]) - problem.needs[freed, column]
        dearer = 0
        for inside in range(first, first + window - 1):
            excess += problem.needs[car_at(problem, prefixes, ant, inside), column]
        for start in range(first, position + 1):
            excess += problem.needs[car_at(problem, prefixes, ant, start + window - 1), column]
            dearer += 0 <= excess < problem.window_cap
            excess -= problem.needs[car_at(problem, prefixes, ant, start), column]
        revisions.option_cost[block, lane] = station[WEIGHT] * dearer


@outlined
def take_back(
    problem: AntProblem,
    start: Start,
    prefixes: Prefixes,
    trails: TrailTables,
    choice: ChoiceParameters,
    scratch: Scratch,
    revisions: Revisions,
    ant: int,
    length: int,
    planned: int,
) -> bool:
    """Takes back the last few cars, and draws them and one more anew. If that is no better than
    the old ones and the planned car, it puts those back.

    Either way the prefix grows by one. Returns whether the new cars were kept.
    """
    first = length - 1 - below(scratch.random, min(length, MOST_TAKEN_BACK))
    for position in range(first, length):
        revisions.taken[position - first] = car_at(problem, prefixes, ant, position)
    revisions.taken[length - first] = planned
    # The new cars are always drawn, with an alpha of 0, since the trail would lead the same way.
    drawing = ChoiceParameters(0.0, choice.beta, choice.delta, 0.0, 1.0)
    old_cost = single(0)
    # Attempt 0 counts the old cars' cost, 1 draws new cars, and 2 puts the old ones back.
    for attempt in range(3):
        # After the first attempt, the prefix is one car longer.
        rewind(problem, start, prefixes, ant, length + (attempt > 0), first)
        for position in range(first, length + 1):
            car = revisions.taken[position - first]
            if attempt == 1:
                weigh(problem, problem.shape, prefixes, drawing, scratch, ant, position, False)
                car = choose_class(
                    problem, problem.shape, prefixes, trails, drawing, scratch, ant, position
                )
            append(problem, problem.shape, prefixes, ant, position, car)
        cost = single(0)
        for block in range(problem.shape.option_blocks):
            weights = load(problem.stations, (WEIGHT, block))
            cost += total(load(prefixes.cost, (ant, block)) * weights)
        if attempt == 1 and cost < old_cost:
            return True
        old_cost = cost
    return False
