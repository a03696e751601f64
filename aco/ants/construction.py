"""One cycle's construction: the ants advance in lockstep, a car at a time."""

from typing import NamedTuple

import numpy as np

from aco.ants.choice import ChoiceParameters, Scratch, choose_class, weigh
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
from aco.ants.pheromone import TrailTables, wear
from aco.ants.prefixes import Prefixes, append, car_at, restart
from aco.ants.problem import AntProblem, Shape, Start
from aco.ants.revision import NO_CAR, REPLACED, TAKEN_BACK, Revisions, replace_car, take_back
from aco.ants.variations import Variation, choose_varied, reweigh
from carseq.jit import helper, kernel, outlined
from carseq.jit.casts import signed, unsigned
from carseq.jit.lanes import WIDTH, largest
from carseq.jit.random import uniform

INSERTED = -1


class Workspace(NamedTuple):
    """All the tables that every variant's ants use."""

    problem: AntProblem
    start: Start
    prefixes: Prefixes
    trails: TrailTables
    scratch: Scratch
    insertions: Insertions


class Extras(NamedTuple):
    """What only some variants use, and the fast copy of the loop never touches."""

    followers: Followers
    variation: Variation
    revisions: Revisions


@kernel
def advance(
    workspace: Workspace, extras: Extras, choice: ChoiceParameters, first: int, last: int
) -> None:
    """Takes every ant's line from `first` cars to `last`."""
    ants, (followers, variation, revisions) = len(workspace.prefixes.line), extras
    revises = revisions.phi_replace + revisions.phi_take_back > 0
    has_extras = revises or variation.is_used or len(followers.guide.head) > 0
    for ant in range(ants if first == 0 else 0):
        for position in range(
            workspace.problem.margin, workspace.problem.margin + workspace.problem.cars
        ):
            workspace.prefixes.line[ant, position] = len(workspace.problem.colour)
        for car in range(len(workspace.problem.colour)):
            workspace.insertions.untried[ant, car] = True
        _replay(workspace, unsigned(ant), first)
        set_out(followers, ant)
    if workspace.insertions.always:
        for length in range(first, last):
            for ant in range(ants):
                _insert_anywhere(workspace, choice, unsigned(ant), length)
    elif workspace.problem.shape == (1, 2, False, False) and not has_extras:
        # The usual shape gets a faster copy of the loop, with constants in it.
        _steps(workspace, Shape(1, 2, False, False), extras, False, choice, first, last)
    else:
        _steps(workspace, workspace.problem.shape, extras, True, choice, first, last)
    for ant in range(ants if revises and last == workspace.problem.cars else 0):
        _replay(workspace, unsigned(ant), last)  # revisions lose count of the cost


@helper
def _steps(
    workspace: Workspace,
    shape: Shape,
    extras: Extras,
    has_extras: bool,
    choice: ChoiceParameters,
    first: int,
    last: int,
) -> None:
    """Figure 3.11; with both chances at zero, plain sequential steps.

    Each stage is done for all ants before the next, so the processor can overlap their work.
    """
    problem, _, prefixes, trails, scratch, _ = workspace
    ants, (followers, variation, revisions) = unsigned(len(prefixes.line)), extras
    is_varied = has_extras and variation.is_used
    for length in range(first, last):
        for ant in range(ants):
            guided = has_extras and consult(
                followers, prefixes, scratch, ant, problem.cars - length - 1
            )
            weigh(problem, shape, prefixes, choice, scratch, ant, length, guided)
            if is_varied:
                reweigh(problem, prefixes, choice, scratch, variation, ant, length)
        for ant in range(ants):
            if is_varied:
                scratch.chosen[ant] = choose_varied(
                    problem, prefixes, trails, choice, scratch, variation, ant, length
                )
            else:
                scratch.chosen[ant] = _decide(workspace, shape, choice, ant, length)
        for ant in range(ants):
            if has_extras and scratch.blocked[ant] and length:
                scratch.chosen[ant] = _revise(
                    workspace, revisions, choice, ant, length, scratch.chosen[ant]
                )
            if scratch.chosen[ant] != INSERTED:
                _append(workspace, shape, ant, length, scratch.chosen[ant])
            if has_extras:
                follow(followers, ant, scratch.chosen[ant])


@helper
def _decide(
    workspace: Workspace, shape: Shape, choice: ChoiceParameters, ant: int, length: int
) -> int:
    """Returns the class to append, after its local update; or INSERTED, if the ant inserted a car
    instead.
    """
    problem, _, prefixes, trails, scratch, insertions = workspace
    mends = (
        insertions.progress[ant, CONFLICTED] and uniform(scratch.random) < insertions.phi_conflict
    )
    if mends and _insert_to_mend(workspace, choice, ant, length):
        return INSERTED
    car = choose_class(problem, shape, prefixes, trails, choice, scratch, ant, length)
    dodges = (
        insertions.phi_blocked
        and (uniform(scratch.random) < insertions.phi_blocked) & scratch.blocked[ant]
    )
    if dodges and _insert_instead(workspace, choice, ant, length, car):
        return INSERTED
    for distance in range(1, min(length, trails.horizon) + 1):
        wear(
            trails,
            distance,
            car,
            car_at(problem, prefixes, ant, length - distance),
            choice.rho_local,
        )
    return car


