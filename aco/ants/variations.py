"""The other rules that the thesis reviews, as changes to a step of its own ants."""

from typing import NamedTuple

import numpy as np

from aco import parts
from aco.ants.choice import RULED_OUT, Rule, Slate, draw, greed, trail_after
from aco.ants.pheromone import FAINTEST, Scent, between, set_between
from aco.ants.prefixes import CHANGES, Prefixes, car_at, cars_left
from aco.ants.terrain import CAPACITY, STRAIN, WEIGHT, WINDOW, Terrain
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


def make_variation(instance: Instance, terrain: Terrain, variant: Variant) -> Variation:
    transition, strain = variant.transition, terrain.stations[STRAIN].ravel()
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
        passed=lane_table((variant.ants, terrain.shape.class_blocks), np.float32),
        relief=lane_table((terrain.shape.option_blocks,), np.float32),
    )


@helper
def reweigh(
    terrain: Terrain,
    prefixes: Prefixes,
    rule: Rule,
    slate: Slate,
    variation: Variation,
    ant: int,
    position: int,
) -> None:
    """Changes the visibility that `weigh` has just filled in."""
    for block in range(terrain.shape.class_blocks if variation.is_open else 0):
        conflicts = load(slate.conflicts, block)
        difficulty = load(variation.utilisation if variation.is_static else slate.difficulty, block)
        score = log2(greater(load(prefixes.classes_left, (ant, block)), 1))
        score += log2(difficulty) * rule.delta - log2(conflicts + 1) * rule.beta
        score = where_less(conflicts, RULED_OUT / 2, score, -RULED_OUT)
        store(slate.visibility, (ant, block), score)
    if variation.foresight > 0:
        shared = _outlook(terrain, prefixes, variation, ant, position)
        for block in range(terrain.shape.class_blocks):
            outlook = load(slate.conflicts, block) + shared
            for option in range(len(terrain.needs_by_option)):
                needs = load(terrain.needs_by_option, (option, block))
                outlook -= needs * spread(variation.relief, option)
            score = load(slate.visibility, (ant, block))
            score -= log2(greater(outlook, 0) + 1) * variation.foresight
            store(slate.visibility, (ant, block), score)


@helper
def _outlook(
    terrain: Terrain, prefixes: Prefixes, variation: Variation, ant: int, position: int
) -> float:
    """The cost so far, plus a bound on the rest after a car without options. Fills in `relief`."""
    outlook = float(prefixes.paint[ant, CHANGES] * terrain.colour_weight)
    for block in range(terrain.shape.option_blocks):
        weights = load(terrain.stations, (WEIGHT, block))
        outlook += total(load(prefixes.cost, (ant, block)) * weights)
    for option in range(len(terrain.needs_by_option)):
        block, lane = unsigned(option // WIDTH), unsigned(option % WIDTH)
        station, left = terrain.stations[:, block, lane], prefixes.options_left[ant, block, lane]
        capacity, window = int(station[CAPACITY]), int(station[WINDOW])
        windows, rest = divmod(terrain.cars - position - 1, window)
        surplus = int(left) - capacity * windows - min(capacity, rest)
        hidden = max(1, window - capacity) if terrain.most == 1 else 1  # behind one conflict
        without, with_it = -(-max(surplus, 0) // hidden), -(-max(surplus - 1, 0) // hidden)
        outlook += station[WEIGHT] * without
        variation.relief[block, lane] = station[WEIGHT] * (without - with_it)
    return outlook


@helper
def choose_varied(
    terrain: Terrain,
    prefixes: Prefixes,
    scent: Scent,
    rule: Rule,
    slate: Slate,
    variation: Variation,
    ant: int,
    position: int,
) -> int:
    """The next class, with its local update made."""
    top = zeros_like(slate.score) - RULED_OUT
    for block in range(terrain.shape.class_blocks):
        if scent.horizon:
            trail = trail_after(terrain, prefixes, scent, ant, position, block)
        else:
            trail = _trail_at(scent, variation, ant, position, block)
        score = log2(trail) * rule.alpha + load(slate.visibility, (ant, block))
        store(slate.score, block, score)
        top = greater(top, score)
    best = largest(top) if variation.trail_share == UNUSED else _add_up(slate, variation, ant)
    car = draw(slate.score, slate.flat_score, best, greed(rule, position), slate.random)
    if rule.rho_local < 1:
        _wear(terrain, prefixes, scent, rule, variation, ant, position, car)
    return car


@helper
def _trail_at(scent: Scent, variation: Variation, ant: int, position: int, block: int) -> Lanes:
    passed = zeros_like(variation.passed)
    if variation.is_summed and position:
        passed = load(variation.passed, (ant, block)) + load(scent.lanes, (0, position - 1, block))
    store(variation.passed, (ant, block), passed)
    return passed + load(scent.lanes, (0, position, block))


@helper
def _add_up(slate: Slate, variation: Variation, ant: int) -> float:
    """Turns each candidate's product of trail and visibility into their sum; returns the best."""
    scores, share = slate.flat_score, variation.trail_share
    top_trail = top_sight = best = single(-RULED_OUT)
    for car in range(len(scores)):
        sight = slate.visibility[ant, car // WIDTH, car % WIDTH]
        if sight > -RULED_OUT / 2:
            top_trail, top_sight = max(top_trail, scores[car] - sight), max(top_sight, sight)
    for car in range(len(scores)):
        sight = slate.visibility[ant, car // WIDTH, car % WIDTH]
        if sight > -RULED_OUT / 2:
            odds = share * np.exp2(scores[car] - sight - top_trail)
            scores[car] = np.log2(odds + (1 - share) * np.exp2(sight - top_sight) + FAINTEST)
            best = max(best, scores[car])
    return best


@helper
def _wear(
    terrain: Terrain,
    prefixes: Prefixes,
    scent: Scent,
    rule: Rule,
    variation: Variation,
    ant: int,
    position: int,
    car: int,
) -> None:
    """Towards tau0; or, for Ant-Q, towards gamma times the best trail of the next step."""
    target = scent.tau0
    if variation.gamma != UNUSED:
        onward, target = scent.values[0, car if scent.horizon else position + 1], FAINTEST
        for other in range(len(terrain.colour)):
            if cars_left(prefixes, ant, other) > (other == car):
                target = max(target, variation.gamma * onward[other])
    learnt = (1 - rule.rho_local) * target
    if not scent.horizon:
        scent.values[0, position, car] = rule.rho_local * scent.values[0, position, car] + learnt
    for distance in range(1, min(position, scent.horizon) + 1):
        before = car_at(terrain, prefixes, ant, position - distance)
        kept = rule.rho_local * between(scent, distance, car, before)
        set_between(scent, distance, car, before, kept + learnt)
