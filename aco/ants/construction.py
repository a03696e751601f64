"""One cycle's construction: the ants advance in lockstep, a car at a time."""

from typing import NamedTuple

import numpy as np

from aco.ants.choice import Rule, Slate, choose_class, weigh
from aco.ants.followers import Followers, consult, follow, set_out
from aco.ants.insertion import (
    ALL_BLOCKED,
    ATTEMPTS,
    CONFLICTED,
    HAS_CONFLICT,
    SUCCESSES,
    Insertions,
    best_remedy,
    choose_cut,
    delta_at,
    forget_conflicts,
    note_conflict,
    random_class,
    shift_in,
)
from aco.ants.pheromone import Scent, wear
from aco.ants.prefixes import Prefixes, append, car_at, restart
from aco.ants.revision import NO_CAR, REPLACED, TAKEN_BACK, Revisions, replace_car, take_back
from aco.ants.terrain import Shape, Start, Terrain
from aco.ants.variations import Variation, choose_varied, reweigh
from carseq.jit import helper, kernel, outlined
from carseq.jit.casts import signed, unsigned
from carseq.jit.lanes import WIDTH, largest
from carseq.jit.random import uniform

INSERTED = -1


class Nest(NamedTuple):
    terrain: Terrain
    start: Start
    prefixes: Prefixes
    scent: Scent
    slate: Slate
    insertions: Insertions


class Extras(NamedTuple):
    """What only some variants use, and the fast copy of the loop never touches."""

    followers: Followers
    variation: Variation
    revisions: Revisions


@kernel
def advance(nest: Nest, extras: Extras, rule: Rule, first: int, last: int) -> None:
    """Takes every ant's line from `first` cars to `last`."""
    ants, (followers, variation, revisions) = len(nest.prefixes.line), extras
    revises = revisions.phi_replace + revisions.phi_take_back > 0
    has_extras = revises or variation.is_used or len(followers.guide.head) > 0
    for ant in range(ants if first == 0 else 0):
        for position in range(nest.terrain.margin, nest.terrain.margin + nest.terrain.cars):
            nest.prefixes.line[ant, position] = len(nest.terrain.colour)
        for car in range(len(nest.terrain.colour)):
            nest.insertions.untried[ant, car] = True
        _replay(nest, unsigned(ant), first)
        set_out(followers, ant)
    if nest.insertions.always:
        for length in range(first, last):
            for ant in range(ants):
                _insert_anywhere(nest, rule, unsigned(ant), length)
    elif nest.terrain.shape == (1, 2, False, False) and not has_extras:
        # The usual shape gets a faster copy of the loop, with constants in it.
        _steps(nest, Shape(1, 2, False, False), extras, False, rule, first, last)
    else:
        _steps(nest, nest.terrain.shape, extras, True, rule, first, last)
    for ant in range(ants if revises and last == nest.terrain.cars else 0):
        _replay(nest, unsigned(ant), last)  # revisions lose count of the cost


@helper
def _steps(
    nest: Nest,
    shape: Shape,
    extras: Extras,
    has_extras: bool,
    rule: Rule,
    first: int,
    last: int,
) -> None:
    """Figure 3.11; with both chances at zero, plain sequential steps.

    Each stage is done for all ants before the next, so the processor can overlap their work.
    """
    terrain, _, prefixes, scent, slate, _ = nest
    ants, (followers, variation, revisions) = unsigned(len(prefixes.line)), extras
    is_varied = has_extras and variation.is_used
    for length in range(first, last):
        for ant in range(ants):
            guided = has_extras and consult(
                followers, prefixes, slate, ant, terrain.cars - length - 1
            )
            weigh(terrain, shape, prefixes, rule, slate, ant, length, guided)
            if is_varied:
                reweigh(terrain, prefixes, rule, slate, variation, ant, length)
        for ant in range(ants):
            if is_varied:
                slate.chosen[ant] = choose_varied(
                    terrain, prefixes, scent, rule, slate, variation, ant, length
                )
            else:
                slate.chosen[ant] = _decide(nest, shape, rule, ant, length)
        for ant in range(ants):
            if has_extras and slate.blocked[ant] and length:
                slate.chosen[ant] = _revise(nest, revisions, rule, ant, length, slate.chosen[ant])
            if slate.chosen[ant] != INSERTED:
                _append(nest, shape, ant, length, slate.chosen[ant])
            if has_extras:
                follow(followers, ant, slate.chosen[ant])


