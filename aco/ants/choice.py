"""The transition rule (eq. 3.3): which class comes next.

A class has the odds

    trail^alpha * (1 / (1 + new conflicts))^beta * difficulty^delta

Its *difficulty* is the sum of its options' utilisations, among the cars that are left. All but the
trail is its *visibility*. A *score* is the logarithm of the odds to base 2, so powers are products.

For example, take alpha = 1, beta = 6 and delta = 3. A class with a trail of 1/2, one new conflict
and a difficulty of 4 has the score -1 - 6 + 6 = -1. One with the same trail and conflict and a
difficulty of 2 has -4, and is drawn an eighth as often. But if any class has no conflict, neither
of these is a candidate.

A step has two halves: `weigh` fills in the visibility, and `choose_class` adds the trail and draws.
"""

from typing import NamedTuple

import numpy as np

from aco.ants.pheromone import TrailTables, layer
from aco.ants.prefixes import LAST_COLOUR, RUN, Prefixes, car_at, full_windows
from aco.ants.problem import STRAIN, WEIGHT, AntProblem, Shape
from aco.ants.rules.marked_cars import PlantRules, rule_effects, weigh_rules
from carseq.jit import helper
from carseq.jit.addresses import call_at
from carseq.jit.casts import signed, single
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

# Two stand-ins for infinite conflicts. A class is ruled out if it has no cars left, or would break
# the batch limit. One that leaves the guide is still taken if all the others are ruled out.
RULED_OUT = 1e30
OFF_GUIDE = 1e20
# A candidate whose score is this far behind the best is not drawn. Its odds are below one in
# 100,000. If this is raised, a draw is slower, and hardly more exact.
NEGLIGIBLE = 17.0
# The difficulty of a class without options, which then wins only when it stands alone. If this is
# raised, the ants use up their easy cars sooner.
LEAST_DIFFICULTY = 1e-9

# The entries of `Scratch.heuristic`, which `own_heuristic.py` fills in. Each is an address, or 0.
COMPILED = 0  # the compiled callback
IN_PYTHON = 1  # the callback in Python
CONTEXT = 2  # what the compiled one needs to find the ants' tables
ADDRESSES = 3


class ChoiceParameters(NamedTuple):
    """The numbers of the transition rule, for one cycle."""

    alpha: float  # the exponent of the trail
    beta: float  # the exponent of new conflicts
    delta: float  # the exponent of difficulty
    q0: float  # the chance of taking the best class outright
    rho_local: float  # the share of a used trail that the local update keeps


class Scratch(NamedTuple):
    """The working tables for the choice of one position's car. The first three have a row for each
    ant. The ants use the others in turn."""

    visibility: np.ndarray  # ant, lanes of classes
    blocked: np.ndarray  # ant: whether every class conflicts
    chosen: np.ndarray  # ant: its next class
    clash: np.ndarray  # lanes of options: the weighted new conflicts of one more car with it
    strain: np.ndarray  # lanes of options: its utilisation, times the number of places left
    unguided: np.ndarray  # lanes of options: 0 where a guide takes their place, and else 1
    conflicts: np.ndarray  # lanes of classes: the weighted new conflicts
    difficulty: np.ndarray  # lanes of classes
    bonus: np.ndarray  # lanes of classes: the guide's part of the score
    score: np.ndarray  # lanes of classes
    flat_score: np.ndarray  # class: another view of `score`
    random: np.ndarray
    plant_rules: PlantRules
    heuristic: np.ndarray  # one of the ADDRESSES of a user's heuristic


