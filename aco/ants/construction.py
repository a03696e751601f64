"""One cycle's construction: the ants advance in lockstep, a car at a time.

In each step, every ant's prefix grows by one car. Usually the ant chooses a class (`choice.py`) and
appends it. Some variants may insert a car further back instead (`insertion.py`), or revise the cars
that they have placed (`revision.py`).

For example, an ant with the prefix A A B may append C, which gives A A B C. If its two A overload a
window, it may instead insert C between them, which gives A C A B. Either way it has four cars, like
every other ant.

Lockstep matters to the method: each ant wears down the trail that it uses, and the others see that
in the same step.
"""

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

INSERTED = -1  # In the place of a class to append: the prefix has grown in another way.


class Workspace(NamedTuple):
    """All the tables that every variant's ants use."""

    problem: AntProblem
    start: Start
    prefixes: Prefixes
    trails: TrailTables
    scratch: Scratch
    insertions: Insertions


class Extras(NamedTuple):
    """The tables that only some variants use. The fast copy of the loop never touches them."""

    followers: Followers
    variation: Variation
    revisions: Revisions


@kernel
def advance(
    workspace: Workspace, extras: Extras, choice: ChoiceParameters, first: int, last: int
) -> None:
    """Takes every ant's prefix from `first` cars to `last`. A `first` of 0 begins a new cycle."""
    ants = len(workspace.prefixes.line)
    followers, variation, revisions = extras
    revises = revisions.phi_replace + revisions.phi_take_back > 0
    has_extras = revises or variation.is_used or len(followers.guide.head) > 0
    # A new cycle fills each line with blanks, whose index is the number of classes.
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
    elif workspace.problem.shape == (1, 2, False, False, False) and not has_extras:
        # The usual shape has up to 16 options, 17 to 32 classes, and neither colours nor rules. It
        # gets a faster copy of the loop, with constants in it.
        _steps(workspace, Shape(1, 2, False, False, False), extras, False, choice, first, last)
    else:
        _steps(workspace, workspace.problem.shape, extras, True, choice, first, last)
    # Revisions lose count of the cost, so it is counted anew at the end of the line.
    for ant in range(ants if revises and last == workspace.problem.cars else 0):
        _replay(workspace, unsigned(ant), last)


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
    """The mixed construction of figure 3.11. If both chances of an insertion are zero, that is the
    plain sequential one.

    A step has three stages: weigh the classes, choose one, and append it. Each is done for all ants
    before the next, so that the processor can overlap their work.
    """
    problem, _, prefixes, trails, scratch, _ = workspace
    ants = unsigned(len(prefixes.line))
    followers, variation, revisions = extras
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
    """Chooses the class to append, and makes its local update. Returns that class, or INSERTED if
    the ant has inserted a car instead."""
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
    """Lets a blocked ant, which has chosen `car`, revise its prefix. Returns the class that it is
    to append after all, or INSERTED if the prefix has grown already."""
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
    """Appends the car, and notes any conflict that a later insertion might remove."""
    overloaded = append(workspace.problem, shape, workspace.prefixes, ant, position, car)
    if workspace.insertions.phi_conflict and largest(overloaded) > 0:
        note_conflict(workspace.insertions, ant, position, int(largest(overloaded)))


@outlined
def _replay(workspace: Workspace, ant: int, length: int) -> None:
    """Works out the ant's state anew from the first `length` cars of its line."""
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
def _try_insertion(
    workspace: Workspace,
    choice: ChoiceParameters,
    ant: int,
    length: int,
    car: int,
    reach: int,
    least: float,
    below: float,
) -> bool:
    """Chooses a cut within `reach` of the end, and inserts the car there if that adds less than
    `below` to the cost. Returns whether it did. `least` is as for `choose_cut`."""
    problem, _, prefixes, trails, scratch, insertions = workspace
    cuts = (max(0, length - reach), length)
    cut, delta = choose_cut(
        problem, prefixes, trails, choice, insertions, scratch.random, ant, cuts, car, least
    )
    if delta < below:
        shift_in(problem, prefixes, trails, choice, ant, length, cut, car)
        # An ant that always inserts needs its state only at the end, for its cost.
        if not insertions.always or length + 1 == problem.cars:
            _replay(workspace, ant, length + 1)
    return delta < below


@outlined
def _insert_anywhere(workspace: Workspace, choice: ChoiceParameters, ant: int, length: int) -> None:
    """A step of the dynamic construction: a random class goes in at any cut within reach."""
    car = random_class(
        workspace.prefixes, workspace.insertions.untried[ant], ant, workspace.scratch.random, True
    )
    workspace.prefixes.classes_left[ant, car // WIDTH, car % WIDTH] -= 1
    _try_insertion(workspace, choice, ant, length, car, workspace.insertions.reach, np.inf, np.inf)


@outlined
def _insert_to_mend(workspace: Workspace, choice: ChoiceParameters, ant: int, length: int) -> bool:
    """The thesis's first condition, for a prefix that has a conflict. It draws a class that has not
    failed at this yet, and inserts it if that lowers the cost. Returns whether it did."""
    problem, _, prefixes, _, scratch, insertions = workspace
    car = random_class(prefixes, insertions.untried[ant], ant, scratch.random, False)
    if car < 0:
        return False
    least = best_remedy(problem, prefixes, insertions, ant, length, car)
    # A class that succeeds counts as untried again.
    insertions.untried[ant, car] = least < 0 and _try_insertion(
        workspace, choice, ant, length, car, insertions.reach, least, 0.0
    )
    return _tallied(insertions.tally, HAS_CONFLICT, insertions.untried[ant, car])


@outlined
def _insert_instead(
    workspace: Workspace, choice: ChoiceParameters, ant: int, length: int, appended: int
) -> bool:
    """The thesis's second condition, for an ant that is blocked. It draws any class, and inserts it
    near the end if that costs less than the class to be `appended`. Returns whether it did."""
    problem, _, prefixes, _, scratch, insertions = workspace
    car = random_class(prefixes, insertions.untried[ant], ant, scratch.random, True)
    to_beat = delta_at(problem, prefixes, insertions, ant, length, length, appended)
    inserted = _try_insertion(workspace, choice, ant, length, car, problem.margin, np.inf, to_beat)
    return _tallied(insertions.tally, ALL_BLOCKED, inserted)


@helper
def _tallied(tally: np.ndarray, condition: int, success: bool) -> bool:
    """Counts an attempt in one row of the tally, and passes on whether it succeeded."""
    tally[condition, ATTEMPTS] += 1
    tally[condition, SUCCESSES] += success
    return success
