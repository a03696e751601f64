"""Simulated annealing on any terms. It steers by penalties, and keeps the best line by the ranks.

A move's delta is worked out in *stages*, each for one table, and given up as soon as the later
stages are unlikely to repay it. Each stage adds to an *account*: one term's units, or those of all
the whole-day windows with one objective and weight.
"""

from typing import NamedTuple

import numpy as np

from aco.local.euler.exchanges import list_exchanges
from aco.local.euler.states import Tour, retrace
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
    Heat,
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

# A stage adds SIGN times the change in one table to its ACCOUNT. Its KIND is GAPS or MARKS for the
# windows' own tables, with an INDEX into them; or else that of a term, with the INDEX of a row.
KIND, INDEX, ACCOUNT, SIGN = range(4)
GAPS, MARKS = -1, -2
# An account has UNITS now, and no fewer than its FLOOR in any line. A unit's WORTH keeps the ranks,
# and its PENALTY steers. SAVING is how many units one move may well save. An account with a few
# units at most, its FEW, is seldom improved by a move that does not start at a fault. No move
# starts at the faults of one that is BLAMELESS.
ACCOUNT_FIELDS = UNITS, FLOOR, WORTH, PENALTY, SAVING, FEW, BLAMELESS = range(7)
PAINT = 0  # The first account is that of the colour changes, which have no stage.
OPTIMISTIC_ONE_IN = 4  # of the bursts, which count on a saving in such accounts too
BURSTS_FOR_A_DUE_CAR = 6  # after each survey, for one that costs something in the backlog
REPLACING_STRATEGIES = len(WITH_THE_BACKLOG)
# The states of the line's tour are read anew after so many bursts, and one more for so many cars.
BURSTS_PER_TRACING = 32
CARS_PER_BURST = 20
SURVEY_RADIUS = 500  # in cars
NO_LIMIT = 2**62
WINDOW_NANOSECONDS = 30  # for the delta of a stage of GAPS or MARKS


class Annealer(NamedTuple):
    gaps: Gaps
    marks: Marks
    tables: Tables
    rows: np.ndarray | None  # With None, a kernel is compiled without the kinds of term.
    screen: Screen
    reach: np.ndarray  # each car's first allowed position, and one past its last; empty for any
    stages: np.ndarray
    accounts: np.ndarray
    change: np.ndarray  # by stage: in units, for the move at hand
    saving: np.ndarray  # by stage: what it and the later ones might save; and a last 0
    proposer: Proposer
    portfolio: Portfolio
    bursts_per_survey: int  # how often the faults are listed anew
    tour: Tour | None  # With None, a kernel is compiled without the moves between Euler tours.


@kernel
def start_annealing(annealer: Annealer, line: Line) -> None:
    remeasure(annealer.gaps, line, 0, len(line.car))
    relist(annealer.marks, line, 0, len(line.car))
    recount(annealer.tables, line, 0, len(line.car))
    reread(annealer.tables, line, 0, len(line.car))


@kernel
def anneal(annealer: Annealer, line: Line, moves: int, temperature: float, floor: int) -> None:
    """Tries about `moves` moves, or stops at a cost of `floor`."""
    bursts = fault_count = due_bursts = next_tracing = 0
    while bursts * BURST < moves and line.costs[CURRENT] > floor:
        if bursts % BURSTS_PER_ROUND == 0:
            share_out(annealer.portfolio)
        if bursts % annealer.bursts_per_survey == 0:
            within = _next_survey(annealer, line, fault_count)
            fault_count = find_faults(annealer, line, within, 0)
            due = due_and_waiting(line) if within == (line.first, line.last) else 0
            due_bursts = BURSTS_FOR_A_DUE_CAR * (due > 0)
            dock(annealer, line, due)
        if due_bursts:
            strategy = len(STRATEGIES) - 1 - below(line.random, REPLACING_STRATEGIES)
            due_bursts -= 1
        else:
            strategy = draw_strategy(annealer.portfolio, line.random)
            if STRATEGIES[strategy, 0] == REPLACE:
                dock(annealer, line, any_waiting(line))
            elif _is_mostly_sound(annealer, line, fault_count):
                strategy = at_a_fault(strategy)
        if STRATEGIES[strategy, 0] > REPLACE and bursts >= next_tracing:
            _retrace(annealer.tour, line)
            next_tracing = bursts + BURSTS_PER_TRACING + (line.last - line.first) // CARS_PER_BURST
        _burst(annealer, line, strategy, temperature, fault_count)
        bursts += 1


