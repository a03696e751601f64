"""Checking what a result of `replan` claims: its moves, its steps, its limits, and that it is
best."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from carseq.cars import Label
from carseq.errors import InputError, quoted
from carseq.formats.jsonfile import member
from carseq.model import Instance
from carseq.proof import Proof
from carseq.run import moves
from carseq.run.deadline import Deadline
from carseq.run.mended import Mended, Terms
from carseq.sequences import to_order, to_vehicles
from cp.verify.second_opinion import SecondOpinion


def open_moves(
    instance: Instance,
    replan: dict[str, Any],
    sequence: list[Label],
    bounds: list[int],
    opinion: SecondOpinion,
) -> Iterator[str]:
    """The claims that are not verified. A false one raises an InputError. The `bounds` are known to
    hold for any plan."""
    limits = (
        member(replan, name, int, None) for name in ("worth", "max_moves", "freeze", "max_shift")
    )
    worth, most, frozen, shift = limits
    terms = Terms(member(replan, "pins", dict, {}), worth, most, frozen or 0, shift)
    mended, order = (
        Mended(instance, Deadline(), member(replan, "plan", list), terms),
        to_order(instance, sequence),
    )
    mending = mended.mending
    cars: list[Label] = (
        [*to_vehicles(instance, order, sequence)] if instance.names_vehicles else sequence
    )
    actual = moves.account(mended.old_plan, mended.update.dropped, cars)
    if (claimed := member(replan, "moves", int)) != actual["moves"]:
        raise InputError(f"it claims {claimed} moves, and has {actual['moves']}")
    _check_steps(replan, mended, cars)
    plan = _as_plan(mended, cars, order)
    first, stop = mending.reach[plan].T
    if ((np.arange(len(plan)) < first) | (np.arange(len(plan)) >= stop)).any():
        raise InputError("its sequence moves a frozen car, or shifts a car too far")
    if mending.missed_pins(plan) or (most is not None and claimed > most):
        raise InputError("its sequence misses a pin, or has more moves than it allows")
    if member(replan, "is_best", bool, False):
        claim, measure = "its claim that no mending is better", mending.measure(plan)
        for name, bound in zip(instance.objectives, bounds, strict=True):
            mended.prove(name, Proof(searched=bound), "check")
        mended.offer_plan(plan, "check")
        if not mended.is_best:
            opinion.mend(mended)
        if mended.measure < measure or claimed > mending.moves(plan):
            raise InputError(f"{claim} is refuted by a new search")
        yield from [claim] * (not mended.is_best)


def _as_plan(mended: Mended, cars: list[Label], order: np.ndarray) -> np.ndarray:
    if not mended.instance.names_vehicles:
        return mended.mending.shift_limit.origins(order)
    number = {name: car for car, name in enumerate(mended.names)}
    return np.array([number[car] for car in cars])


def _check_steps(replan: dict[str, Any], mended: Mended, cars: list[Label]) -> None:
    """Several lists of steps may be right, so this one is tested, and not worked out again."""
    olds, steps, plan = (
        member(replan, "old_positions", list),
        member(replan, "steps", list),
        mended.old_plan,
    )
    if len(olds) != len(cars) or any(
        old is not None
        and not (old in range(1, len(plan) + 1) and str(plan[int(old) - 1]) == str(car))
        for old, car in zip(olds, cars, strict=True)
    ):
        raise InputError("its old positions are not those of its cars")
    placing = {member(step, "to", int, 0): step for step in steps}
    for position in placing.keys() - {0}:
        step, is_inside = placing[position], 0 < position <= len(cars)
        after = cars[position - 2] if is_inside and position > 1 else None
        if not is_inside or [step.get(key) for key in ("order", "from", "after")] != [
            cars[position - 1],
            olds[position - 1],
            after,
        ]:
            raise InputError(
                f"its step for {quoted(step.get('order'))} does not lead to its sequence"
            )
    staying = [old for position, old in enumerate(olds, 1) if position not in placing]
    is_whole = sum(step.get("from") is not None for step in steps) == replan["moves"]
    if None in staying or not is_whole or any(a >= b for a, b in pairwise(staying)):
        raise InputError("its steps do not lead from the old plan to its sequence")
    before = mended.result("check").details["replan"]
    for key in ("dropped", "costs_before"):
        if replan.get(key, before[key]) != before[key]:
            raise InputError(
                f"it claims the {key} {quoted(replan[key])}, and has {quoted(before[key])}"
            )