def make_scratch(
    problem: AntProblem, ants: int, random: np.ndarray, plant_rules: PlantRules
) -> Scratch:
    """Empty working tables for so many ants."""
    shape = problem.shape
    clash, strain, unguided = lane_table((3, shape.option_blocks), np.float32)
    conflicts, difficulty, bonus, score = lane_table((4, shape.class_blocks), np.float32)
    return Scratch(
        visibility=lane_table((ants, shape.class_blocks), np.float32),
        blocked=np.zeros(ants, np.bool_),
        chosen=np.zeros(ants, np.int64),
        clash=clash,
        strain=strain,
        unguided=unguided,
        conflicts=conflicts,
        difficulty=difficulty,
        bonus=bonus,
        score=score,
        flat_score=score.ravel(),
        random=random,
        plant_rules=plant_rules,
        heuristic=np.zeros(ADDRESSES, np.int64),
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
    """Fills in each class's new conflicts (eq. 3.4) and its difficulty (eq. 3.5), and returns the
    fewest conflicts that any class has.

    Both are worked out for each option first. A class then has the sum over its options, and what
    colours and a plant's rules add.
    """
    for block in range(shape.option_blocks):
        first, last = full_windows(problem, prefixes, ant, block, position)
        clash = greater(last - first + 1, 0) * load(problem.stations, (WEIGHT, block))
        strain = load(prefixes.options_left, (ant, block)) * load(problem.stations, (STRAIN, block))
        if guided:
            clash = clash * load(scratch.unguided, block)
            strain = strain * load(scratch.unguided, block)
        store(scratch.clash, block, clash)
        store(scratch.strain, block, strain)
    forced = _forced_colour(problem, prefixes, ant, position) if shape.coloured else -1
    if shape.ruled:
        last_car = car_at(problem, prefixes, ant, position - 1)
        weigh_rules(scratch.plant_rules, ant, position, last_car, problem.cars)
    # The fewest conflicts are found as the greatest of their negatives.
    minus_fewest = zeros_like(scratch.score) - RULED_OUT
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
            conflicts = conflicts + breaks
            difficulty = difficulty + urge
        if guided:
            conflicts += where_less(load(scratch.bonus, block), -RULED_OUT / 2, OFF_GUIDE, 0)
        store(scratch.conflicts, block, conflicts)
        store(scratch.difficulty, block, difficulty)
        minus_fewest = greater(minus_fewest, 0 - conflicts)
    return -largest(minus_fewest)


@helper
def _forced_colour(problem: AntProblem, prefixes: Prefixes, ant: int, position: int) -> int:
    """The colour that must come now if its batches are to keep the limit, or -1 for none.

    With a limit of 3, and 7 red cars and 2 others left, red must come now. If one of the others
    came first, the last one could part the red cars into only two batches, which hold 6.
    """
    for colour in range(prefixes.colours_left.shape[1] if problem.batch_limit else 0):
        left = prefixes.colours_left[ant, colour]
        if left > problem.batch_limit * (problem.cars - position - left):
            return colour
    return -1


@helper
def _colour_penalty(
    problem: AntProblem, prefixes: Prefixes, ant: int, block: int, forced: int
) -> Lanes:
    """What its colour costs each class of the block: nothing, a change, or `RULED_OUT`."""
    colours = load(problem.colour_lanes, block)
    paint = prefixes.paint[ant]
    # Lanes can only be compared by "less". Two colours are equal if `offset` squared is below 1.
    offset = colours - (paint[LAST_COLOUR] if forced < 0 else forced)
    if forced >= 0:
        return where_less(offset * offset, 1, 0, RULED_OUT)
    if 0 < problem.batch_limit <= paint[RUN]:
        return where_less(offset * offset, 1, RULED_OUT, 0)
    return where_less(offset * offset, 1, 0, problem.colour_weight)


@helper
def _candidate_limit(problem: AntProblem, fewest: float) -> float:
    """The weighted conflicts that a class must stay below to be a candidate.

    Candidates are free of conflicts in as many of the leading objectives as any class is. With the
    weights 1000 and 1, the limit is 1 if the fewest conflicts are 0, and 1000 if they are 2. If
    they are 1002, every class that is allowed at all is a candidate.
    """
    limit = single(OFF_GUIDE / 2 if fewest < OFF_GUIDE / 2 else RULED_OUT / 2)
    for weight in problem.weights:
        limit = weight if fewest < weight else limit
    return limit


@helper
def _ask_the_heuristic(addresses: np.ndarray, ant: int, position: int) -> None:
    """Has a user's heuristic write its odds over the classes' difficulty."""
    if addresses[COMPILED] and call_at(addresses[COMPILED], addresses[CONTEXT], ant, position):
        return
    if addresses[IN_PYTHON]:
        call_at(addresses[IN_PYTHON], addresses[CONTEXT], ant, position)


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
    if shape.has_heuristic:
        _ask_the_heuristic(scratch.heuristic, signed(ant), signed(position))
    for block in range(shape.class_blocks):
        conflicts = load(scratch.conflicts, block)
        score = log2(load(scratch.difficulty, block)) * choice.delta
        if position == 0 and not shape.has_heuristic:
            score = load(problem.first_odds, block)
        score -= log2(conflicts + 1) * choice.beta
        if guided:  # The bonus of a class that leaves the guide is cut, so that it can be drawn.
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
    """Adds the trail to the visibility that `weigh` has filled in, and chooses by the sum."""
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
    """The trail between each class of a block and the ant's last cars, summed over the horizon. For
    the first car it is 1."""
    trail = zeros_like(trails.lanes) + int(position == 0)
    for distance in range(1, min(position, trails.horizon) + 1):
        before = car_at(problem, prefixes, ant, position - distance)
        trail += load(trails.lanes, (layer(trails, distance), before, block))
    return trail


@helper
def greed(choice: ChoiceParameters, position: int) -> float:
    """The chance of taking the best class outright. The first car is always drawn, and a negative
    chance tells `draw` to spend no random number on deciding that."""
    return choice.q0 if position else -1.0


@helper
def draw(lanes: np.ndarray, scores: np.ndarray, best: float, q0: float, random: np.ndarray) -> int:
    """With the chance q0, the first index that has the `best` score. Otherwise an index that is
    drawn by the scores.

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
    """Draws an index with odds of 2 ** score, in one pass.

    Each index takes the place of the one chosen so far, with the chance of its odds over the sum so
    far. With odds of 1, 1 and 2, these chances are 1, 1/2 and 1/2. So the three are left standing
    with the chances 1/4, 1/4 and 1/2.
    """
    chosen = 0
    summed = 0.0
    for index in range(len(scores)):
        if scores[index] >= best - NEGLIGIBLE:
            odds = np.exp2(single(scores[index] - best))
            summed += odds
            chosen = index if uniform(random) * summed < odds else chosen
    return chosen
