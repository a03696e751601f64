"""The other rules that the thesis reviews, as changes to a step of its own ants."""

from typing import NamedTuple

import numpy as np

from aco import parts
from aco.ants.choice import RULED_OUT, ChoiceParameters, Scratch, draw, greed, trail_after
from aco.ants.pheromone import FAINTEST, TrailTables, between, set_between
from aco.ants.prefixes import CHANGES, Prefixes, car_at, cars_left
from aco.ants.problem import CAPACITY, STRAIN, WEIGHT, WINDOW, AntProblem
from aco.variants import Variant
from carseq.jit import helper
from carseq.jit.casts import single, unsigned
from carseq.jit.lanes import (
    WIDTH,
    Lanes,
    greater,
    in_lanes,
    lane_table,
    largest,
    load,
    log2,
    spread,
    store,
    total,
    where_less,
    zeros_like,
)
from carseq.model import Instance

UNUSED = -1.0
LEAST_UTILISATION = 0.1  # so that a class without options can still beat one that conflicts


class Variation(NamedTuple):
    is_used: bool
    is_open: bool
    is_static: bool
    is_summed: bool
    gamma: float  # UNUSED, as may be the next two
    trail_share: float
    foresight: float
    utilisation: np.ndarray  # lanes of classes
    passed: np.ndarray  # ant, lanes of classes: the trail of the earlier positions
    relief: np.ndarray  # lanes of options: what one more car with it takes off the rest's bound


def make_variation(instance: Instance, problem: AntProblem, variant: Variant) -> Variation:
    transition, strain = variant.transition, problem.stations[STRAIN].ravel()
    by_option = instance.demand @ instance.needs * strain[: len(instance.options)] / instance.cars
    by_class = np.maximum(instance.needs @ by_option, LEAST_UTILISATION)
    return Variation(
        is_used=variant.is_varied,
        is_open=isinstance(transition, parts.OpenTransition),
        is_static=isinstance(transition, parts.StaticTransition),
        is_summed=isinstance(variant.trail, parts.SummedTrail),
        gamma=getattr(transition, "gamma", UNUSED),
        trail_share=getattr(transition, "trail_share", UNUSED),
        foresight=getattr(transition, "foresight", UNUSED),
        utilisation=in_lanes(by_class, np.float32, 1),
        passed=lane_table((variant.ants, problem.shape.class_blocks), np.float32),
        relief=lane_table((problem.shape.option_blocks,), np.float32),
    )


@helper
def reweigh(
    problem: AntProblem,
    prefixes: Prefixes,
    choice: ChoiceParameters,
    scratch: Scratch,
    variation: Variation,
    ant: int,
    position: int,
) -> None:
    """Changes the visibility that `weigh` has just filled in."""
    for block in range(problem.shape.class_blocks if variation.is_open else 0):
        conflicts = load(scratch.conflicts, block)
        difficulty = load(
            variation.utilisation if variation.is_static else scratch.difficulty, block
        )
        score = log2(greater(load(prefixes.classes_left, (ant, block)), 1))
        score += log2(difficulty) * choice.delta - log2(conflicts + 1) * choice.beta
        score = where_less(conflicts, RULED_OUT / 2, score, -RULED_OUT)
        store(scratch.visibility, (ant, block), score)
    if variation.foresight > 0:
        shared = _outlook(problem, prefixes, variation, ant, position)
        for block in range(problem.shape.class_blocks):
            outlook = load(scratch.conflicts, block) + shared
            for option in range(len(problem.needs_by_option)):
                needs = load(problem.needs_by_option, (option, block))
                outlook -= needs * spread(variation.relief, option)
            score = load(scratch.visibility, (ant, block))
            score -= log2(greater(outlook, 0) + 1) * variation.foresight
            store(scratch.visibility, (ant, block), score)


