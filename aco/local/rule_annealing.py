"""Annealing for a day with rules. It steers by penalties, and keeps the best line by the ranks."""

from typing import NamedTuple

import numpy as np

from aco.local.annealing import catch_up, list_crowded
from aco.local.gaps import Gaps, Marks, gap_delta, marks_delta, relist, remeasure
from aco.local.line import CURRENT, Line, Move, colour_delta, keeps_batch_limit, make_move
from aco.local.portfolio import (
    BURST,
    BURSTS_PER_ROUND,
    MOVE_OVERHEAD,
    REWARD_FOR_A_SIDESTEP,
    Portfolio,
    credit,
    draw_strategy,
    share_out,
)
from aco.local.proposals import BATCH, FAULT, STRATEGIES, Heat, Picker, propose, proposed
from aco.local.spans import (
    Counts,
    list_in_broken_spans,
    list_out_of_order,
    list_outside,
    outside_delta,
    precedence_delta,
    recount,
    series_delta,
)
from carseq.jit import helper, kernel
from carseq.jit.casts import unsigned
from carseq.jit.random import below

# A stage prices one table. Its KIND says which, and it adds SIGN times that to its TERM.
KIND, INDEX, TERM, SIGN = range(4)
GAPS, MARKS, SERIES, PRECEDENCE, LIMITS = range(5)
# A term is a rule, or all the sliding windows of one objective. The first is the colour changes.
# Its WORTH keeps the ranks, and its PENALTY steers. SAVING is what one move may well save.
COST, WORTH, PENALTY, SAVING = range(4)
PAINT = 0
BURSTS_PER_SURVEY = 32
HOPEFUL_ONE_IN = 4  # of the bursts that do not start at a fault, where little is broken
FEW_UNITS = 10


class Ruled(NamedTuple):
    gaps: Gaps
    marks: Marks
    counts: Counts
    limits: np.ndarray  # car: the first position that it should take, and one past the last
    tether: np.ndarray  # the same, for what it may take; empty for anywhere
    stages: np.ndarray
    terms: np.ndarray
    change: np.ndarray  # per stage, in units, for the move at hand
    hope: np.ndarray  # per stage: what it and the later ones might save
    picker: Picker
    portfolio: Portfolio


@kernel
def start_ruled(ruled: Ruled, line: Line) -> None:
    remeasure(ruled.gaps, line, 0, len(line.car))
    relist(ruled.marks, line, 0, len(line.car))
    recount(ruled.counts, line, 0, len(line.car))


@kernel
def anneal_ruled(ruled: Ruled, line: Line, moves: int, temperature: float, floor: int) -> None:
    """Tries about `moves` moves, or stops at a cost of `floor`."""
    bursts = fault_count = 0
    while bursts * BURST < moves and line.costs[CURRENT] > floor:
        if bursts % BURSTS_PER_ROUND == 0:
            share_out(ruled.portfolio)
        if bursts % BURSTS_PER_SURVEY == 0:
            fault_count = _find_faults(ruled, line)
        _burst(ruled, line, draw_strategy(ruled.portfolio, line.random), temperature, fault_count)
        bursts += 1


@helper
def _find_faults(ruled: Ruled, line: Line) -> int:
    """Lists the cars to blame in one stage, drawn at random, of a term that is broken."""
    stages, faults, count = ruled.stages, ruled.picker.faults, 0
    first_stage = below(line.random, len(stages))
    for k in range(len(stages)):
        kind, index, term, sign = stages[(first_stage + k) % len(stages)]
        if count or sign < 0 or not ruled.terms[term, COST]:
            continue
        if kind == SERIES:
            count = list_in_broken_spans(ruled.counts, index, line, faults)
        elif kind == PRECEDENCE:
            count = list_out_of_order(ruled.counts, index, faults)
        elif kind == LIMITS:
            count = list_outside(ruled.limits, line, faults)
        else:
            source = index if kind == GAPS else -1 - index
            count = list_crowded(ruled.gaps, ruled.marks, source, line, faults)
    return count


