"""The transition rule (eq. 3.3): which class comes next. Scores are logarithms, to base 2."""

from typing import NamedTuple

import numpy as np

from aco.ants.pheromone import Scent, layer
from aco.ants.prefixes import LAST_COLOUR, RUN, Prefixes, car_at, full_windows
from aco.ants.rules import Rulebook, rule_effects, weigh_rules
from aco.ants.terrain import STRAIN, WEIGHT, Shape, Terrain
from carseq.jit import helper
from carseq.jit.casts import single
from carseq.jit.lanes import (
    WIDTH,
    Lanes,
    first_at_least,
    greater,
    lane_table,
    largest,
    load,
    log2,
    spread,
    store,
    where_less,
    zeros_like,
)
from carseq.jit.random import uniform

RULED_OUT = 1e30
OFF_GUIDE = 1e20
NEGLIGIBLE = 17.0  # a candidate this far behind the best has odds below one in 100,000
LEAST_DIFFICULTY = 1e-9  # so that a class without options wins only when it stands alone


class Rule(NamedTuple):
    alpha: float
    beta: float
    delta: float
    q0: float
    rho_local: float


class Slate(NamedTuple):
    """Scratch for one position."""

    visibility: np.ndarray  # ant, lanes of classes
    blocked: np.ndarray  # ant: whether every class conflicts
    chosen: np.ndarray  # ant: its next class
    clash: np.ndarray  # lanes of options: the weighted new conflicts of one more car with it
    strain: np.ndarray  # lanes of options: dynamic utilisation, less the factor that all share
    unguided: np.ndarray  # lanes of options: 0 where a guide takes their place
    conflicts: np.ndarray  # lanes of classes, as are the rest
    difficulty: np.ndarray
    bonus: np.ndarray  # from the guide
    score: np.ndarray
    flat_score: np.ndarray
    random: np.ndarray
    rulebook: Rulebook


def make_slate(terrain: Terrain, ants: int, random: np.ndarray, rulebook: Rulebook) -> Slate:
    by_option = lane_table((3, terrain.stations.shape[1]), np.float32)
    conflicts, difficulty, bonus, score = lane_table((4, len(terrain.colour_lanes)), np.float32)
    clash, strain, unguided = by_option
    by_ant = (
        lane_table((ants, len(score)), np.float32),
        np.zeros(ants, np.bool_),
        np.zeros(ants, np.int64),
    )
    return Slate(
        *by_ant,
        clash,
        strain,
        unguided,
        conflicts,
        difficulty,
        bonus,
        score,
        score.ravel(),
        random,
        rulebook,
    )


@helper
def _survey(
    terrain: Terrain,
    shape: Shape,
    prefixes: Prefixes,
    slate: Slate,
    ant: int,
    position: int,
    guided: bool,
) -> float:
    """Fills in each class's new conflicts (eq. 3.4) and difficulty (3.5); returns the fewest."""
    for block in range(shape.option_blocks):
        first, last = full_windows(terrain, prefixes, ant, block, position)
        clash = greater(last - first + 1, 0) * load(terrain.stations, (WEIGHT, block))
        strain = load(prefixes.options_left, (ant, block)) * load(terrain.stations, (STRAIN, block))
        if guided:
            clash, strain = (
                clash * load(slate.unguided, block),
                strain * load(slate.unguided, block),
            )
        store(slate.clash, block, clash)
        store(slate.strain, block, strain)
    forced = _forced_colour(terrain, prefixes, ant, position) if shape.coloured else -1
    if shape.ruled:
        last_car = car_at(terrain, prefixes, ant, position - 1)
        weigh_rules(slate.rulebook, ant, position, last_car, terrain.cars)
    fewest = zeros_like(slate.score) - RULED_OUT
    for block in range(shape.class_blocks):
        conflicts = where_less(load(prefixes.classes_left, (ant, block)), 1, RULED_OUT, 0)
        difficulty = zeros_like(slate.score) + LEAST_DIFFICULTY
        for option in range(len(terrain.needs_by_option)):
            needs = load(terrain.needs_by_option, (option, block))
            conflicts += needs * spread(slate.clash, option)
            difficulty += needs * spread(slate.strain, option)
        if shape.coloured:
            conflicts += _colour_penalty(terrain, prefixes, ant, block, forced)
        if shape.ruled:
            breaks, urge = rule_effects(slate.rulebook, block, position)
            conflicts, difficulty = conflicts + breaks, difficulty + urge
        if guided:
            conflicts += where_less(load(slate.bonus, block), -RULED_OUT / 2, OFF_GUIDE, 0)
        store(slate.conflicts, block, conflicts)
        store(slate.difficulty, block, difficulty)
        fewest = greater(fewest, 0 - conflicts)
    return -largest(fewest)