@helper
def _outlook(
    problem: AntProblem, prefixes: Prefixes, variation: Variation, ant: int, position: int
) -> float:
    """The cost so far, plus a bound on the rest after a car without options. Fills in `relief`."""
    outlook = float(prefixes.paint[ant, CHANGES] * problem.colour_weight)
    for block in range(problem.shape.option_blocks):
        weights = load(problem.stations, (WEIGHT, block))
        outlook += total(load(prefixes.cost, (ant, block)) * weights)
    for option in range(len(problem.needs_by_option)):
        block, lane = unsigned(option // WIDTH), unsigned(option % WIDTH)
        station, left = problem.stations[:, block, lane], prefixes.options_left[ant, block, lane]
        capacity, window = int(station[CAPACITY]), int(station[WINDOW])
        windows, rest = divmod(problem.cars - position - 1, window)
        surplus = int(left) - capacity * windows - min(capacity, rest)
        hidden = max(1, window - capacity) if problem.most == 1 else 1  # behind one conflict
        without, with_it = -(-max(surplus, 0) // hidden), -(-max(surplus - 1, 0) // hidden)
        outlook += station[WEIGHT] * without
        variation.relief[block, lane] = station[WEIGHT] * (without - with_it)
    return outlook


@helper
def choose_varied(
    problem: AntProblem,
    prefixes: Prefixes,
    trails: TrailTables,
    choice: ChoiceParameters,
    scratch: Scratch,
    variation: Variation,
    ant: int,
    position: int,
) -> int:
    """The next class, with its local update made."""
    top = zeros_like(scratch.score) - RULED_OUT
    for block in range(problem.shape.class_blocks):
        if trails.horizon:
            trail = trail_after(problem, prefixes, trails, ant, position, block)
        else:
            trail = _trail_at(trails, variation, ant, position, block)
        score = log2(trail) * choice.alpha + load(scratch.visibility, (ant, block))
        store(scratch.score, block, score)
        top = greater(top, score)
    best = largest(top) if variation.trail_share == UNUSED else _add_up(scratch, variation, ant)
    car = draw(scratch.score, scratch.flat_score, best, greed(choice, position), scratch.random)
    if choice.rho_local < 1:
        _wear(problem, prefixes, trails, choice, variation, ant, position, car)
    return car


@helper
def _trail_at(
    trails: TrailTables, variation: Variation, ant: int, position: int, block: int
) -> Lanes:
    passed = zeros_like(variation.passed)
    if variation.is_summed and position:
        passed = load(variation.passed, (ant, block)) + load(trails.lanes, (0, position - 1, block))
    store(variation.passed, (ant, block), passed)
    return passed + load(trails.lanes, (0, position, block))


@helper
def _add_up(scratch: Scratch, variation: Variation, ant: int) -> float:
    """Turns each candidate's product of trail and visibility into their sum; returns the best."""
    scores, share = scratch.flat_score, variation.trail_share
    top_trail = top_sight = best = single(-RULED_OUT)
    for car in range(len(scores)):
        sight = scratch.visibility[ant, car // WIDTH, car % WIDTH]
        if sight > -RULED_OUT / 2:
            top_trail, top_sight = max(top_trail, scores[car] - sight), max(top_sight, sight)
    for car in range(len(scores)):
        sight = scratch.visibility[ant, car // WIDTH, car % WIDTH]
        if sight > -RULED_OUT / 2:
            odds = share * np.exp2(scores[car] - sight - top_trail)
            scores[car] = np.log2(odds + (1 - share) * np.exp2(sight - top_sight) + FAINTEST)
            best = max(best, scores[car])
    return best


@helper
def _wear(
    problem: AntProblem,
    prefixes: Prefixes,
    trails: TrailTables,
    choice: ChoiceParameters,
    variation: Variation,
    ant: int,
    position: int,
    car: int,
) -> None:
    """Towards tau0; or, for Ant-Q, towards gamma times the best trail of the next step."""
    target = trails.tau0
    if variation.gamma != UNUSED:
        onward, target = trails.values[0, car if trails.horizon else position + 1], FAINTEST
        for other in range(len(problem.colour)):
            if cars_left(prefixes, ant, other) > (other == car):
                target = max(target, variation.gamma * onward[other])
    learnt = (1 - choice.rho_local) * target
    if not trails.horizon:
        trails.values[0, position, car] = (
            choice.rho_local * trails.values[0, position, car] + learnt
        )
    for distance in range(1, min(position, trails.horizon) + 1):
        before = car_at(problem, prefixes, ant, position - distance)
        kept = choice.rho_local * between(trails, distance, car, before)
        set_between(trails, distance, car, before, kept + learnt)
