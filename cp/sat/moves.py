"""The position model of a whole baseline, with each plan's moves."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from carseq.clocks.deadline import Deadline
from carseq.model import Instance
from carseq.restrictions.baseline import Baseline
from cp.sat.position_model import PositionModel
from cp.sat.solver import solve_model
from cp.sat.terms.free_cars import Sum

FIRST_PLAN_SECONDS = 10
MOST_FIRST_PLAN_VARIABLES = 300_000


def model_of(instance: Instance, baseline: Baseline, objectives: Sequence[str]) -> PositionModel:
    """Its cars are those of the baseline, in their own order. It has yet to be built."""
    line, waiting = np.split(baseline.classes, [instance.cars])
    cars = np.arange(len(baseline.classes))
    return PositionModel(
        instance, line, baseline.own_plan, objectives, baseline, waiting=waiting, own_cars=cars
    )


def add_moves(line: PositionModel, instance: Instance, baseline: Baseline, most: int) -> Any:
    """Limits the moves in such a model, and returns their number. Each old car is either moved, or
    kept at a position behind that of the last kept one. With few moves, that is near its old
    one."""
    model, places, old = line.model, instance.cars, baseline.old_cars.tolist()

    def stands_at(car: int) -> list[Any]:
        if baseline.has_ids:
            return [place[line.kind_at[car]] for place in line.cars.places]
        return line.cars.is_one_of(np.arange(len(instance.classes)) == baseline.classes[car])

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
    moves = len(old) - Sum.sum(kept)
    model.add(moves <= most)
    return moves


def any_valid_plan(instance: Instance, baseline: Baseline) -> tuple[np.ndarray | None, bool]:
    """One that keeps the baseline's restrictions and the batch limit, whatever it costs. Without
    one, it says whether there is none."""
    line = model_of(instance, baseline, ())
    if line.size() > MOST_FIRST_PLAN_VARIABLES:
        return None, False
    for _ in line.build():
        pass
    if baseline.max_moves is not None:
        add_moves(line, instance, baseline, baseline.max_moves)
    answer = solve_model(line.model, Deadline(FIRST_PLAN_SECONDS), 0, {})
    return None if answer.values is None else line.plan_from(answer.values), answer.infeasible
