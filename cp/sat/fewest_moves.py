"""The position model with moves: it finds the best mending of a small day, and proves it so.

Mendings are compared by their *measure*. Its entry 0 is zero for a valid plan. The other entries,
which are its *parts* here, are the costs by rank, the moves, and any changes of day.
"""

from itertools import count

from carseq.run.mended import Mended
from carseq.run.scheduler import Steps
from cp.sat.moves import add_day_changes, add_moves, model_of
from cp.sat.position_model import PositionModel
from cp.sat.solver import solve_model
from cp.sat.terms.free_cars import Sum

SOURCE = "position model"
# A part's first solve gets this long, and each later one twice as long as the last. A higher
# number repeats less work, but keeps the other jobs off this core for longer.
FIRST_SECONDS = 1.0


def fewest_moves_steps(mended: Mended, seed: int) -> Steps:
    """Minimises the parts of the measure in turn, and settles the mending after the last."""
    instance = mended.instance
    for part in range(1, len(mended.measure)):
        for attempt in count():
            if mended.is_valid and mended.measure[part] <= _lower_bound(mended, part):
                break
            line = model_of(instance, mended.baseline, instance.objectives)
            yield from line.build()
            _minimise_part(line, mended, part)
            deadline = mended.deadline.within(FIRST_SECONDS * 2**attempt)
            answer = solve_model(line.model, deadline, seed + attempt, {})
            if answer.values is not None:
                mended.offer_plan(line.plan_from(answer.values), SOURCE)
            if answer.infeasible:  # No plan holds the pins within the limits.
                mended.settle()
                return
            yield
            if answer.optimal:
                break
    mended.settle()


def _minimise_part(line: PositionModel, mended: Mended, part: int) -> None:
    """Makes this part the model's objective. No part up to it may be worse than the best plan's."""
    moves = add_moves(line, mended.instance, mended.baseline, _most_moves(mended, part))
    parts = mended.mending.ranked(list(line.costs.values()), moves)
    if mended.mending.days is not None:
        parts.append(add_day_changes(line, mended.instance, mended.baseline, mended.mending.days))
    if mended.is_valid:
        for expression, best in zip(parts[:part], mended.measure[1:], strict=False):
            line.model.add(Sum.sum([expression]) <= best)
    line.model.minimize(parts[part - 1])


def _lower_bound(mended: Mended, part: int) -> int:
    """What that part would be with every objective at its bound, and no moves."""
    return [*mended.mending.ranked(mended.bounds, 0), 0][part - 1]


def _most_moves(mended: Mended, part: int) -> int:
    """The most moves of a plan that is as good as the best one in the parts up to this one."""
    mending = mended.mending
    most = len(mended.baseline.old_cars)
    if mended.baseline.max_moves is not None:
        most = min(most, mended.baseline.max_moves)
    part_with_moves = len(mended.costs) + 1 if mending.worth is None else mending.leading + 1
    if part >= part_with_moves and mended.is_valid:
        most = min(most, mended.measure[part_with_moves] - _lower_bound(mended, part_with_moves))
    return most
