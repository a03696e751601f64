"""The position model with moves: it finds the best mending of a small day, and proves it so."""

from itertools import count

from carseq.run.mended import Mended
from carseq.run.scheduler import Steps
from cp.sat.moves import add_moves, model_of
from cp.sat.solver import solve_model
from cp.sat.terms.free_cars import Sum

SOURCE = "position model"
FIRST_SECONDS = 1.0


def fewest_moves_steps(mended: Mended, seed: int) -> Steps:
    """Takes the parts of the measure in turn, and settles the mending once the last is proven."""
    mending, instance, baseline = mended.mending, mended.instance, mended.baseline
    for part in range(1, len(mended.measure)):
        for attempt in count():
            if not mended.measure[0] and mended.measure[part] <= _floor(mended, part):
                break
            line = model_of(instance, baseline, instance.objectives)
            yield from line.build()
            parts = mending.ranked(
                list(line.costs.values()),
                add_moves(line, instance, baseline, _most_moves(mended, part)),
            )
            for expression, best in zip(parts[:part], mended.measure[1:], strict=False):
                if not mended.measure[0]:
                    line.model.add(Sum.sum([expression]) <= best)
            line.model.minimize(parts[part - 1])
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


def _floor(mended: Mended, part: int) -> int:
    return mended.mending.ranked(mended.bounds, 0)[part - 1]


def _most_moves(mended: Mended, part: int) -> int:
    """That a plan can have, and still be as good as the best in the parts up to this one."""
    mending, limits = mended.mending, [len(mended.baseline.old_cars), mended.baseline.max_moves]
    with_moves = len(mended.measure) - 1 if mending.worth is None else mending.leading + 1
    if part >= with_moves and not mended.measure[0]:
        limits.append(mended.measure[with_moves] - _floor(mended, with_moves))
    return min(limit for limit in limits if limit is not None)
