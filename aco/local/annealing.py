"""The kernel of simulated annealing, for any terms.

The annealing counts its costs in *accounts*. An account is a running total of units that all have
the same price: those of one term, or of all the whole-day windows with one objective and weight.
A unit has two prices. Its *worth* keeps the objectives' ranks, and decides which line is the best.
Its *penalty* decides which moves are accepted, and may be lower, to let the search pass through
lines that break a rule.

A move's delta is worked out in *stages*, each of which reads one table and adds to one account.
Most moves are bad, so a move is given up as soon as the later stages are unlikely to repay what it
has lost. Suppose that it may lose 200, that its first stage costs 3000, and that the later stages
might save 1000. Then they are never worked out. `stages.py` lays out the stages and accounts.

A *fault* is the position of a car that is to blame for some cost. Many moves start at one. A
*survey* lists the faults anew.
"""

from typing import NamedTuple

import numpy as np

from aco.local.euler.exchanges import list_exchanges
from aco.local.euler.states import EulerTour, retrace
from aco.local.gaps import (
    Gaps,
    Marks,
    gap_delta,
    list_crowded,
    list_overloaded,
    marks_delta,
    relist,
    relist_ends,
    remeasure,
)
from aco.local.line import (
    CARS_MOVED,
    CURRENT,
    DELTA_WORK,
    Line,
    Move,
    any_waiting,
    at,
    colour_delta,
    docking,
    due_and_waiting,
    keeps_batch_limit,
    make_move,
    middle_stays,
)
from aco.local.portfolio import (
    BURST,
    BURSTS_PER_ROUND,
    KIND_OF_MOVE,
    MOVE_OVERHEAD,
    REWARD_FOR_A_SIDESTEP,
    STRATEGIES,
    Portfolio,
    at_a_fault,
    credit,
    draw_strategy,
    share_out,
)
from aco.local.proposals import (
    BATCH,
    FAULT,
    REGION,
    REPLACE,
    WITH_THE_BACKLOG,
    Acceptance,
    Proposer,
    list_moves,
    proposed,
    screen_by_colour,
)
from aco.local.terms.kinds import DELTA_NANOSECONDS, term_delta, term_faults
from aco.local.terms.placement import strays
from aco.local.terms.screen import ALL_STAGES, Screen, is_among, stages_concerned
from aco.local.terms.tables import Tables, recount, recount_after
from aco.local.terms.tabulated import reread, reread_after
from carseq.jit import helper, kernel, outlined
from carseq.jit.casts import unsigned
from carseq.jit.random import below

# The columns of `Annealer.stages`.
KIND_OF_STAGE = 0  # GAPS, MARKS, or the number of a kind of term
INDEX = 1  # which block of the gaps, ratio of the marks, or row of a term it reads
ACCOUNT = 2  # the account to which it adds
SIGN = 3  # 1, or -1 for a stage that takes off what another has counted too much
STAGE_FIELDS = (KIND_OF_STAGE, INDEX, ACCOUNT, SIGN)

# The kinds of stage that read the tables of `gaps.py`.
GAPS = -1
MARKS = -2

# The columns of `Annealer.accounts`.
UNITS = 0  # the units that it has on the line at hand
FLOOR = 1  # a lower bound on its units on any line
WORTH = 2  # what a unit adds to the line's cost
PENALTY = 3  # what a unit adds to the delta by which a move is accepted
SAVING = 4  # the units that one move may well save
FEW = 5  # With no more units than this, only a move that starts at a fault is likely to save any.
BLAMELESS = 6  # If this is 1, no move starts at the account's faults.
ACCOUNT_FIELDS = (UNITS, FLOOR, WORTH, PENALTY, SAVING, FEW, BLAMELESS)

PAINT = 0  # The first account is that of the colour changes, which have no stage.
NO_LIMIT = 2**62  # more units than any stage adds
REPLACING_STRATEGIES = len(WITH_THE_BACKLOG)  # They are the last of the STRATEGIES.

