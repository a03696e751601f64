"""What a blocked ant may do to the cars that it has placed (chapter 4)."""

from typing import NamedTuple

import numpy as np

from aco import parts
from aco.ants.choice import ChoiceParameters, Scratch, choose_class, weigh
from aco.ants.pheromone import TrailTables
from aco.ants.prefixes import Prefixes, append, car_at, cars_left, give_back, rewind
from aco.ants.problem import CAPACITY, FIRST_START, WEIGHT, WINDOW, AntProblem, Start
from carseq.jit import helper, outlined
from carseq.jit.casts import signed, single, unsigned
from carseq.jit.lanes import WIDTH, lane_table, load, total
from carseq.jit.random import below

REVISIONS = REPLACED, TAKEN_BACK = range(2)
MOST_TAKEN_BACK = 8
NO_CAR = -1


class Revisions(NamedTuple):
    phi_replace: float
    phi_take_back: float
    reach: int
    flip: np.ndarray  # lanes of options: what it adds to the cost if one position has it
    fits: np.ndarray  # class: whether it could come next without a conflict
    taken: np.ndarray  # the cars taken back, and the one that was to follow
    tally: np.ndarray  # one of REVISIONS: attempts and successes


def make_revisions(problem: AntProblem, mode: parts.Construction) -> Revisions:
    own = mode if isinstance(mode, parts.Revising) else parts.Revising(1, 0, 0)
    return Revisions(
        own.phi_replace,
        own.phi_take_back,
        own.reach,
        lane_table((problem.shape.option_blocks,), np.float32),
        np.zeros(len(problem.colour), np.bool_),
        np.zeros(MOST_TAKEN_BACK + 1, np.int64),
        np.zeros((len(REVISIONS), 2), np.int64),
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
    cost. Returns the freed class, or NO_CAR. The last window's cars stay, so its clashes do."""
    weigh(problem, problem.shape, prefixes, choice, scratch, ant, length, False)
    for car in range(len(problem.colour)):
        revisions.fits[car] = _weighted(problem, scratch.clash, car) == 0
    first = max(0, length - revisions.reach)
    places = length - problem.margin + 1 - first
    offset = below(scratch.random, max(1, places))
    for k in range(places):
        position = first + (offset + k) % places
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
def _weighted(problem: AntProblem, by_option: np.ndarray, car: int) -> float:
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
    """The hardest of the classes left that cost least in the place, if they add nothing."""
    _evaluate_place(problem, prefixes, revisions, ant, position, freed)
    least, hardest, chosen = _weighted(problem, revisions.flip, freed), single(-1), NO_CAR
    for car in range(len(problem.colour)):
        if cars_left(prefixes, ant, car) > 0:
            cost = _weighted(problem, revisions.flip, car)
            difficulty = scratch.difficulty[car // WIDTH, car % WIDTH]
            if cost < least or (cost == least and difficulty > hardest):
                least, hardest, chosen = cost, difficulty, car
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
    for option in range(problem.needs.shape[1]):
        block, lane, column = unsigned(option // WIDTH), unsigned(option % WIDTH), unsigned(option)
        station = problem.stations[:, block, lane]
        window = int(station[WINDOW])
        first = max(position - window + 1, int(station[FIRST_START]))
        excess, dearer = -int(station[CAPACITY]) - problem.needs[freed, column], 0
        for inside in range(first, first + window - 1):
            excess += problem.needs[car_at(problem, prefixes, ant, inside), column]
        for start in range(first, position + 1):
            excess += problem.needs[car_at(problem, prefixes, ant, start + window - 1), column]
            dearer += 0 <= excess < problem.most
            excess -= problem.needs[car_at(problem, prefixes, ant, start), column]
        revisions.flip[block, lane] = station[WEIGHT] * dearer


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
    the old ones and the planned car, it puts those back. Either way the line grows by one."""
    first = length - 1 - below(scratch.random, min(length, MOST_TAKEN_BACK))
    for position in range(first, length):
        revisions.taken[position - first] = car_at(problem, prefixes, ant, position)
    revisions.taken[length - first] = planned
    drawing = ChoiceParameters(
        0.0, choice.beta, choice.delta, 0.0, 1.0
    )  # the trail would lead the same way
    old_cost = single(0)
    for attempt in range(3):  # the old cars, new ones, and the old ones again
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