@helper
def _retrace(tour: Tour | None, line: Line) -> None:
    if tour is not None:  # Numba settles this as it compiles.
        retrace(tour, line)


@helper
def _list_batch(
    tour: Tour | None, line: Line, proposer: Proposer, strategy: int, step: int, fault_count: int
) -> int:
    if tour is not None and STRATEGIES[strategy, 0] > REPLACE:
        return list_exchanges(line, proposer, tour, STRATEGIES[strategy], step, fault_count)
    return list_moves(line, proposer, STRATEGIES[strategy], step, fault_count)


@helper
def _is_mostly_sound(annealer: Annealer, line: Line, fault_count: int) -> bool:
    """Drawn at random, and the more often the longer the line. Where only faults count, a move far
    from them gains nothing."""
    cars = line.last - line.first
    if cars <= REGION or not fault_count or annealer.accounts[PAINT, WORTH]:
        return False
    return below(line.random, cars) > REGION


@outlined
def dock(annealer: Annealer, line: Line, position: int) -> None:
    if position > line.dock:
        _change_line(annealer, line, docking(line, position), 0)


@helper
def _next_survey(annealer: Annealer, line: Line, fault_count: int) -> tuple[int, int]:
    """Faults move as cars do, so their list must be fresh. On a long line that is affordable only
    around one of them."""
    cars = line.last - line.first
    if cars <= REGION or not fault_count or below(line.random, cars) < REGION:
        return line.first, line.last
    fault = at(annealer.proposer.faults, below(line.random, fault_count))
    return max(line.first, fault - SURVEY_RADIUS), min(line.last, fault + SURVEY_RADIUS)


@helper
def find_faults(annealer: Annealer, line: Line, within: tuple[int, int], least_worth: int) -> int:
    """Lists the cars to blame in one stage, drawn at random, of an account that has units which are
    worth so much. Those of windows are sought only `within` a stretch."""
    stages, faults, count = annealer.stages, annealer.proposer.faults, 0
    first_stage = below(line.random, len(stages))
    for k in range(len(stages)):
        kind, index, account, sign = stages[(first_stage + k) % len(stages)]
        units, worth = annealer.accounts[account, UNITS], annealer.accounts[account, WORTH]
        if count or sign < 0 or not units or worth < least_worth:
            continue
        if annealer.accounts[account, BLAMELESS]:
            continue
        if kind == GAPS:
            count = list_crowded(annealer.gaps, index, line, within, faults)
        elif kind == MARKS:
            count = list_overloaded(annealer.marks, index, line, within, faults)
        else:
            count = term_faults(kind, annealer.rows, index, annealer.tables, (line, faults))
    return count


@helper
def estimate_savings(annealer: Annealer, is_optimistic: bool) -> None:
    stages, later = annealer.stages, 0
    for stage in range(len(stages) - 1, -1, -1):
        account = annealer.accounts[stages[stage, ACCOUNT]]
        annealer.saving[stage] = later
        if stages[stage, SIGN] > 0 and (is_optimistic or account[UNITS] > account[FEW]):
            # An account at its floor cannot gain, but its later stages may offset its first.
            is_first = stage == 0 or stages[stage - 1, ACCOUNT] != stages[stage, ACCOUNT]
            units = min(account[SAVING], account[UNITS] - is_first * account[FLOOR])
            annealer.saving[stage] = max(later, account[PENALTY] * units)
            later = annealer.saving[stage] if is_first else later