# One burst in so many counts on a saving even in accounts with FEW units. If it is raised, moves
# are given up sooner, and more good ones are missed.
OPTIMISTIC_ONE_IN = 4
# After a survey, so many bursts try to bring in a car that costs something in the backlog. If it is
# raised, other moves get less time.
BURSTS_FOR_A_DUE_CAR = 6
# The states of the line's Euler tour are read anew after BURSTS_PER_TRACING bursts, and one more
# for each CARS_PER_BURST cars. If the first is raised or the second lowered, less time goes into
# reading them, and more moves are wasted on stale states.
BURSTS_PER_TRACING = 32
CARS_PER_BURST = 20
# In cars: how far a survey of a long line looks on each side of a fault. If it is raised, a survey
# finds more faults, and takes longer.
SURVEY_RADIUS = 500

# The rest are measured, and serve to tally the work. The first is the time of a delta's stage of
# GAPS or MARKS. The others say how many updates of each table take as long as moving one car.
WINDOW_NANOSECONDS = 30
SUMS_PER_CAR_MOVED = 8
READINGS_PER_CAR_MOVED = 2
RANKS_PER_CAR_MOVED = 4


class Annealer(NamedTuple):
    """All that the annealing keeps beside its `Line`.

    Where `rows` or `tour` is None, numba compiles a smaller kernel without the code for it.

    Attributes:
        gaps: The tables of whole-day windows that allow one marked car.
        marks: The tables of the other whole-day windows.
        tables: The tables of all other terms.
        rows: Those other terms, as rows of numbers.
        screen: What tells which stages a short move cannot change.
        reach: Two rows by car: its first allowed position, and one past its last. The rows are
            empty if any car may stand anywhere.
        stages: A row for each stage, from the first that is worked out to the last.
        accounts: A row for each account.
        change: By stage: the units that the move at hand adds.
        saving: By stage: the penalties that it and the later stages might save. A last entry is 0.
        proposer: The source of moves.
        portfolio: What has been learnt about the strategies of proposing them.
        bursts_per_survey: How often the faults are listed anew.
        tour: The tables for the moves between Euler tours.
    """

    gaps: Gaps
    marks: Marks
    tables: Tables
    rows: np.ndarray | None
    screen: Screen
    reach: np.ndarray
    stages: np.ndarray
    accounts: np.ndarray
    change: np.ndarray
    saving: np.ndarray
    proposer: Proposer
    portfolio: Portfolio
    bursts_per_survey: int
    tour: EulerTour | None


@kernel
def start_annealing(annealer: Annealer, line: Line) -> None:
    """Fills all tables from scratch, for the line as it is now."""
    remeasure(annealer.gaps, line, 0, len(line.car))
    relist(annealer.marks, line, 0, len(line.car))
    recount(annealer.tables, line, 0, len(line.car))
    reread(annealer.tables, line, 0, len(line.car))


@kernel
def anneal(annealer: Annealer, line: Line, moves: int, temperature: float, floor: int) -> None:
    """Tries about `moves` moves at one temperature, or stops at a cost of `floor`.

    The moves come in bursts, each with a strategy that is drawn from the portfolio.
    """
    bursts = fault_count = due_bursts = next_tracing = 0
    while bursts * BURST < moves and line.costs[CURRENT] > floor:
        if bursts % BURSTS_PER_ROUND == 0:
            share_out(annealer.portfolio)
        if bursts % annealer.bursts_per_survey == 0:
            within = _stretch_to_survey(annealer, line, fault_count)
            fault_count = find_faults(annealer, line, within, 0)
            # A survey of the whole line also looks for a car that costs something in the backlog.
            due = due_and_waiting(line) if within == (line.first, line.last) else 0
            due_bursts = BURSTS_FOR_A_DUE_CAR * (due > 0)
            bring_to_dock(annealer, line, due)
        if due_bursts:
            strategy = len(STRATEGIES) - 1 - below(line.random, REPLACING_STRATEGIES)
            due_bursts -= 1
        else:
            strategy = draw_strategy(annealer.portfolio, line.random)
            if STRATEGIES[strategy, KIND_OF_MOVE] == REPLACE:
                bring_to_dock(annealer, line, any_waiting(line))
            elif _should_start_at_a_fault(annealer, line, fault_count):
                strategy = at_a_fault(strategy)
        # The kinds of move above REPLACE are those between Euler tours.
        if STRATEGIES[strategy, KIND_OF_MOVE] > REPLACE and bursts >= next_tracing:
            _retrace(annealer.tour, line)
            next_tracing = bursts + BURSTS_PER_TRACING + (line.last - line.first) // CARS_PER_BURST
        _burst(annealer, line, strategy, temperature, fault_count)
        bursts += 1