@helper
def _forced_colour(terrain: Terrain, prefixes: Prefixes, ant: int, position: int) -> int:
    """The colour that must come now, or the other cars could not keep its batches short."""
    for colour in range(prefixes.colours_left.shape[1] if terrain.batch_limit else 0):
        left = prefixes.colours_left[ant, colour]
        if left > terrain.batch_limit * (terrain.cars - position - left):
            return colour
    return -1


@helper
def _colour_penalty(
    terrain: Terrain, prefixes: Prefixes, ant: int, block: int, forced: int
) -> Lanes:
    colours, paint = load(terrain.colour_lanes, block), prefixes.paint[ant]
    offset = colours - (paint[LAST_COLOUR] if forced < 0 else forced)
    if forced >= 0:
        return where_less(offset * offset, 1, 0, RULED_OUT)
    if 0 < terrain.batch_limit <= paint[RUN]:
        return where_less(offset * offset, 1, RULED_OUT, 0)
    return where_less(offset * offset, 1, 0, terrain.colour_weight)


@helper
def _candidate_limit(terrain: Terrain, fewest: float) -> float:
    """Candidates are free of conflicts in as many of the leading objectives as any class is."""
    limit = single(OFF_GUIDE / 2 if fewest < OFF_GUIDE / 2 else RULED_OUT / 2)
    for weight in terrain.weights:
        limit = weight if fewest < weight else limit
    return limit


@helper
def weigh(
    terrain: Terrain,
    shape: Shape,
    prefixes: Prefixes,
    rule: Rule,
    slate: Slate,
    ant: int,
    position: int,
    guided: bool,
) -> None:
    """Fills in the ant's visibility: all of each class's score but the trail's part."""
    fewest = _survey(terrain, shape, prefixes, slate, ant, position, guided)
    limit = _candidate_limit(terrain, fewest)
    slate.blocked[ant] = fewest > 0
    for block in range(shape.class_blocks):
        conflicts = load(slate.conflicts, block)
        score = log2(load(slate.difficulty, block)) * rule.delta
        if position == 0:
            score = load(terrain.first_odds, block)
        score -= log2(conflicts + 1) * rule.beta
        if guided:
            score += greater(load(slate.bonus, block), -1e6)
        store(slate.visibility, (ant, block), where_less(conflicts, limit, score, -RULED_OUT))


@helper
def choose_class(
    terrain: Terrain,
    shape: Shape,
    prefixes: Prefixes,
    scent: Scent,
    rule: Rule,
    slate: Slate,
    ant: int,
    position: int,
) -> int:
    top = zeros_like(slate.score) - RULED_OUT
    for block in range(shape.class_blocks):
        trail = trail_after(terrain, prefixes, scent, ant, position, block)
        score = log2(trail) * rule.alpha + load(slate.visibility, (ant, block))
        store(slate.score, block, score)
        top = greater(top, score)
    return draw(slate.score, slate.flat_score, largest(top), greed(rule, position), slate.random)


@helper
def trail_after(
    terrain: Terrain, prefixes: Prefixes, scent: Scent, ant: int, position: int, block: int
) -> Lanes:
    """The trail between a block of classes and the ant's last cars."""
    trail = zeros_like(scent.lanes) + int(position == 0)
    for distance in range(1, min(position, scent.horizon) + 1):
        before = car_at(terrain, prefixes, ant, position - distance)
        trail += load(scent.lanes, (layer(scent, distance), before, block))
    return trail


@helper
def greed(rule: Rule, position: int) -> float:
    """The first class is always drawn, and no random number is spent on deciding that."""
    return rule.q0 if position else -1.0


@helper
def draw(lanes: np.ndarray, scores: np.ndarray, best: float, q0: float, random: np.ndarray) -> int:
    """With the chance q0 the index of the best score, and else one drawn by the scores.

    `lanes` and `scores` are two views of one table.
    """
    if q0 < 0 or uniform(random) >= q0:
        return roulette(scores, best, random)
    chosen = 0
    for block in range(len(lanes) - 1, -1, -1):
        lane = first_at_least(load(lanes, block), best)
        chosen = block * WIDTH + lane if lane < WIDTH else chosen
    return chosen


@helper
def roulette(scores: np.ndarray, best: float, random: np.ndarray) -> int:
    """Draws an index with odds of 2 ** score."""
    chosen, summed = 0, 0.0
    for index in range(len(scores)):
        if scores[index] >= best - NEGLIGIBLE:
            odds = np.exp2(single(scores[index] - best))
            summed += odds
            chosen = index if uniform(random) * summed < odds else chosen
    return chosen