@helper
def _decide(nest: Nest, shape: Shape, rule: Rule, ant: int, length: int) -> int:
    """The class to append, with its local update made, unless the ant inserts a car instead."""
    terrain, _, prefixes, scent, slate, insertions = nest
    mends = insertions.progress[ant, CONFLICTED] and uniform(slate.random) < insertions.phi_conflict
    if mends and _insert_to_mend(nest, rule, ant, length):
        return INSERTED
    car = choose_class(terrain, shape, prefixes, scent, rule, slate, ant, length)
    dodges = (
        insertions.phi_blocked
        and (uniform(slate.random) < insertions.phi_blocked) & slate.blocked[ant]
    )
    if dodges and _insert_instead(nest, rule, ant, length, car):
        return INSERTED
    for distance in range(1, min(length, scent.horizon) + 1):
        wear(
            scent, distance, car, car_at(terrain, prefixes, ant, length - distance), rule.rho_local
        )
    return car


@helper
def _revise(nest: Nest, revisions: Revisions, rule: Rule, ant: int, length: int, car: int) -> int:
    """The class that a blocked ant is to append in place of `car`, or INSERTED."""
    terrain, start, prefixes, scent, slate, _ = nest
    if revisions.phi_replace and uniform(slate.random) < revisions.phi_replace:
        freed = replace_car(terrain, prefixes, rule, slate, revisions, ant, length)
        if _tallied(revisions.tally, REPLACED, freed != NO_CAR):
            return freed
    if revisions.phi_take_back and uniform(slate.random) < revisions.phi_take_back:
        gains = take_back(terrain, start, prefixes, scent, rule, slate, revisions, ant, length, car)
        _tallied(revisions.tally, TAKEN_BACK, gains)
        return INSERTED
    return car


@helper
def _append(nest: Nest, shape: Shape, ant: int, position: int, car: int) -> None:
    overloaded = append(nest.terrain, shape, nest.prefixes, ant, position, car)
    if nest.insertions.phi_conflict and largest(overloaded) > 0:
        note_conflict(nest.insertions, ant, position, int(largest(overloaded)))


@outlined
def _replay(nest: Nest, ant: int, length: int) -> None:
    restart(nest.start, nest.prefixes, ant)
    forget_conflicts(nest.insertions, ant)
    for position in range(length):
        _append(
            nest,
            nest.terrain.shape,
            ant,
            position,
            signed(car_at(nest.terrain, nest.prefixes, ant, position)),
        )


@outlined
def _offer(
    nest: Nest, rule: Rule, ant: int, length: int, car: int, reach: int, least: float, below: float
) -> bool:
    """Inserts the car within `reach` of the end, if the place chosen adds less than `below`."""
    terrain, _, prefixes, scent, slate, insertions = nest
    cuts = (max(0, length - reach), length)
    cut, delta = choose_cut(
        terrain, prefixes, scent, rule, insertions, slate.random, ant, cuts, car, least
    )
    if delta < below:
        shift_in(terrain, prefixes, scent, rule, ant, length, cut, car)
        if not insertions.always or length + 1 == terrain.cars:
            _replay(nest, ant, length + 1)
    return delta < below


@outlined
def _insert_anywhere(nest: Nest, rule: Rule, ant: int, length: int) -> None:
    car = random_class(nest.prefixes, nest.insertions.untried[ant], ant, nest.slate.random, True)
    nest.prefixes.classes_left[ant, car // WIDTH, car % WIDTH] -= 1
    _offer(nest, rule, ant, length, car, nest.insertions.reach, np.inf, np.inf)


@outlined
def _insert_to_mend(nest: Nest, rule: Rule, ant: int, length: int) -> bool:
    """The first condition: an untried class, anywhere, if that removes a conflict."""
    terrain, _, prefixes, _, slate, insertions = nest
    car = random_class(prefixes, insertions.untried[ant], ant, slate.random, False)
    if car < 0:
        return False
    least = best_remedy(terrain, prefixes, insertions, ant, length, car)
    insertions.untried[ant, car] = least < 0 and _offer(
        nest, rule, ant, length, car, insertions.reach, least, 0.0
    )
    return _tallied(insertions.tally, HAS_CONFLICT, insertions.untried[ant, car])


@outlined
def _insert_instead(nest: Nest, rule: Rule, ant: int, length: int, appended: int) -> bool:
    """The second condition: any class, near the end, if that beats the sequential choice."""
    terrain, _, prefixes, _, slate, insertions = nest
    car = random_class(prefixes, insertions.untried[ant], ant, slate.random, True)
    to_beat = delta_at(terrain, prefixes, insertions, ant, length, length, appended)
    inserted = _offer(nest, rule, ant, length, car, terrain.margin, np.inf, to_beat)
    return _tallied(insertions.tally, ALL_BLOCKED, inserted)


@helper
def _tallied(tally: np.ndarray, condition: int, success: bool) -> bool:
    tally[condition, ATTEMPTS] += 1
    tally[condition, SUCCESSES] += success
    return success
