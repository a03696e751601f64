"""Checking what a result of `replan` claims: its moves, its steps, its limits, and that it is
best."""

from collections import Counter
from itertools import pairwise
from typing import Any

import numpy as np

from carseq.cars import Label
from carseq.errors import InputError, quoted
from carseq.formats.jsonfile import member
from carseq.model import Instance
from carseq.proof import Proof
from carseq.run.deadline import Deadline
from carseq.run.mending import moves
from carseq.run.mending.mended import Mended, Terms
from carseq.sequences import to_order, to_vehicles
from cp.verify.audits.findings import Findings, require_keys
from cp.verify.second_opinion import SecondOpinion

# The plan is held against what was asked, but nothing can show that this is what was asked.
_ASKED = ("plan", "pins", "worth", "max_moves", "freeze", "max_shift")
_CLAIMED = ("moves", "steps", "old_positions", "added", "dropped", "costs_before", "is_best")
_ALSO_AFTER_A_START = ("added", "dropped", "max_shift", "is_best")
_STEP_KEYS = {"order", "from", "to", "after"}


def is_mending(data: dict[str, Any]) -> bool:
    """Whether the result says, in any way, that it comes from `replan`."""
    own_keys = {*_ASKED, *_CLAIMED}.difference(_ALSO_AFTER_A_START)
    return data.get("solver") == "replan" or bool(own_keys & set(member(data, "replan", dict, {})))


def check_mending(
    instance: Instance,
    replan: dict[str, Any],
    sequence: list[Label],
    bounds: list[int],
    opinion: SecondOpinion,
    findings: Findings,
) -> None:
    """A false claim raises an InputError. The `bounds` are known to hold for any plan."""
    require_keys(replan, (*_ASKED, *_CLAIMED), "its 'replan'")
    findings.list_others(replan, _CLAIMED, "replan")
    mended = Mended(instance, Deadline(), listed_cars(replan, "plan"), _asked(replan))
    mending, order = mended.mending, to_order(instance, sequence)
    cars: list[Label] = sequence
    if instance.names_vehicles:
        cars = [*to_vehicles(instance, order, sequence)]
    actual = moves.account(mended.old_plan, mended.update.dropped, cars)["moves"]
    if (claimed := member(replan, "moves", int)) != actual:
        raise InputError(f"it claims {claimed} moves, and has {actual}")
    _check_steps(replan, mended, cars)
    _check_lists(replan, mended)
    plan = _as_plan(mended, cars, order)
    if not mended.is_within_reach(plan):
        raise InputError("its sequence moves a frozen car, or shifts a car too far")
    if mending.missed_pins(plan) or (mending.max_moves is not None and claimed > mending.max_moves):
        raise InputError("its sequence misses a pin, or has more moves than it allows")
    if member(replan, "is_best", bool):
        claim, measure = "its claim that no mending is better", mending.measure(plan)
        for name, bound in zip(instance.objectives, bounds, strict=True):
            mended.prove(name, Proof(searched=bound), "check")
        mended.offer_plan(plan, "check")
        if not mended.is_best:
            opinion.mend(mended)
        if mended.measure < measure or claimed > mending.moves(plan):
            raise InputError(f"{claim} is refuted by a new search")
        if not mended.is_best:
            findings.leave_open(claim)


def listed_cars(data: dict[str, Any], key: str) -> list[Label]:
    """The list under that key, provided that it holds only ids or labels."""
    cars = member(data, key, list)
    if not set(map(type, cars)) <= {int, str}:
        raise InputError(f"its {key!r} must list vehicle ids or class labels")
    return cars


def _asked(replan: dict[str, Any]) -> Terms:
    return Terms(
        pins=member(replan, "pins", dict),
        worth=member(replan, "worth", int, None),
        max_moves=member(replan, "max_moves", int, None),
        freeze=member(replan, "freeze", int),
        max_shift=member(replan, "max_shift", int, None),
    )


def _as_plan(mended: Mended, cars: list[Label], order: np.ndarray) -> np.ndarray:
    if not mended.instance.names_vehicles:
        return mended.mending.shift_limit.origins(order)
    number = {name: car for car, name in enumerate(mended.names)}
    return np.array([number[car] for car in cars])


def _check_steps(replan: dict[str, Any], mended: Mended, cars: list[Label]) -> None:
    """Several lists of steps may be right, so this one is tested, and not worked out again."""
    olds, steps = member(replan, "old_positions", list), member(replan, "steps", list)
    plan = mended.old_plan

    def stood_at(old: object, car: object) -> bool:
        return type(old) is int and 0 < old <= len(plan) and str(plan[old - 1]) == str(car)

    if len(olds) != len(cars) or not all(
        old is None or stood_at(old, car) for old, car in zip(olds, cars, strict=True)
    ):
        raise InputError("its old positions are not those of its cars")
    to_place = {member(step, "to", int, None) for step in steps}
    placed: set[int] = set()
    taken_out: list[int] = []
    for step in steps:
        if step.keys() != _STEP_KEYS:
            raise InputError(f"a step has the keys order, from, to and after, not {quoted(step)}")
        if (position := step["to"]) is None:
            is_right = stood_at(step["from"], step["order"]) and step["after"] is None
            taken_out.append(step["from"])
        else:
            # The car that it goes behind must already stand where it should.
            follows_a_gap = position - 1 in to_place and position - 1 not in placed
            is_in_turn = position not in placed and not follows_a_gap
            is_right = is_in_turn and step == _step_to(position, cars, olds)
            placed.add(position)
        if not is_right:
            raise InputError(f"its step for {quoted(step['order'])} does not lead to its sequence")
    staying = [old for position, old in enumerate(olds, 1) if position not in placed]
    accounted_for = [*filter(None, olds), *taken_out]
    still_ordered = Counter(map(str, plan)) - Counter(map(str, mended.update.dropped))
    if (
        None in staying
        or any(earlier >= later for earlier, later in pairwise(staying))
        or len(set(accounted_for)) < len(accounted_for)
        or Counter(str(plan[old - 1]) for old in accounted_for) != still_ordered
        or len(accounted_for) - len(staying) != replan["moves"]
    ):
        raise InputError("its steps do not lead from the old plan to its sequence")


def _step_to(position: int, cars: list[Label], olds: list[int | None]) -> dict[str, Any] | None:
    """The one step that can fill that position, if the line has it."""
    if not 0 < position <= len(cars):
        return None
    after = cars[position - 2] if position > 1 else None
    return {"order": cars[position - 1], "from": olds[position - 1], "to": position, "after": after}


def _check_lists(replan: dict[str, Any], mended: Mended) -> None:
    before = mended.result("check").details["replan"]
    actual = {
        "added": [step["order"] for step in replan["steps"] if step["from"] is None],
        "dropped": before["dropped"],
        "costs_before": before["costs_before"],
    }
    for key, value in actual.items():
        if replan[key] != value:
            raise InputError(f"it claims the {key} {quoted(replan[key])}, and has {quoted(value)}")
