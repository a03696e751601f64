"""The position model of a whole baseline, and the number of moves in such a model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from carseq.clocks.deadline import Deadline
from carseq.model import Instance
from carseq.restrictions.baseline import Baseline
from cp.sat.position_model import PositionModel
from cp.sat.solver import solve_model
from cp.sat.terms.free_cars import Sum

# The search for any valid plan gives up past these. If they are raised, it settles more days, and
# takes longer to give up on the others.
FIRST_PLAN_SECONDS = 10
MOST_FIRST_PLAN_VARIABLES = 300_000


def model_of(instance: Instance, baseline: Baseline, objectives: Sequence[str]) -> PositionModel:
    """A model, yet to be built, in which all the baseline's cars are free."""
    line, waiting = np.split(baseline.classes, [instance.cars])
    cars = np.arange(len(baseline.classes))
    return PositionModel(
        instance, line, baseline.own_plan, objectives, baseline, waiting=waiting, own_cars=cars
    )


def _stands_at(line: PositionModel, instance: Instance, baseline: Baseline, car: int) -> list[Any]:
    """For each position, whether this car, or one that can stand for it, is there."""
    if baseline.has_ids:
        return [place[line.kind_at[car]] for place in line.cars.places]
    return line.cars.is_one_of(np.arange(len(instance.classes)) == baseline.classes[car])


def add_moves(line: PositionModel, instance: Instance, baseline: Baseline, most: int) -> Any:
    """Limits the moves in a built model from `model_of`, and returns their number as an expression.

    Each old car is either moved, or kept at a position behind that of the last kept one. With few
    moves, that position is near its old one, so only those near it get a variable.
    """
    model = line.model
    places = instance.cars
    old_cars = baseline.old_cars.tolist()
    not_old = places - len(old_cars)

    kept: list[Any] = []
    last_cut = Sum.sum([])
    for rank, car in enumerate(old_cars):
        is_there = _stands_at(line, instance, baseline, car)
        cut = model.new_int_var(0, places, "")  # It lies behind all the cars that are kept so far.
        near = range(max(0, rank - most), min(places, rank + not_old + most + 1))
        kept_at = [model.new_bool_var("") for _ in near]
        for position, is_kept in zip(near, kept_at, strict=True):
            model.add_bool_or([~is_kept, is_there[position]])
            model.add(cut == position + 1).only_enforce_if(is_kept)
        model.add_at_most_one(kept_at)
        model.add(cut >= last_cut + Sum.sum(kept_at))
        last_cut = Sum.sum([cut])
        kept += kept_at
    moves = len(old_cars) - Sum.sum(kept)
    model.add(moves <= most)
    return moves


def any_valid_plan(instance: Instance, baseline: Baseline) -> tuple[np.ndarray | None, bool]:
    """A plan that keeps the baseline's restrictions and the batch limit, whatever it costs, or
    None; and whether it is proven that there is none."""
    line = model_of(instance, baseline, ())
    if line.size() > MOST_FIRST_PLAN_VARIABLES:
        return None, False
    for _ in line.build():  # No job is running, so there is nothing to yield to.
        pass
    if baseline.max_moves is not None:
        add_moves(line, instance, baseline, baseline.max_moves)
    answer = solve_model(line.model, Deadline(FIRST_PLAN_SECONDS), 0, {})
    plan = None if answer.values is None else line.plan_from(answer.values)
    return plan, answer.infeasible


def add_day_changes(
    line: PositionModel, instance: Instance, baseline: Baseline, days: np.ndarray
) -> Any:
    """Returns the number of cars that do not keep their day, given the day of each position."""
    dated = np.flatnonzero(baseline.old_days)
    alike: dict[tuple[int, int], list[int]] = {}
    for car in dated.tolist():
        alike.setdefault((baseline.looks[car], baseline.old_days[car]), []).append(car)
    changes = []
    for (_, day), cars in alike.items():
        is_there = _stands_at(line, instance, baseline, cars[0])
        lacking = line.model.new_int_var(0, len(cars), "")
        line.model.add(
            lacking + Sum.sum([is_there[p] for p in np.flatnonzero(days == day)]) >= len(cars)
        )
        changes.append(lacking)
    return Sum.sum(changes)
