"""The annealing of a mending. It has the usual moves of single cars and short blocks, and two more:
a marked car goes back to its old place, and a pinned one goes to its pin."""

import numpy as np

from aco.local import annealing, proposals
from aco.local.annealing import PAINT, PENALTY, WORTH, Annealer
from aco.local.line import (
    CURRENT,
    MOVES,
    Line,
    Move,
    any_waiting,
    at,
    colour_delta,
    due_and_waiting,
)
from aco.local.mending.counting import (
    MARKS,
    MOST_MARKS,
    MOVE_PENALTY,
    MOVE_WORTH,
    NO_RANK,
    PIN_PENALTY,
    PIN_WORTH,
    TOO_LONG,
    OldOrder,
    fits,
    list_changes,
    missed_pins_delta,
)
from aco.local.portfolio import STRATEGIES
from aco.local.proposals import NOISE, Heat, list_moves, proposed, screen_by_colour
from aco.local.terms.placement import strays
from carseq.jit import helper, kernel, outlined
from carseq.jit.random import below

BATCHES_PER_SURVEY, CARS_PER_SURVEY = 16, 1500  # A longer line is surveyed less often.
SHORT_RUN = 2  # cars. One that is out of place mostly stands alone in its colour.
LOOSE, LONELY, AT_FAULT, SURVEYS = range(4)
_KINDS = {proposals.INSERT: 4, proposals.SWAP: 3, proposals.MOVE_BLOCK: 1}  # and how often each
_FIRST = {proposals.FAULT: 5, proposals.ANYWHERE: 1}
_SECOND = {
    proposals.ANYWHERE: 4,
    proposals.NEAR: 2,
    proposals.SAME_NEEDS: 1,
    proposals.SAME_COLOUR: 2,
    proposals.SAME_BOTH: 1,
    proposals.BORDER: 1,
}
DRAWN = np.array(
    [
        strategy
        for strategy, (kind, first, second) in enumerate(STRATEGIES.tolist())
        for _ in range(_KINDS.get(kind, 0) * _FIRST.get(first, 0) * _SECOND.get(second, 0))
    ]
)
REPLACING_ONE_IN = 5  # of the batches, where there is a backlog


