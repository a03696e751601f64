"""Makes the moves that gain most first. Any move that gains something would often mend only half of
a fault: a car that is out of place does harm both where it stands and where it is missing."""

from collections.abc import Callable
from contextlib import AbstractContextManager

import numpy as np

from aco.local import annealing
from aco.local.annealing import Annealer
from aco.local.line import Line, at
from aco.local.mending.annealing import (
    AT_FAULT,
    LONELY,
    LOOSE,
    carrying,
    delta_of,
    survey,
    try_move,
)
from aco.local.mending.counting import OldOrder
from carseq.jit import kernel, outlined
from carseq.jit.random import below
from carseq.run.scheduler import Steps

TURNS = (LOOSE, LONELY, AT_FAULT, AT_FAULT, AT_FAULT, AT_FAULT)  # of the surveys
CARS_TRIED, FAULT_CARS_TRIED, PLACES_TRIED = 80, 25, 8  # from each
FURTHEST = 3000  # places by which a car is carried


def descend(
    annealer: Annealer,
    line: Line,
    old: OldOrder,
    tallied: Callable[[str, int], AbstractContextManager],
) -> Steps:
    """Each move may spoil the other cars' deltas, so the best is worked out afresh before it is
    made."""
    has_moved = True
    while has_moved:
        deltas, has_moved = np.zeros(len(line.car), np.int64), False
        for turn in TURNS:
            with tallied(f"survey {turn}", 1):
                list_gains(annealer, line, old, deltas, turn)
            yield
        while deltas[car := int(deltas.argmin())] < 0:
            deltas[car] = 0
            rival = min(-1, int(deltas.min()))
            with tallied("carrying", 1):
                delta = carry_if_within(annealer, line, old, car, rival)
            deltas[car], has_moved = delta * (delta > rival), has_moved or delta <= rival
            yield


@kernel
def list_gains(
    annealer: Annealer, line: Line, old: OldOrder, deltas: np.ndarray, turn: int
) -> None:
    """Lowers each car's best delta: for some cars of a survey in any place, and for any car in some
    of their places."""
    annealing.estimate_savings(annealer, True)
    count, faults = survey(annealer, line, old, turn), annealer.proposer.faults
    first = below(line.random, max(1, count))
    for k in range(min(count, FAULT_CARS_TRIED if turn == AT_FAULT else CARS_TRIED)):
        position = at(faults, (first + k) % count)
        car = at(line.car, position)
        if not deltas[car]:
            deltas[car] = _best_place(annealer, line, old, position)[0]
    for _ in range(PLACES_TRIED * (turn == AT_FAULT and count > 0)):
        cut = at(faults, below(line.random, count)) + below(line.random, 2)
        for origin in range(max(line.first, cut - FURTHEST), min(line.last, cut + FURTHEST)):
            car, target = at(line.car, origin), cut - int(origin < cut)
            if target != origin:
                allowed = min(0, deltas[car]) - 1
                delta = delta_of(annealer, line, old, carrying(origin, target), allowed)
                deltas[car] = delta if delta <= allowed else deltas[car]


@kernel
def carry_if_within(annealer: Annealer, line: Line, old: OldOrder, car: int, most: int) -> int:
    """Carries the car to its best place if the delta is at most so much, and returns the delta."""
    annealing.estimate_savings(annealer, True)
    origin = at(annealer.proposer.position, car)
    delta, target = _best_place(annealer, line, old, origin)
    if delta <= most:
        try_move(annealer, line, old, carrying(origin, target), 0)
    return delta


@outlined
def _best_place(annealer: Annealer, line: Line, old: OldOrder, origin: int) -> tuple[int, int]:
    """The lowest delta and its target. It is 1 if no place gains anything."""
    least, best = 0, origin
    for target in range(max(line.first, origin - FURTHEST), min(line.last, origin + FURTHEST)):
        if target != origin:
            delta = delta_of(annealer, line, old, carrying(origin, target), least - 1)
            if delta < least:
                least, best = delta, target
    return least or 1, best
