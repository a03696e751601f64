"""The transition rule (eq. 3.3): which class comes next. Scores are logarithms, to base 2."""

from typing import NamedTuple

import numpy as np

from aco.ants.pheromone import TrailTables, layer
from aco.ants.prefixes import LAST_COLOUR, RUN, Prefixes, car_at, full_windows
from aco.ants.problem import STRAIN, WEIGHT, AntProblem, Shape
from aco.ants.rules import PlantRules, rule_effects, weigh_rules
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


class ChoiceParameters(NamedTuple):
    """The exponents of eq. 3.3, the chance of a greedy choice, and what a local update keeps."""

    alpha: float
    beta: float
    delta: float
    q0: float
    rho_local: float


class Scratch(NamedTuple):
    """The working tables for the choice of one position's car."""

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
    plant_rules: PlantRules


def make_scratch(
    problem: AntProblem, ants: int, random: np.ndarray, plant_rules: PlantRules
) -> Scratch:
    by_option = lane_table((3, problem.stations.shape[1]), np.float32)
    conflicts, difficulty, bonus, score = lane_table((4, len(problem.colour_lanes)), np.float32)
    clash, strain, unguided = by_option
    by_ant = (
        lane_table((ants, len(score)), np.float32),
        np.zeros(ants, np.bool_),
        np.zeros(ants, np.int64),
    )
    return Scratch(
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
        plant_rules,
    )


@helper
def _survey(
    problem: AntProblem,
    shape: Shape,
    prefixes: Prefixes,
    scratch: Scratch,
    ant: int,
    position: int,
    guided: bool,
) -> float:
    """Fills in each class's new conflicts (eq. 3.4) and difficulty (3.5); returns the fewest."""
    for block in range(shape.option_blocks):
        first, last = full_windows(problem, prefixes, ant, block, position)
        clash = greater(last - first + 1, 0) * load(problem.stations, (WEIGHT, block))
        strain = load(prefixes.options_left, (ant, block)) * load(problem.stations, (STRAIN, block))
        if guided:
            clash, strain = (
                clash * load(scratch.unguided, block),
                strain * load(scratch.unguided, block),
            )
        store(scratch.clash, block, clash)
        store(scratch.strain, block, strain)
    forced = _forced_colour(problem, prefixes, ant, position) if shape.coloured else -1
    if shape.ruled:
        last_car = car_at(problem, prefixes, ant, position - 1)
        weigh_rules(scratch.plant_rules, ant, position, last_car, problem.cars)
    fewest = zeros_like(scratch.score) - RULED_OUT
    for block in range(shape.class_blocks):
        conflicts = where_less(load(prefixes.classes_left, (ant, block)), 1, RULED_OUT, 0)
        difficulty = zeros_like(scratch.score) + LEAST_DIFFICULTY
        for option in range(len(problem.needs_by_option)):
            needs = load(problem.needs_by_option, (option, block))
            conflicts += needs * spread(scratch.clash, option)
            difficulty += needs * spread(scratch.strain, option)
        if shape.coloured:
            conflicts += _colour_penalty(problem, prefixes, ant, block, forced)
        if shape.ruled:
            breaks, urge = rule_effects(scratch.plant_rules, ant, block, position)
            conflicts, difficulty = conflicts + breaks, difficulty + urge
        if guided:
            conflicts += where_less(load(scratch.bonus, block), -RULED_OUT / 2, OFF_GUIDE, 0)
        store(scratch.conflicts, block, conflicts)
        store(scratch.difficulty, block, difficulty)
        fewest = greater(fewest, 0 - conflicts)
    return -largest(fewest)


@helper
def _forced_colour(problem: AntProblem, prefixes: Prefixes, ant: int, position: int) -> int:
    """The colour that must come now, or the other cars could not keep its batches short."""
    for colour in range(prefixes.colours_left.shape[1] if problem.batch_limit else 0):
        left = prefixes.colours_left[ant, colour]
        if left > problem.batch_limit * (problem.cars - position - left):
            return colour
    return -1


@helper
def _colour_penalty(
    problem: AntProblem, prefixes: Prefixes, ant: int, block: int, forced: int
) -> Lanes:
    colours, paint = load(problem.colour_lanes, block), prefixes.paint[ant]
    offset = colours - (paint[LAST_COLOUR] if forced < 0 else forced)
    if forced >= 0:
        return where_less(offset * offset, 1, 0, RULED_OUT)
    if 0 < problem.batch_limit <= paint[RUN]:
        return where_less(offset * offset, 1, RULED_OUT, 0)
    return where_less(offset * offset, 1, 0, problem.colour_weight)


@helper
def _candidate_limit(problem: AntProblem, fewest: float) -> float:
    """Candidates are free of conflicts in as many of the leading objectives as any class is."""
    limit = single(OFF_GUIDE / 2 if fewest < OFF_GUIDE / 2 else RULED_OUT / 2)
    for weight in problem.weights:
        limit = weight if fewest < weight else limit
    return limit


@helper
def weigh(
    problem: AntProblem,
    shape: Shape,
    prefixes: Prefixes,
    choice: ChoiceParameters,
    scratch: Scratch,
    ant: int,
    position: int,
    guided: bool,
) -> None:
    """Fills in the ant's visibility: all of each class's score but the trail's part."""
    fewest = _survey(problem, shape, prefixes, scratch, ant, position, guided)
    limit = _candidate_limit(problem, fewest)
    scratch.blocked[ant] = fewest > 0
    for block in range(shape.class_blocks):
        conflicts = load(scratch.conflicts, block)
        score = log2(load(scratch.difficulty, block)) * choice.delta
        if position == 0:
            score = load(problem.first_odds, block)
        score -= log2(conflicts + 1) * choice.beta
        if guided:
            score += greater(load(scratch.bonus, block), -1e6)
        store(scratch.visibility, (ant, block), where_less(conflicts, limit, score, -RULED_OUT))


@helper
def choose_class(
    problem: AntProblem,
    shape: Shape,
    prefixes: Prefixes,
    trails: TrailTables,
    choice: ChoiceParameters,
    scratch: Scratch,
    ant: int,
    position: int,
) -> int:
    top = zeros_like(scratch.score) - RULED_OUT
    for block in range(shape.class_blocks):
        trail = trail_after(problem, prefixes, trails, ant, position, block)
        score = log2(trail) * choice.alpha + load(scratch.visibility, (ant, block))
        store(scratch.score, block, score)
        top = greater(top, score)
    return draw(
        scratch.score, scratch.flat_score, largest(top), greed(choice, position), scratch.random
    )


@helper
def trail_after(
    problem: AntProblem,
    prefixes: Prefixes,
    trails: TrailTables,
    ant: int,
    position: int,
    block: int,
) -> Lanes:
    """The trail between a block of classes and the ant's last cars."""
    trail = zeros_like(trails.lanes) + int(position == 0)
    for distance in range(1, min(position, trails.horizon) + 1):
        before = car_at(problem, prefixes, ant, position - distance)
        trail += load(trails.lanes, (layer(trails, distance), before, block))
    return trail


@helper
def greed(choice: ChoiceParameters, position: int) -> float:
    """The first class is always drawn, and no random number is spent on deciding that."""
    return choice.q0 if position else -1.0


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