@helper
def _revise(
    workspace: Workspace,
    revisions: Revisions,
    choice: ChoiceParameters,
    ant: int,
    length: int,
    car: int,
) -> int:
    """The class that a blocked ant is to append in place of `car`, or INSERTED."""
    problem, start, prefixes, trails, scratch, _ = workspace
    if revisions.phi_replace and uniform(scratch.random) < revisions.phi_replace:
        freed = replace_car(problem, prefixes, choice, scratch, revisions, ant, length)
        if _tallied(revisions.tally, REPLACED, freed != NO_CAR):
            return freed
    if revisions.phi_take_back and uniform(scratch.random) < revisions.phi_take_back:
        gains = take_back(
            problem, start, prefixes, trails, choice, scratch, revisions, ant, length, car
        )
        _tallied(revisions.tally, TAKEN_BACK, gains)
        return INSERTED
    return car


@helper
def _append(workspace: Workspace, shape: Shape, ant: int, position: int, car: int) -> None:
    overloaded = append(workspace.problem, shape, workspace.prefixes, ant, position, car)
    if workspace.insertions.phi_conflict and largest(overloaded) > 0:
        note_conflict(workspace.insertions, ant, position, int(largest(overloaded)))


@outlined
def _replay(workspace: Workspace, ant: int, length: int) -> None:
    restart(workspace.start, workspace.prefixes, ant)
    forget_conflicts(workspace.insertions, ant)
    for position in range(length):
        _append(
            workspace,
            workspace.problem.shape,
            ant,
            position,
            signed(car_at(workspace.problem, workspace.prefixes, ant, position)),
        )


@outlined
def _offer(
    workspace: Workspace,
    choice: ChoiceParameters,
    ant: int,
    length: int,
    car: int,
    reach: int,
    least: float,
    below: float,
) -> bool:
    """Inserts the car within `reach` of the end, if the place chosen adds less than `below`."""
    problem, _, prefixes, trails, scratch, insertions = workspace
    cuts = (max(0, length - reach), length)
    cut, delta = choose_cut(
        problem, prefixes, trails, choice, insertions, scratch.random, ant, cuts, car, least
    )
    if delta < below:
        shift_in(problem, prefixes, trails, choice, ant, length, cut, car)
        if not insertions.always or length + 1 == problem.cars:
            _replay(workspace, ant, length + 1)
    return delta < below


@outlined
def _insert_anywhere(workspace: Workspace, choice: ChoiceParameters, ant: int, length: int) -> None:
    car = random_class(
        workspace.prefixes, workspace.insertions.untried[ant], ant, workspace.scratch.random, True
    )
    workspace.prefixes.classes_left[ant, car // WIDTH, car % WIDTH] -= 1
    _offer(workspace, choice, ant, length, car, workspace.insertions.reach, np.inf, np.inf)


@outlined
def _insert_to_mend(workspace: Workspace, choice: ChoiceParameters, ant: int, length: int) -> bool:
    """The first condition: an untried class, anywhere, if that removes a conflict."""
    problem, _, prefixes, _, scratch, insertions = workspace
    car = random_class(prefixes, insertions.untried[ant], ant, scratch.random, False)
    if car < 0:
        return False
    least = best_remedy(problem, prefixes, insertions, ant, length, car)
    insertions.untried[ant, car] = least < 0 and _offer(
        workspace, choice, ant, length, car, insertions.reach, least, 0.0
    )
    return _tallied(insertions.tally, HAS_CONFLICT, insertions.untried[ant, car])


@outlined
def _insert_instead(
    workspace: Workspace, choice: ChoiceParameters, ant: int, length: int, appended: int
) -> bool:
    """The second condition: any class, near the end, if that beats the sequential choice."""
    problem, _, prefixes, _, scratch, insertions = workspace
    car = random_class(prefixes, insertions.untried[ant], ant, scratch.random, True)
    to_beat = delta_at(problem, prefixes, insertions, ant, length, length, appended)
    inserted = _offer(workspace, choice, ant, length, car, problem.margin, np.inf, to_beat)
    return _tallied(insertions.tally, ALL_BLOCKED, inserted)


@helper
def _tallied(tally: np.ndarray, condition: int, success: bool) -> bool:
    tally[condition, ATTEMPTS] += 1
    tally[condition, SUCCESSES] += success
    return success
