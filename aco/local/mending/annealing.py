"""The annealing of a mending, whose deltas also count marked cars and missed pins.

It has the usual moves of single cars and short blocks, and two more: a marked car goes back to its
old place, and a pinned car goes to its pin. `counting.py` explains the marks. A car is *loose* if
it moves for nothing, because it is new or is marked already.
"""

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
    MARK_PENALTY,
    MARK_WORTH,
    MARKED,
    MOST_MARKED,
    NO_CAR,
    NO_RANK,
    PIN_PENALTY,
    PIN_WORTH,
    TOO_LONG,
    OldSequence,
    fits,
    list_taken,
    missed_pins_delta,
)
from aco.local.portfolio import STRATEGIES
from aco.local.proposals import NOISE, Acceptance, list_moves, proposed, screen_by_colour
from aco.local.terms.placement import strays
from carseq.jit import helper, kernel, outlined
from carseq.jit.random import below

# A survey lists the cars from which moves start. It looks for one of these:
LOOSE = 0  # the cars that move for nothing
LONELY = 1  # the cars in short runs of a colour, as a car that is out of place mostly is
AT_FAULT = 2  # the cars to blame for a cost that is worth a mark
KINDS_OF_SURVEY = 3

# A survey serves BATCHES_PER_SURVEY batches of moves, and as many again for each CARS_PER_SURVEY
# cars. If the first is raised or the second lowered, surveys take less time, and get staler.
BATCHES_PER_SURVEY = 16
CARS_PER_SURVEY = 1500
# In cars: the longest run whose cars count as lonely. If it is raised, more well-placed cars do.
SHORT_RUN = 2
# Where there is a backlog, one batch in so many swaps with it. If it is raised, fewer do.
REPLACING_ONE_IN = 5
MOST_MARKS_SAVED = 2  # A swap can bring both its cars home.

# The odds of each part of a strategy. A strategy's own odds are their product.
_ODDS_OF_MOVE = {proposals.INSERT: 4, proposals.SWAP: 3, proposals.MOVE_BLOCK: 1}
_ODDS_OF_FIRST_PICK = {proposals.FAULT: 5, proposals.ANYWHERE: 1}
_ODDS_OF_SECOND_PICK = {
    proposals.ANYWHERE: 4,
    proposals.NEAR: 2,
    proposals.SAME_NEEDS: 1,
    proposals.SAME_COLOUR: 2,
    proposals.SAME_BOTH: 1,
    proposals.BORDER: 1,
}


def _odds(kind_of_move: int, first_pick: int, second_pick: int) -> int:
    return (
        _ODDS_OF_MOVE.get(kind_of_move, 0)
        * _ODDS_OF_FIRST_PICK.get(first_pick, 0)
        * _ODDS_OF_SECOND_PICK.get(second_pick, 0)
    )


# Strategies are drawn from this urn, which holds each one's number as often as its odds say.
URN = np.repeat(np.arange(len(STRATEGIES)), [_odds(*parts) for parts in STRATEGIES.tolist()])


