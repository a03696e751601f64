"""The other transition rules that the thesis reviews, as changes to a step of its own ants.

- *Open*: every car that is left is a candidate, whatever its conflicts.
- *Static*: open, and a class's difficulty comes from the whole day, not from the cars left.
- *Look-ahead*: the odds have one more factor, from a bound on the cost of the whole line.
- *Additive*: trail and visibility are added, not multiplied.
- *Ant-Q*: the local update moves towards the best trail of the next step.
- A trail *on positions*, which may be *summed* over all positions so far.

`reweigh` follows `weigh` of `choice.py`, and `choose_varied` takes the place of `choose_class`.
"""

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

UNUSED = -1.0  # In the place of a parameter that the variant does not have.
# The static difficulty of a class without options, so that it can still beat one that conflicts. If
# this is raised, the ants use up their easy cars sooner.
LEAST_UTILISATION = 0.1


class Variation(NamedTuple):
    """Which of the changes a variant has, and their tables."""

    is_used: bool  # whether it has any
    is_open: bool
    is_static: bool
    is_summed: bool
    gamma: float  # of Ant-Q, or UNUSED
    trail_share: float  # of the additive transition, or UNUSED
    foresight: float  # of the look-ahead, or UNUSED
    utilisation: np.ndarray  # lanes of classes: the static difficulty
    passed: np.ndarray  # ant, lanes of classes: the summed trail of the earlier positions
    relief: np.ndarray  # lanes of options: what one more car with it takes off the rest's bound


def make_variation(instance: Instance, problem: AntProblem, variant: Variant) -> Variation:
    """The changes that follow from the variant's transition and trail."""
    transition = variant.transition
    strain = problem.stations[STRAIN].ravel()[: len(instance.options)]
    cars_by_option = instance.demand @ instance.needs
    utilisation_by_option = cars_by_option * strain / instance.cars
    utilisation_by_class = np.maximum(instance.needs @ utilisation_by_option, LEAST_UTILISATION)
    return Variation(
        is_used=variant.is_varied,
        is_open=isinstance(transition, parts.OpenTransition),
        is_static=isinstance(transition, parts.StaticTransition),
        is_summed=isinstance(variant.trail, parts.SummedTrail),
        gamma=getattr(transition, "gamma", UNUSED),
        trail_share=getattr(transition, "trail_share", UNUSED),
        foresight=getattr(transition, "foresight", UNUSED),
        utilisation=in_lanes(utilisation_by_class, np.float32, padding=1),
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
    """Changes the visibility that `weigh` has just filled in, for an open transition and for the
    look-ahead."""
    for block in range(problem.shape.class_blocks if variation.is_open else 0):
        conflicts = load(scratch.conflicts, block)
        difficulty = load(
            variation.utilisation if variation.is_static else scratch.difficulty, block
        )
        # Each car is a candidate, so a class's odds are multiplied by the cars that it has left.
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
    """The cost so far, plus a bound on the rest after a car without options. Fills in `relief`.

    The bound counts each option's *surplus*: its cars beyond what the places left can take. Under
    the ratio 1/3, 7 places take 3 cars. With 5 such cars left, the surplus is 2, and it is 1 if the
    next car has the option. Where an overloaded window costs only 1, one conflict can hide p - q
    surplus cars. So the bound is then 1 either way, and the option has no relief.
    """
    outlook = float(prefixes.paint[ant, CHANGES] * problem.colour_weight)
    for block in range(problem.shape.option_blocks):
        weights = load(problem.stations, (WEIGHT, block))
        outlook += total(load(prefixes.cost, (ant, block)) * weights)
    for option in range(len(problem.needs_by_option)):
        block = unsigned(option // WIDTH)
        lane = unsigned(option % WIDTH)
        station = problem.stations[:, block, lane]
        left = prefixes.options_left[ant, block, lane]
        capacity = int(station[CAPACITY])
        window = int(station[WINDOW])
        windows, rest = divmod(problem.cars - position - 1, window)
        surplus = int(left) - capacity * windows - min(capacity, rest)
        hidden = max(1, window - capacity) if problem.window_cap == 1 else 1
        # The bounds after a car without the option and with it. Both divisions round up.
        without = -(-max(surplus, 0) // hidden)
        with_it = -(-max(surplus - 1, 0) // hidden)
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
    """Chooses the next class, makes its local update, and returns it."""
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
    """The trail of a block of classes at the position. A summed trail adds that of all earlier
    positions, which each ant keeps as a running total."""
    passed = zeros_like(variation.passed)
    if variation.is_summed and position:
        passed = load(variation.passed, (ant, block)) + load(trails.lanes, (0, position - 1, block))
    store(variation.passed, (ant, block), passed)
    return passed + load(trails.lanes, (0, position, block))


@helper
def _add_up(scratch: Scratch, variation: Variation, ant: int) -> float:
    """Turns each candidate's product of trail and visibility into their weighted sum, and returns
    the best score.

    Both are first divided by the best that any candidate has. With a `trail_share` of 1/4, a class
    with the best trail and half the best visibility gets odds of 1/4 * 1 + 3/4 * 1/2. A score less
    the visibility is the trail's part of it.
    """
    scores = scratch.flat_score
    share = variation.trail_share
    top_trail = top_visibility = best = single(-RULED_OUT)
    for car in range(len(scores)):
        visibility = scratch.visibility[ant, car // WIDTH, car % WIDTH]
        if visibility > -RULED_OUT / 2:
            top_trail = max(top_trail, scores[car] - visibility)
            top_visibility = max(top_visibility, visibility)
    for car in range(len(scores)):
        visibility = scratch.visibility[ant, car // WIDTH, car % WIDTH]
        if visibility > -RULED_OUT / 2:
            odds = share * np.exp2(scores[car] - visibility - top_trail)
            scores[car] = np.log2(
                odds + (1 - share) * np.exp2(visibility - top_visibility) + FAINTEST
            )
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
    """The local update: the trail that the car has used moves towards a target. That is tau0 or,
    for Ant-Q, gamma times the best trail of the next step."""
    target = trails.tau0
    if variation.gamma != UNUSED:
        onward = trails.values[0, car if trails.horizon else position + 1]
        target = FAINTEST
        for other in range(len(problem.colour)):
            # The chosen car still counts as left, so its own class needs a second one.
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