@helper
def _retrace(tour: EulerTour | None, line: Line) -> None:
    if tour is not None:  # Numba settles this as it compiles.
        retrace(tour, line)


@helper
def _list_batch(
    tour: EulerTour | None,
    line: Line,
    proposer: Proposer,
    strategy: int,
    step: int,
    fault_count: int,
) -> int:
    """Lists up to a batch of the strategy's moves in the proposer, and returns how many."""
    if tour is not None and STRATEGIES[strategy, KIND_OF_MOVE] > REPLACE:
        return list_exchanges(line, proposer, tour, STRATEGIES[strategy], step, fault_count)
    return list_moves(line, proposer, STRATEGIES[strategy], step, fault_count)


@helper
def _should_start_at_a_fault(annealer: Annealer, line: Line, fault_count: int) -> bool:
    """Draws whether the next burst starts at faults, whatever its strategy says.

    Where colour changes do not count, a move far from any fault gains nothing. So the longer the
    line, the more often the answer is yes: on a line of three regions, two times in three.
    """
    cars = line.last - line.first
    if cars <= REGION or not fault_count or annealer.accounts[PAINT, WORTH]:
        return False
    return below(line.random, cars) > REGION


@outlined
def bring_to_dock(annealer: Annealer, line: Line, position: int) -> None:
    """Swaps the backlog's car at that position into the dock. Any other position does nothing."""
    if position > line.dock:
        _change_line(annealer, line, docking(line, position), 0)


@helper
def _stretch_to_survey(annealer: Annealer, line: Line, fault_count: int) -> tuple[int, int]:
    """The start and stop of the stretch in which to list the faults next.

    Faults move as cars do, so their list must be fresh. On a long line, that is mostly affordable
    only around one of the old faults.
    """
    cars = line.last - line.first
    if cars <= REGION or not fault_count or below(line.random, cars) < REGION:
        return line.first, line.last
    fault = at(annealer.proposer.faults, below(line.random, fault_count))
    return max(line.first, fault - SURVEY_RADIUS), min(line.last, fault + SURVEY_RADIUS)


@helper
def find_faults(annealer: Annealer, line: Line, within: tuple[int, int], least_worth: int) -> int:
    """Lists one stage's faults in the proposer, and returns how many there are.

    It goes round the stages from a random one, and takes the first that has faults and whose units
    are worth at least `least_worth`. The faults of GAPS and MARKS are sought only `within` that
    stretch, and those of other stages on the whole line.
    """
    stages = annealer.stages
    faults = annealer.proposer.faults
    count = 0
    first_stage = below(line.random, len(stages))
    for k in range(len(stages)):
        kind_of_stage, index, account, sign = stages[(first_stage + k) % len(stages)]
        units = annealer.accounts[account, UNITS]
        worth = annealer.accounts[account, WORTH]
        if count or sign < 0 or not units or worth < least_worth:
            continue
        if annealer.accounts[account, BLAMELESS]:
            continue
        if kind_of_stage == GAPS:
            count = list_crowded(annealer.gaps, index, line, within, faults)
        elif kind_of_stage == MARKS:
            count = list_overloaded(annealer.marks, index, line, within, faults)
        else:
            arguments = line, faults
            count = term_faults(kind_of_stage, annealer.rows, index, annealer.tables, arguments)
    return count