@helper
def _burst(
    annealer: Annealer, line: Line, strategy: int, temperature: float, fault_count: int
) -> None:
    step, reward, cars_moved = 2 * below(line.random, 2) - 1, 0.0, 0
    sort, first_pick, second_pick = STRATEGIES[strategy]
    starts_at_faults = (second_pick if sort == REPLACE else first_pick) == FAULT
    estimate_savings(annealer, starts_at_faults or below(line.random, OPTIMISTIC_ONE_IN) == 0)
    heat = Heat(temperature, annealer.accounts[PAINT, PENALTY], annealer.saving[0])
    # The first block of gaps turns down most moves, so it is kept out of the loop over the stages.
    done = int(len(annealer.stages) > 0 and annealer.stages[0, KIND] == GAPS)
    block = annealer.stages[0, INDEX] if done else 0
    penalty = annealer.accounts[annealer.stages[0, ACCOUNT], PENALTY] if done else 0
    later_saving = annealer.saving[done]
    for _ in range(BURST // BATCH):
        tried = _list_batch(annealer.tour, line, annealer.proposer, strategy, step, fault_count)
        for k in range(screen_by_colour(line, annealer.proposer, tried, heat)):
            move, allowed, least_paint = proposed(annealer.proposer, k)
            first = gap_delta(annealer.gaps, block, move) if done else 0
            if least_paint + penalty * first - later_saving > allowed:
                continue
            paint, annealer.change[0] = colour_delta(line, move), first
            delta = heat.colour_weight * paint + penalty * first
            delta = with_stages(annealer, line, move, done, delta, allowed)
            if delta <= allowed and _is_allowed(annealer, line, move):
                cars_moved += make(annealer, line, move, paint, 0)
                reward += 1 if delta < 0 else REWARD_FOR_A_SIDESTEP
    credit(annealer.portfolio, strategy, reward, cars_moved)


@helper
def with_stages(
    annealer: Annealer, line: Line, move: Move, done: int, delta: int, allowed: int
) -> int:
    """`delta` plus the change in penalties of the stages that are not `done`. If that is above
    `allowed`, it is just some number above."""
    stages, concerned = annealer.stages, ALL_STAGES
    if annealer.rows is not None:
        concerned = stages_concerned(annealer.screen, line, move)
    for stage in range(done, len(stages)):
        if not is_among(stage, concerned):
            annealer.change[stage] = 0
            continue
        room = allowed + annealer.saving[stage] - delta
        if room < 0:
            return allowed + 1
        kind, index, sign = stages[stage, KIND], stages[stage, INDEX], stages[stage, SIGN]
        account = annealer.accounts[unsigned(stages[stage, ACCOUNT])]
        line.costs[DELTA_WORK] += WINDOW_NANOSECONDS if kind < 0 else DELTA_NANOSECONDS[kind]
        if kind == GAPS:
            change = gap_delta(annealer.gaps, index, move)
        elif kind == MARKS:
            change = marks_delta(annealer.marks, unsigned(index), move)
        else:
            enough = _affordable(account, room) if sign > 0 else NO_LIMIT
            rest = line, move, account[UNITS], enough
            change = term_delta(kind, annealer.rows, index, annealer.tables, rest)
            if change > enough:
                return allowed + 1
        annealer.change[stage] = sign * change
        delta += account[PENALTY] * sign * change
    return delta


@helper
def _affordable(account: np.ndarray, room: int) -> int:
    """The units that a stage may add on its way, since it may yet take off all that there are."""
    return account[UNITS] + (0 if room < account[PENALTY] else room // account[PENALTY])


@helper
def _is_allowed(annealer: Annealer, line: Line, move: Move) -> bool:
    return not strays(annealer.reach, line, move) and keeps_batch_limit(line, move)


@helper
def make(annealer: Annealer, line: Line, move: Move, paint: int, delta: int) -> int:
    """Makes the move, and books its change on top of `delta`. Returns the work that it took, in
    cars moved."""
    accounts = annealer.accounts
    accounts[PAINT, UNITS] += paint * (accounts[PAINT, WORTH] > 0)
    delta += accounts[PAINT, WORTH] * paint
    for stage in range(len(annealer.stages)):
        change = annealer.change[stage]
        if change:
            account = accounts[unsigned(annealer.stages[stage, ACCOUNT])]
            account[UNITS] += change
            delta += account[WORTH] * change
    return _change_line(annealer, line, move, delta)


@helper
def _change_line(annealer: Annealer, line: Line, move: Move, delta: int) -> int:
    make_move(line, move, delta)
    counted = len(annealer.tables.amounts) * recount_after(annealer.tables, line, move) // 8
    counted += reread_after(annealer.tables, line, move) // 2
    cars = counted + _catch_up(annealer.gaps, annealer.marks, annealer.proposer, line, move)
    line.costs[CARS_MOVED] += cars
    return MOVE_OVERHEAD + cars


@helper
def _catch_up(gaps: Gaps, marks: Marks, proposer: Proposer, line: Line, move: Move) -> int:
    """Updates the tables after a move, and returns how many cars that took."""
    spans = (
        ((move.a, move.b), (move.c, move.d)) if middle_stays(move) else ((move.a, move.d), (0, 0))
    )
    cars = 0
    for start, stop in spans:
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
    return cars + len(marks.account) * (move.d - move.a) // 4
