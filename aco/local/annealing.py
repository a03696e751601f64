"""The search for the plant's problem: annealing, with time going to the strategies that pay."""

from typing import NamedTuple

import numpy as np

from aco.local.gaps import (
    AHEAD,
    BEHIND,
    Gaps,
    Marks,
    gap_delta,
    marks_delta,
    relist,
    relist_ends,
    remeasure,
)
from aco.local.line import (
    CURRENT,
    Line,
    Move,
    at,
    colour_delta,
    keeps_batch_limit,
    make_move,
    middle_stays,
)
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
from aco.local.proposals import BATCH, Heat, Picker, propose, proposed
from carseq.jit import helper, kernel
from carseq.jit.casts import unsigned
from carseq.jit.lanes import load, total, where_less
from carseq.jit.random import below


class Stages(NamedTuple):
    """The order in which a move is priced; it is given up once later stages can't repay it."""

    source: np.ndarray  # a block of the gaps, or -1 - a ratio of the marks
    hope: np.ndarray  # what this stage and the later ones might save; and a last 0


class Plant(NamedTuple):
    gaps: Gaps
    marks: Marks
    stages: Stages
    picker: Picker
    portfolio: Portfolio


@kernel
def start_annealing(plant: Plant, line: Line) -> None:
    remeasure(plant.gaps, line, 0, len(line.car))
    relist(plant.marks, line, 0, len(line.car))


@kernel
def anneal(plant: Plant, line: Line, moves: int, temperature: float, floor: int) -> None:
    """Tries about `moves` moves, or stops at a cost of `floor`."""
    portfolio, bursts = plant.portfolio, 0
    while bursts * BURST < moves and line.costs[CURRENT] > floor:
        if bursts % BURSTS_PER_ROUND == 0:
            share_out(portfolio)
            fault_count = _find_faults(plant, line)
        _burst(plant, line, draw_strategy(portfolio, line.random), temperature, fault_count)
        bursts += 1


@helper
def _find_faults(plant: Plant, line: Line) -> int:
    """Lists the cars that are too near another, in one block or ratio drawn at random."""
    gaps, marks, sources, count = plant.gaps, plant.marks, plant.stages.source, 0
    first_stage = below(line.random, len(sources))
    for stage in range(len(sources)):
        source = sources[(first_stage + stage) % len(sources)]
        count = list_crowded(gaps, marks, source, line, plant.picker.faults)
        if count:
            break
    return count


@helper
def list_crowded(gaps: Gaps, marks: Marks, source: int, line: Line, faults: np.ndarray) -> int:
    count = 0
    for position in range(line.first, line.last):
        faults[count] = position
        if source >= 0:
            count += _is_crowded(gaps, source, position, at(line.car, position))
        else:
            count += _is_overloaded(marks, -1 - source, position, at(line.car, position))
    return count


@helper
def _is_crowded(gaps: Gaps, block: int, position: int, car: int) -> bool:
    behind, ahead = (
        load(gaps.gap, (block, position, BEHIND)),
        load(gaps.gap, (block, position + 1, AHEAD)),
    )
    reach, marked = load(gaps.reach, block), load(gaps.unmarked, (block, car)) + 1
    return total(where_less(behind + ahead, reach + reach, marked, 0)) > 0


@helper
def _is_overloaded(marks: Marks, ratio: int, position: int, car: int) -> bool:
    rank, capacity = marks.rank[ratio, position], marks.capacity[ratio]
    nearest = min(
        position - marks.position[ratio, rank - capacity],
        marks.position[ratio, rank + capacity * marks.marked[ratio, car]] - position,
    )
    return marks.marked[ratio, car] == 1 and nearest < marks.window[ratio]


@helper
def _burst(plant: Plant, line: Line, strategy: int, temperature: float, fault_count: int) -> None:
    step, reward, cars_moved = 2 * below(line.random, 2) - 1, 0.0, 0
    source, hope = plant.stages
    heat = Heat(temperature, line.colour_weight, hope[0])
    # The first block of gaps turns down most moves, so it is priced outside the loop over stages.
    first_block = source[0] if len(source) else -1
    first_weight = plant.gaps.weight[first_block] if first_block >= 0 else 0
    later_hope = hope[int(first_weight > 0)]
    for _ in range(BURST // BATCH):
        for k in range(propose(line, plant.picker, strategy, step, fault_count, heat)):
            move, allowed, paint = proposed(plant.picker, k)
            first = first_weight * gap_delta(plant.gaps, first_block, move) if first_weight else 0
            if paint + first - later_hope > allowed:
                continue
            delta = _price(plant, line, move, allowed, first, int(first_weight > 0))
            if delta <= allowed and keeps_batch_limit(line, move):
                make_move(line, move, delta)
                cars_moved += MOVE_OVERHEAD + catch_up(
                    plant.gaps, plant.marks, plant.picker, line, move
                )
                reward += 1 if delta < 0 else REWARD_FOR_A_SIDESTEP
    credit(plant.portfolio, strategy, reward, cars_moved)


@helper
def _price(plant: Plant, line: Line, move: Move, allowed: int, delta: int, done: int) -> int:
    """The move's change of cost, given that of the stages `done`; or, above `allowed`, a part."""
    delta += line.colour_weight * colour_delta(line, move) if line.colour_weight else 0
    for stage in range(done, len(plant.stages.source)):
        if delta - plant.stages.hope[stage] > allowed:
            break
        source = plant.stages.source[stage]
        if source >= 0:
            delta += at(plant.gaps.weight, source) * gap_delta(plant.gaps, source, move)
        else:
            delta += at(plant.marks.weight, -1 - source) * marks_delta(
                plant.marks, unsigned(-1 - source), move
            )
    return delta


@helper
def catch_up(gaps: Gaps, marks: Marks, picker: Picker, line: Line, move: Move) -> int:
    """Updates the tables after a move, and returns how many cars that took."""
    spans = (
        ((move.a, move.b), (move.c, move.d)) if middle_stays(move) else ((move.a, move.d), (0, 0))
    )
    cars = 0
    for start, stop in spans:
        if start < stop:
            moved = line.car[start:stop]
            for k in range(len(moved)):
                picker.position[moved[k]] = start + k
            remeasure(gaps, line, start, stop)
            cars += stop - start
    if middle_stays(move):
        relist_ends(marks, line, move)
    else:
        relist(marks, line, move.a, move.d)
    return cars + len(marks.weight) * (move.d - move.a) // 4
