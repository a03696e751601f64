"""The position model with moves: it finds the best mending of a small day, and proves it so."""

from itertools import count
from typing import Any

import numpy as np

from carseq.run.mending.mended import Mended
from carseq.run.mending.problem import Mending
from carseq.run.scheduler import Steps
from cp.sat.position_model import PositionModel
from cp.sat.solver import solve_model
from cp.sat.terms.free_cars import Sum

SOURCE = "position model"
FIRST_SECONDS = 1.0


def fewest_moves_steps(mended: Mended, seed: int) -> Steps:
    """Takes the parts of the measure in turn, and settles the mending once the last is proven."""
    mending = mended.mending
    for part in range(1, len(mended.measure)):
        for attempt in count():
            if not mended.measure[0] and mended.measure[part] <= _floor(mended, part):
                break
            line = _model(mending)
            yield from line.build()
            parts = mending.ranked(
                list(line.costs.values()), _add_moves(line, mending, _most_moves(mended, part))
            )
            for expression, best in zip(parts[:part], mended.measure[1:], strict=False):
                if not mended.measure[0]:
                    line.model.add(Sum.sum([expression]) <= best)
            line.model.minimize(parts[part - 1])
            deadline = mended.deadline.within(FIRST_SECONDS * 2**attempt)
            answer = solve_model(line.model, deadline, seed + attempt, {})
            if answer.values is not None:
                mended.offer_plan(line.chosen_in(answer.values), SOURCE)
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
    mending, limits = mended.mending, [len(mended.mending.old_cars), mended.mending.max_moves]
    with_moves = len(mended.measure) - 1 if mending.worth is None else mending.leading + 1
    if part >= with_moves and not mended.measure[0]:
        limits.append(mended.measure[with_moves] - _floor(mended, with_moves))
    return min(limit for limit in limits if limit is not None)


def _model(mending: Mending) -> PositionModel:
    instance, reach = mending.instance, mending.reach.copy()
    for car, positions in mending.pins if mending.has_ids else ():
        reach[car] = max(reach[car, 0], positions.start), min(reach[car, 1], positions.stop)
    line, waiting = np.split(mending.classes, [instance.cars])
    return PositionModel(
        instance, line, mending.start, instance.objectives, waiting=waiting, reach=reach
    )


def _add_moves(line: PositionModel, mending: Mending, most: int) -> Any:
    """Each old car is either moved, or kept at a position behind that of the last kept one. With
    few moves, that is near its old one. This adds the pins of classes too."""
    model, places, old = line.model, mending.instance.cars, mending.old_cars.tolist()

    def stands_at(car: int) -> list[Any]:
        if mending.has_ids:
            return [place[line.kind_at[car]] for place in line.cars.places]
        return line.cars.is_one_of(np.arange(len(mending.instance.classes)) == mending.classes[car])

    for car, positions in mending.pins:
        model.add_bool_or(stands_at(car)[positions.start : positions.stop])
    last_kept, kept = Sum.sum([]), list[Any]()
    for rank, car in enumerate(old):
        is_there, behind = stands_at(car), model.new_int_var(0, places, "")
        near = range(max(0, rank - most), min(places, rank + places - len(old) + most + 1))
        keeps = [model.new_bool_var("") for _ in near]
        for position, keep in zip(near, keeps, strict=True):
            model.add_bool_or([~keep, is_there[position]])
            model.add(behind == position + 1).only_enforce_if(keep)
        model.add_at_most_one(keeps)
        model.add(behind >= last_kept + Sum.sum(keeps))
        last_kept, kept = Sum.sum([behind]), kept + keeps
    model.add((moves := len(old) - Sum.sum(kept)) <= most)
    return moves
