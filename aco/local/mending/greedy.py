"""A descent that makes the insertions and swaps which gain most first.

A car that is out of place does harm both where it stands and where it is missing. The first move
that gains anything would often mend only one of the two, and still pay for a mark. So the descent
finds the best delta of many cars, and then moves them from the best down.

A swap leaves all other cars in their places. So it is the only move that can take a car to another
day without harm, if the paint batches are full or the shifts' quotas are used up.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager

import numpy as np

from aco.local import annealing
from aco.local.annealing import Annealer
from aco.local.line import Line, Move, at, colour_delta
from aco.local.mending.annealing import (
    AT_FAULT,
    LONELY,
    LOOSE,
    delta_of,
    insertion,
    survey,
    swap,
    try_move,
)
from aco.local.mending.counting import OldSequence
from carseq.jit import kernel, outlined
from carseq.jit.random import below
from carseq.run.scheduler import Steps

# The surveys of one pass. Each AT_FAULT survey lists the faults of just one random stage.
SURVEYS = (LOOSE, LONELY, AT_FAULT, AT_FAULT, AT_FAULT, AT_FAULT)

# If any of these four is raised, a pass finds more gains, and takes longer.
CARS_TRIED = 80  # of a LOOSE or LONELY survey, each in every place
FAULT_CARS_TRIED = 25  # of an AT_FAULT survey, each in every place
PLACES_TRIED = 8  # beside the cars of an AT_FAULT survey, each with every car
FURTHEST = 3000  # the most positions by which an insertion moves a car

ANY_CHANGES = 4  # No swap or insertion adds more colour changes.
IDLE_SURVEYS = 30  # After so many in a row without a new car, all at fault are taken as tried.


def descend(
    annealer: Annealer,
    line: Line,
    old: OldSequence,
    tallied: Callable[[str, int], AbstractContextManager],
) -> Steps:
    """Makes passes until one moves no car. `tallied` counts the work of a kernel's call.

    Each move may spoil the other cars' deltas. So the best car's delta is worked out afresh, and
    the car is moved only if it is still the best. Suppose that two cars were listed at -9 and -7,
    and the first now comes to -4. Then it is listed at -4, and the second has its turn.
    """
    has_moved = True
    while has_moved:
        has_moved = False
        deltas = np.zeros(len(line.car), np.int64)  # by car: its best delta that is known
        for sought in SURVEYS:
            with tallied(f"survey {sought}", 1):
                list_gains(annealer, line, old, deltas, sought)
            yield
        car = int(deltas.argmin())
        while deltas[car] < 0:
            deltas[car] = 0
            runner_up = min(-1, int(deltas.min()))  # A move must gain something in any case.
            with tallied("insertion", 1):
                delta = move_to_best_place(annealer, line, old, car, runner_up)
            if delta <= runner_up:
                has_moved = True
            else:
                deltas[car] = delta
            yield
            car = int(deltas.argmin())


def mend_faults(
    annealer: Annealer,
    line: Line,
    old: OldSequence,
    tallied: Callable[[str, int], AbstractContextManager],
    least_worth: int,
    most_changes: int,
) -> Steps:
    """Gives each car at fault its best move at once, which is quicker when there are hundreds.

    It looks only at faults whose units are worth at least `least_worth`, and only at moves that
    add no more than `most_changes` colour changes. With 0, it has few moves to look at.
    """
    is_tried = np.zeros(len(line.car), np.uint8)
    idle_surveys = 0
    while idle_surveys < IDLE_SURVEYS:
        with tallied(f"fault {most_changes}", 1):
            has_tried = mend_a_fault(annealer, line, old, is_tried, least_worth, most_changes)
        idle_surveys = 0 if has_tried else idle_surveys + 1
        yield


@kernel
def mend_a_fault(
    annealer: Annealer,
    line: Line,
    old: OldSequence,
    is_tried: np.ndarray,
    least_worth: int,
    most_changes: int,
) -> bool:
    """Makes a survey, and tries one of its cars that has not been tried. False if it has none."""
    annealing.estimate_savings(annealer, True)
    count = annealing.find_faults(annealer, line, (line.first, line.last), least_worth)
    first = below(line.random, max(1, count))
    for k in range(count):
        position = at(annealer.proposer.faults, (first + k) % count)
        car = at(line.car, position)
        if not is_tried[car]:
            is_tried[car] = 1
            delta, move = _best_move(annealer, line, old, position, most_changes)
            if delta < 0:
                try_move(annealer, line, old, move, 0)
            return True
    return False


@kernel
def list_gains(
    annealer: Annealer, line: Line, old: OldSequence, deltas: np.ndarray, sought: int
) -> None:
    """Makes a survey, and lowers the cars' `deltas` to the best that it finds for them."""
    annealing.estimate_savings(annealer, True)
    count = survey(annealer, line, old, sought)
    faults = annealer.proposer.faults
    # Try some of the survey's cars in every place.
    first = below(line.random, max(1, count))
    for k in range(min(count, FAULT_CARS_TRIED if sought == AT_FAULT else CARS_TRIED)):
        position = at(faults, (first + k) % count)
        car = at(line.car, position)
        if not deltas[car]:
            deltas[car] = _best_move(annealer, line, old, position, ANY_CHANGES)[0]
    # After a survey of faults, and only then, try every car just before or behind some of them.
    for _ in range(PLACES_TRIED * (sought == AT_FAULT and count > 0)):
        cut = at(faults, below(line.random, count)) + below(line.random, 2)
        for origin in range(max(line.first, cut - FURTHEST), min(line.last, cut + FURTHEST)):
            car = at(line.car, origin)
            target = cut - int(
                origin < cut
            )  # If the car leaves from before the cut, that moves up.
            if target != origin:
                allowed = min(0, deltas[car]) - 1
                delta = delta_of(annealer, line, old, insertion(origin, target), allowed)
                deltas[car] = delta if delta <= allowed else deltas[car]


@kernel
def move_to_best_place(
    annealer: Annealer, line: Line, old: OldSequence, car: int, most: int
) -> int:
    """Returns the car's best delta, and makes that move if the delta is at most `most`."""
    annealing.estimate_savings(annealer, True)
    origin = at(annealer.proposer.position, car)
    delta, move = _best_move(annealer, line, old, origin, ANY_CHANGES)
    if delta <= most:
        try_move(annealer, line, old, move, 0)
    return delta


@outlined
def _best_move(
    annealer: Annealer, line: Line, old: OldSequence, origin: int, most_changes: int
) -> tuple[int, Move]:
    """The lowest delta of any swap or insertion of the car at `origin`, and that move.

    If no place gains anything, the delta is given as 1, since 0 stands for a car not yet tried.
    """
    least = 0
    best = swap(origin, origin)
    for target in range(line.first, line.last):
        move = swap(origin, target)
        # A swap of neighbours is an insertion, and is tried as one.
        if abs(target - origin) > 1 and colour_delta(line, move) <= most_changes:
            delta = delta_of(annealer, line, old, move, least - 1)
            if delta < least:
                least = delta
                best = move
    for target in range(max(line.first, origin - FURTHEST), min(line.last, origin + FURTHEST)):
        move = insertion(origin, target)
        if target != origin and colour_delta(line, move) <= most_changes:
            delta = delta_of(annealer, line, old, move, least - 1)
            if delta < least:
                least = delta
                best = move
    return least or 1, best