@helper
def estimate_savings(annealer: Annealer, is_optimistic: bool) -> None:
    """Fills `annealer.saving`, from the last stage back to the first.

    A move seldom gains in two accounts at once, so the estimate is the largest saving of any one,
    and not their sum. Take three stages whose accounts have the penalties 1000, 10 and 1, and a
    SAVING of one unit each. If the first account has no units to lose, the savings are 10, 10, 1.

    Unless it `is_optimistic`, the estimate leaves out the accounts with FEW units.
    """
    stages = annealer.stages
    later = 0
    for stage in range(len(stages) - 1, -1, -1):
        account = annealer.accounts[stages[stage, ACCOUNT]]
        annealer.saving[stage] = later
        if stages[stage, SIGN] > 0 and (is_optimistic or account[UNITS] > account[FEW]):
            # An account at its floor cannot gain, but its later stages may offset its first. So
            # the floor counts only at its first stage, and only that estimate is handed on.
            is_first = stage == 0 or stages[stage - 1, ACCOUNT] != stages[stage, ACCOUNT]
            units = min(account[SAVING], account[UNITS] - is_first * account[FLOOR])
            annealer.saving[stage] = max(later, account[PENALTY] * units)
            later = annealer.saving[stage] if is_first else later


@helper
def _burst(
    annealer: Annealer, line: Line, strategy: int, temperature: float, fault_count: int
) -> None:
    """Tries BURST moves of one strategy, makes those that pass, and credits the strategy.

    A move meets four tests, from the quickest to the slowest: its colours, the first block of
    gaps, the other stages, and the hard limits.
    """
    step = 2 * below(line.random, 2) - 1  # -1 or 1
    reward = 0.0
    cars_moved = 0
    kind_of_move, first_pick, second_pick = STRATEGIES[strategy]
    starts_at_faults = (second_pick if kind_of_move == REPLACE else first_pick) == FAULT
    estimate_savings(annealer, starts_at_faults or below(line.random, OPTIMISTIC_ONE_IN) == 0)
    acceptance = Acceptance(temperature, annealer.accounts[PAINT, PENALTY], annealer.saving[0])
    # The first block of gaps turns down most moves, so it is kept out of the loop over the stages.
    # `done` is 1 if there is such a block, and else 0.
    done = int(len(annealer.stages) > 0 and annealer.stages[0, KIND_OF_STAGE] == GAPS)
    block = annealer.stages[0, INDEX] if done else 0
    gap_penalty = annealer.accounts[annealer.stages[0, ACCOUNT], PENALTY] if done else 0
    later_saving = annealer.saving[done]
    for _ in range(BURST // BATCH):
        tried = _list_batch(annealer.tour, line, annealer.proposer, strategy, step, fault_count)
        for k in range(screen_by_colour(line, annealer.proposer, tried, acceptance)):
            move, allowed, least_colour_cost = proposed(annealer.proposer, k)
            gap_units = gap_delta(annealer.gaps, block, move) if done else 0
            if least_colour_cost + gap_penalty * gap_units - later_saving > allowed:
                continue
            # An earlier move of the batch may have changed the colours since they were screened.
            colour_changes = colour_delta(line, move)
            annealer.change[0] = gap_units
            delta = acceptance.colour_penalty * colour_changes + gap_penalty * gap_units
            delta = with_stages(annealer, line, move, done, delta, allowed)
            if delta <= allowed and _keeps_hard_limits(annealer, line, move):
                cars_moved += accept(annealer, line, move, colour_changes, 0)
                reward += 1 if delta < 0 else REWARD_FOR_A_SIDESTEP
    credit(annealer.portfolio, strategy, reward, cars_moved)


@helper
def with_stages(
    annealer: Annealer, line: Line, move: Move, done: int, delta: int, allowed: int
) -> int:
    """Adds to `delta` the move's penalties in all stages but the first `done`, and returns the sum.

    It leaves each stage's units in `annealer.change`, for `accept`. Once the sum is likely to end
    above `allowed`, it gives up, and returns just some number above that.
    """
    stages = annealer.stages
    concerned = ALL_STAGES
    if annealer.rows is not None:
        concerned = stages_concerned(annealer.screen, line, move)
    for stage in range(done, len(stages)):
        if not is_among(stage, concerned):
            annealer.change[stage] = 0
            continue
        room = allowed + annealer.saving[stage] - delta  # what the move may still lose
        if room < 0:
            return allowed + 1
        kind_of_stage = stages[stage, KIND_OF_STAGE]
        index = stages[stage, INDEX]
        sign = stages[stage, SIGN]
        account = annealer.accounts[unsigned(stages[stage, ACCOUNT])]
        line.costs[DELTA_WORK] += (
            WINDOW_NANOSECONDS if kind_of_stage < 0 else DELTA_NANOSECONDS[kind_of_stage]
        )
        if kind_of_stage == GAPS:
            change = gap_delta(annealer.gaps, index, move)
        elif kind_of_stage == MARKS:
            change = marks_delta(annealer.marks, unsigned(index), move)
        else:
            enough = _affordable_units(account, room) if sign > 0 else NO_LIMIT
            arguments = line, move, account[UNITS], enough
            change = term_delta(kind_of_stage, annealer.rows, index, annealer.tables, arguments)
            if change > enough:
                return allowed + 1
        annealer.change[stage] = sign * change
        delta += account[PENALTY] * sign * change
    return delta


@helper
def _affordable_units(account: np.ndarray, room: int) -> int:
    """The running total of units above which a stage may stop counting, since the move is lost.

    It is what the `room` pays for, plus all the account's units, which the rest of the stage may
    yet take off. With 3 units, a penalty of 100 and room for 250, it is 3 + 2.
    """
    return account[UNITS] + (0 if room < account[PENALTY] else room // account[PENALTY])


@helper
def _keeps_hard_limits(annealer: Annealer, line: Line, move: Move) -> bool:
    return not strays(annealer.reach, line, move) and keeps_batch_limit(line, move)


@helper
def accept(annealer: Annealer, line: Line, move: Move, colour_changes: int, delta: int) -> int:
    """Makes the move that `with_stages` has just worked out, and books its units in the accounts.

    The line's cost changes by their worth, and by any further `delta` that the caller has counted.
    Returns the work that it took, in cars moved.
    """
    accounts = annealer.accounts
    accounts[PAINT, UNITS] += colour_changes * (accounts[PAINT, WORTH] > 0)
    delta += accounts[PAINT, WORTH] * colour_changes
    for stage in range(len(annealer.stages)):
        change = annealer.change[stage]
        if change:
            account = accounts[unsigned(annealer.stages[stage, ACCOUNT])]
            account[UNITS] += change
            delta += account[WORTH] * change
    return _change_line(annealer, line, move, delta)


@helper
def _change_line(annealer: Annealer, line: Line, move: Move, delta: int) -> int:
    """Makes the move and updates every table. Returns the work that it took, in cars moved."""
    make_move(line, move, delta)
    sums = len(annealer.tables.amounts) * recount_after(annealer.tables, line, move)
    for_terms = sums // SUMS_PER_CAR_MOVED
    for_terms += reread_after(annealer.tables, line, move) // READINGS_PER_CAR_MOVED
    cars = for_terms + _catch_up(annealer.gaps, annealer.marks, annealer.proposer, line, move)
    line.costs[CARS_MOVED] += cars
    return MOVE_OVERHEAD + cars


@helper
def _catch_up(gaps: Gaps, marks: Marks, proposer: Proposer, line: Line, move: Move) -> int:
    """Updates the gaps, marks and cars' positions after a move. Returns the work, in cars moved."""
    changed_stretches = (
        ((move.a, move.b), (move.c, move.d)) if middle_stays(move) else ((move.a, move.d), (0, 0))
    )
    cars = 0
    for start, stop in changed_stretches:
        if start < stop:
            moved = line.car[start:stop]
            for k in range(len(moved)):
                proposer.position[moved[k]] = start + k
            remeasure(gaps, line, start, stop)
            cars += stop - start
    if middle_stays(move):
        relist_ends(marks, line, move)
    else:
        relist(marks, line, move.a, move.d)
    return cars + len(marks.account) * (move.d - move.a) // RANKS_PER_CAR_MOVED