@helper
def _set_hopes(ruled: Ruled, is_hopeful: bool) -> None:
    hope = 0
    for stage in range(len(ruled.stages) - 1, -1, -1):
        term = ruled.terms[ruled.stages[stage, TERM]]
        if ruled.stages[stage, SIGN] > 0 and (is_hopeful or term[COST] > FEW_UNITS):
            hope = max(hope, term[PENALTY] * min(term[SAVING], term[COST]))
        ruled.hope[stage] = hope


@helper
def _burst(ruled: Ruled, line: Line, strategy: int, temperature: float, fault_count: int) -> None:
    step, reward, cars_moved = 2 * below(line.random, 2) - 1, 0.0, 0
    _set_hopes(ruled, STRATEGIES[strategy, 1] == FAULT or below(line.random, HOPEFUL_ONE_IN) == 0)
    heat = Heat(temperature, ruled.terms[PAINT, PENALTY], ruled.hope[0] if len(ruled.hope) else 0)
    for _ in range(BURST // BATCH):
        for k in range(propose(line, ruled.picker, strategy, step, fault_count, heat)):
            move, allowed, _ = proposed(ruled.picker, k)
            paint = colour_delta(line, move)
            delta = price(ruled, line, move, heat.colour_weight * paint, allowed)
            if delta <= allowed and _is_allowed(ruled, line, move):
                cars_moved += _make(ruled, line, move, paint)
                reward += 1 if delta < 0 else REWARD_FOR_A_SIDESTEP
    credit(ruled.portfolio, strategy, reward, cars_moved)


@helper
def _is_allowed(ruled: Ruled, line: Line, move: Move) -> bool:
    strays = len(ruled.tether) > 0 and outside_delta(ruled.tether, line, move, 0) > 0
    return not strays and keeps_batch_limit(line, move)


@helper
def _make(ruled: Ruled, line: Line, move: Move, paint: int) -> int:
    """Returns the work that it took, in cars moved."""
    make_move(line, move, _book(ruled, paint))
    recount(ruled.counts, line, move.a, move.d)
    cars = catch_up(ruled.gaps, ruled.marks, ruled.picker, line, move)
    return MOVE_OVERHEAD + cars + (move.d - move.a) // 8


@helper
def price(ruled: Ruled, line: Line, move: Move, delta: int, allowed: int) -> int:
    """`delta` plus the change in penalties; if that is above `allowed`, just some value above."""
    for stage in range(len(ruled.stages)):
        room = allowed + ruled.hope[stage] - delta
        if room < 0:
            return allowed + 1
        kind, index = ruled.stages[stage, KIND], ruled.stages[stage, INDEX]
        term, sign = ruled.terms[unsigned(ruled.stages[stage, TERM])], ruled.stages[stage, SIGN]
        if kind == GAPS:
            change = gap_delta(ruled.gaps, index, move)
        elif kind == MARKS:
            change = marks_delta(ruled.marks, unsigned(index), move)
        elif kind == PRECEDENCE:
            change = precedence_delta(ruled.counts, index, move, term[COST])
        else:
            most = _affordable(term, room) if sign > 0 else 2**62
            if kind == SERIES:
                change = series_delta(ruled.counts, index, move, most)
            else:
                change = outside_delta(ruled.limits, line, move, most)
            if change > most:
                return allowed + 1
        ruled.change[stage] = sign * change
        delta += term[PENALTY] * sign * change
    return delta


@helper
def _affordable(term: np.ndarray, room: int) -> int:
    """The units that a stage may add, since it may yet take off all that its term costs."""
    return term[COST] + (0 if room < term[PENALTY] else room // term[PENALTY])


@helper
def _book(ruled: Ruled, paint: int) -> int:
    """Adds the move at hand to the terms' costs, and returns its true change of cost."""
    terms = ruled.terms
    terms[PAINT, COST] += paint
    delta = terms[PAINT, WORTH] * paint
    for stage in range(len(ruled.stages)):
        term = terms[unsigned(ruled.stages[stage, TERM])]
        term[COST] += ruled.change[stage]
        delta += term[WORTH] * ruled.change[stage]
    return delta