@kernel
def mend(
    annealer: Annealer,
    line: Line,
    old: OldSequence,
    batches: int,
    temperature: float,
    surveys_only_loose: bool,
) -> None:
    """Tries so many batches of moves at one temperature. Most start at a car of the last survey."""
    fault_count = 0
    period = BATCHES_PER_SURVEY * (1 + (line.last - line.first) // CARS_PER_SURVEY)
    for batch in range(batches):
        if batch % period == 0:
            annealing.estimate_savings(annealer, True)
            _send_home(annealer, line, old, temperature)
            _send_to_pins(annealer, line, old, temperature)
            sought = LOOSE if surveys_only_loose else below(line.random, KINDS_OF_SURVEY)
            fault_count = survey(annealer, line, old, sought)
        strategy = URN[below(line.random, len(URN))]
        if line.dock > line.last and not below(line.random, REPLACING_ONE_IN):
            strategy = len(STRATEGIES) - 1 - below(line.random, annealing.REPLACING_STRATEGIES)
            annealing.bring_to_dock(annealer, line, _worth_docking(line, old))
        saving = (
            annealer.saving[0]
            + MOST_MARKS_SAVED * old.figures[MARK_PENALTY]
            + old.figures[PIN_PENALTY] * len(old.pins)
        )
        acceptance = Acceptance(temperature, annealer.accounts[PAINT, PENALTY], saving)
        step = 2 * below(line.random, 2) - 1  # -1 or 1
        tried = list_moves(line, annealer.proposer, STRATEGIES[strategy], step, fault_count)
        for k in range(screen_by_colour(line, annealer.proposer, tried, acceptance)):
            move, allowed, _ = proposed(annealer.proposer, k)
            unflipped = Move(move.a, move.b, move.c, move.d, False, False)
            try_move(annealer, line, old, unflipped, allowed)


@outlined
def delta_of(annealer: Annealer, line: Line, old: OldSequence, move: Move, allowed: int) -> int:
    """The move's change in penalties: for marks, colours, pins and terms.

    If that is above `allowed`, or the move passes a hard limit, it is just some number above.
    """
    line.costs[MOVES] += 1
    figures = old.figures
    marks, _ = list_taken(old, line, move)
    if marks == TOO_LONG or (marks > 0 and figures[MARKED] + marks > figures[MOST_MARKED]):
        return allowed + 1
    for_marks = figures[MARK_PENALTY] * marks
    delta = for_marks + annealer.accounts[PAINT, PENALTY] * colour_delta(line, move)
    delta += figures[PIN_PENALTY] * missed_pins_delta(old, annealer.proposer.position, move)
    delta = annealing.with_stages(annealer, line, move, 0, delta, allowed)
    if delta <= allowed and strays(old.reach, line, move):
        return allowed + 1
    return delta


@outlined
def try_move(annealer: Annealer, line: Line, old: OldSequence, move: Move, allowed: int) -> None:
    """Makes the move and updates the marks, if its delta is at most `allowed`."""
    if delta_of(annealer, line, old, move, allowed) > allowed:
        return
    figures = old.figures
    marks, cars_taken = list_taken(old, line, move)
    for k in range(cars_taken):
        old.is_kept[old.taken[k, 0]] = old.taken[k, 1]
    figures[MARKED] += marks
    missed_pins = missed_pins_delta(old, annealer.proposer.position, move)
    worth = figures[MARK_WORTH] * marks + figures[PIN_WORTH] * missed_pins
    annealing.accept(annealer, line, move, colour_delta(line, move), worth)


@helper
def insertion(origin: int, target: int) -> Move:
    """The move that takes the car at `origin` to `target`, and shifts those between by one."""
    cut = origin + int(origin < target)  # between the car and the cars that it passes
    return Move(min(origin, target), cut, cut, max(origin, target) + 1, False, False)


@helper
def swap(one: int, other: int) -> Move:
    """The move in which the cars at these two positions trade places."""
    low = min(one, other)
    high = max(one, other)
    return Move(low, low + 1, high, high + 1, False, False)


@helper
def _allowance(line: Line, temperature: float) -> int:
    """Draws how much worse a move may make the line: the Metropolis test, made beforehand."""
    return int(temperature * NOISE[below(line.random, len(NOISE))])


@helper
def survey(annealer: Annealer, line: Line, old: OldSequence, sought: int) -> int:
    """Lists the LOOSE, LONELY or AT_FAULT cars as the proposer's faults, and returns how many.

    If no car is loose or lonely, it lists those at fault instead.
    """
    faults = annealer.proposer.faults
    count = 0
    if sought == LOOSE:
        for position in range(line.first, line.last):
            faults[count] = position  # The next car overwrites this, unless this one is counted.
            count += 1 - at(old.is_kept, at(line.car, position))
    elif sought == LONELY and annealer.accounts[PAINT, WORTH]:
        start = line.first
        longest = 1 + below(line.random, SHORT_RUN)
        for stop in range(line.first + 1, line.last + 1):
            if line.colour[stop] != line.colour[start]:  # The run [start, stop) ends here.
                for position in range(start, stop if stop - start <= longest else start):
                    faults[count] = position
                    count += 1
                start = stop
    if not count:
        whole_line = (line.first, line.last)
        count = annealing.find_faults(annealer, line, whole_line, old.figures[MARK_WORTH])
    return count


@helper
def _send_home(annealer: Annealer, line: Line, old: OldSequence, temperature: float) -> None:
    """Tries to take a random marked car back before the first kept car that followed it."""
    # Draw the car in one pass: the nth marked car replaces the choice with a chance of 1 in n.
    origin = 0  # It stays 0 if no car is marked.
    seen = 0
    for position in range(line.first, line.last):
        car = at(line.car, position)
        if at(old.rank, car) != NO_RANK and not old.is_kept[car]:
            seen += 1
            origin = origin if below(line.random, seen) else position
    car = at(line.car, origin)
    no_move = Move(0, 0, 0, 0, False, False)
    if origin and fits(old, line, no_move, origin, NO_CAR):
        # Other moves have left the car between the right neighbours, so it just loses its mark.
        old.is_kept[car] = 1
        old.figures[MARKED] -= 1
        line.costs[CURRENT] -= old.figures[MARK_WORTH]
    elif origin:
        cut = line.first
        while cut < line.last and not (
            old.is_kept[line.car[cut]] and old.rank[line.car[cut]] > old.rank[car]
        ):
            cut += 1
        target = cut - int(origin < cut)  # If the car leaves from before the cut, that moves up.
        try_move(annealer, line, old, insertion(origin, target), _allowance(line, temperature))


@helper
def _send_to_pins(annealer: Annealer, line: Line, old: OldSequence, temperature: float) -> None:
    """Tries to bring each car that misses its pin there, by an insertion or by a swap."""
    for pin in range(len(old.pins)):
        car, first, stop = old.pins[pin, 0], old.pins[pin, 1], old.pins[pin, 2]
        origin = at(annealer.proposer.position, car)
        target = first + below(line.random, stop - first)
        if first <= origin < stop:
            continue
        allowed = _allowance(line, temperature)
        if origin < line.last and below(line.random, 2):
            try_move(annealer, line, old, insertion(origin, target), allowed)
        elif origin < line.last or line.may_wait[line.car[target]]:
            # A car of the backlog goes to the dock first, and is swapped from there.
            annealing.bring_to_dock(annealer, line, origin)
            low = min(origin, target)
            high = min(max(origin, target), max(line.dock, line.last - 1))
            try_move(annealer, line, old, swap(low, high), allowed)


@helper
def _worth_docking(line: Line, old: OldSequence) -> int:
    """Draws the position of the backlog's car that is to be tried on the line next.

    Half of the time, it prefers a car that costs something in the backlog: a due car, or an old
    one, which has a mark there.
    """
    found = 0
    if below(line.random, 2):
        found = due_and_waiting(line)
        for position in range(line.waiting, line.end):
            is_old = at(old.rank, at(line.car, position)) != NO_RANK
            if is_old and not (found and below(line.random, 2)):
                found = position
    return found or any_waiting(line)