@kernel
def mend(
    annealer: Annealer, line: Line, old: OldOrder, batches: int, temperature: float, is_loose: bool
) -> None:
    """If it `is_loose`, it starts its moves only from cars that move for nothing."""
    count, period = 0, BATCHES_PER_SURVEY * (1 + (line.last - line.first) // CARS_PER_SURVEY)
    for batch in range(batches):
        if batch % period == 0:
            annealing.estimate_savings(annealer, True)
            _send_home(annealer, line, old, temperature)
            _send_to_a_pin(annealer, line, old, temperature)
            count = survey(annealer, line, old, LOOSE if is_loose else below(line.random, SURVEYS))
        strategy = DRAWN[below(line.random, len(DRAWN))]
        if line.dock > line.last and not below(line.random, REPLACING_ONE_IN):
            strategy = len(STRATEGIES) - 1 - below(line.random, annealing.REPLACING_STRATEGIES)
            annealing.dock(annealer, line, _worth_docking(line, old))
        saving = (
            annealer.saving[0]
            + 2 * old.figures[MOVE_PENALTY]
            + old.figures[PIN_PENALTY] * len(old.pins)
        )
        heat, step = (
            Heat(temperature, annealer.accounts[PAINT, PENALTY], saving),
            2 * below(line.random, 2) - 1,
        )
        tried = list_moves(line, annealer.proposer, STRATEGIES[strategy], step, count)
        for k in range(screen_by_colour(line, annealer.proposer, tried, heat)):
            move, allowed, _ = proposed(annealer.proposer, k)
            try_move(
                annealer, line, old, Move(move.a, move.b, move.c, move.d, False, False), allowed
            )


@outlined
def delta_of(annealer: Annealer, line: Line, old: OldOrder, move: Move, allowed: int) -> int:
    """The change in penalties. If that is above `allowed`, it is just some number above."""
    line.costs[MOVES] += 1
    figures, (marks, _) = old.figures, list_changes(old, line, move)
    if marks == TOO_LONG or (marks > 0 and figures[MARKS] + marks > figures[MOST_MARKS]):
        return allowed + 1
    delta = figures[MOVE_PENALTY] * marks + annealer.accounts[PAINT, PENALTY] * colour_delta(
        line, move
    )
    delta += figures[PIN_PENALTY] * missed_pins_delta(old, annealer.proposer.position, move)
    delta = annealing.with_stages(annealer, line, move, 0, delta, allowed)
    if delta <= allowed and strays(old.reach, line, move):
        return allowed + 1
    return delta


@outlined
def try_move(annealer: Annealer, line: Line, old: OldOrder, move: Move, allowed: int) -> None:
    if delta_of(annealer, line, old, move, allowed) > allowed:
        return
    figures, (marks, listed) = old.figures, list_changes(old, line, move)
    for k in range(listed):
        old.is_kept[old.change[k, 0]] = old.change[k, 1]
    figures[MARKS] += marks
    worth = figures[MOVE_WORTH] * marks + figures[PIN_WORTH] * missed_pins_delta(
        old, annealer.proposer.position, move
    )
    annealing.make(annealer, line, move, colour_delta(line, move), worth)


@helper
def carrying(origin: int, target: int) -> Move:
    cut = origin + int(origin < target)
    return Move(min(origin, target), cut, cut, max(origin, target) + 1, False, False)


@helper
def _allowance(line: Line, temperature: float) -> int:
    return int(temperature * NOISE[below(line.random, len(NOISE))])


@helper
def survey(annealer: Annealer, line: Line, old: OldOrder, turn: int) -> int:
    """Lists the cars that move for nothing, those in short runs of a colour, or those to blame for
    a cost that is worth a move."""
    faults, count = annealer.proposer.faults, 0
    if turn == LOOSE:
        for position in range(line.first, line.last):
            faults[count] = position
            count += 1 - at(old.is_kept, at(line.car, position))
    elif turn == LONELY and annealer.accounts[PAINT, WORTH]:
        start, short = line.first, 1 + below(line.random, SHORT_RUN)
        for stop in range(line.first + 1, line.last + 1):
            if line.colour[stop] != line.colour[start]:
                for position in range(start, stop if stop - start <= short else start):
                    faults[count] = position
                    count += 1
                start = stop
    if not count:
        count = annealing.find_faults(
            annealer, line, (line.first, line.last), old.figures[MOVE_WORTH]
        )
    return count


@helper
def _send_home(annealer: Annealer, line: Line, old: OldOrder, temperature: float) -> None:
    """Takes a random marked car back before the first kept one that followed it."""
    origin, seen = 0, 0
    for position in range(line.first, line.last):
        car = at(line.car, position)
        if at(old.rank, car) != NO_RANK and not old.is_kept[car]:
            seen += 1
            origin = origin if below(line.random, seen) else position
    car = at(line.car, origin)
    if origin and fits(old, line, Move(0, 0, 0, 0, False, False), origin, -1):
        old.is_kept[car] = 1
        old.figures[MARKS] -= 1
        line.costs[CURRENT] -= old.figures[MOVE_WORTH]
    elif origin:
        cut = line.first
        while cut < line.last and not (
            old.is_kept[line.car[cut]] and old.rank[line.car[cut]] > old.rank[car]
        ):
            cut += 1
        try_move(
            annealer,
            line,
            old,
            carrying(origin, cut - int(origin < cut)),
            _allowance(line, temperature),
        )


@helper
def _send_to_a_pin(annealer: Annealer, line: Line, old: OldOrder, temperature: float) -> None:
    """Each pinned car that is out of place is carried there, or swapped with one that is there."""
    for pin in range(len(old.pins)):
        car, first, stop = old.pins[pin, 0], old.pins[pin, 1], old.pins[pin, 2]
        origin, target = (
            at(annealer.proposer.position, car),
            first + below(line.random, stop - first),
        )
        if first <= origin < stop:
            continue
        allowed = _allowance(line, temperature)
        if origin < line.last and below(line.random, 2):
            try_move(annealer, line, old, carrying(origin, target), allowed)
        elif origin < line.last or line.may_wait[line.car[target]]:
            annealing.dock(annealer, line, origin)
            low, high = min(origin, target), min(max(origin, target), max(line.dock, line.last - 1))
            try_move(annealer, line, old, Move(low, low + 1, high, high + 1, False, False), allowed)


@helper
def _worth_docking(line: Line, old: OldOrder) -> int:
    """Half of the time, it is one that costs something in the backlog: a move, or late days."""
    found = 0
    if below(line.random, 2):
        found = due_and_waiting(line)
        for position in range(line.waiting, line.end):
            if at(old.rank, at(line.car, position)) != NO_RANK and not (
                found and below(line.random, 2)
            ):
                found = position
    return found or any_waiting(line)
