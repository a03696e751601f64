"""Checking what a mending says under `replan`: its moves, its steps and its lists."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from carseq.cars import Label, is_empty_name
from carseq.errors import InputError, quoted
from carseq.formats.jsonfile import member
from carseq.model import Instance
from carseq.mornings.new_days import new_days
from carseq.restrictions.moves import still_ordered
from carseq.restrictions.old_plan import OldPlan
from carseq.restrictions.problem import Problem
from carseq.run.released_keys import costs_before, no_old_cars, orders_added
from carseq.sequences import to_class_sequence, to_vehicles
from carseq.values.dates import one_day
from cp.verify.audits.asked import Asked, listed_cars
from cp.verify.audits.findings import Findings, require_keys

# The plan is held against what was asked, but nothing can show that this is what was asked.
_ASKED = ("plan", "pins", "worth", "max_moves", "freeze", "max_shift")
_CLAIMED = ("moves", "steps", "old_positions", "added", "dropped", "costs_before", "is_best")
_ALSO_AFTER_A_START = ("added", "dropped", "max_shift", "is_best")
_STEP_KEYS = {"order", "from", "to", "after"}


def is_mending(data: dict[str, Any]) -> bool:
    """Whether the result says, in any way, that it comes from `replan`."""
    own_keys = {*_ASKED, *_CLAIMED}.difference(_ALSO_AFTER_A_START)
    return data.get("solver") == "replan" or bool(own_keys & set(member(data, "replan", dict, {})))


def asked_of_a_mending(day: Instance, replan: dict[str, Any]) -> Asked:
    """What its key `replan` says was asked."""
    require_keys(replan, (*_ASKED, *_CLAIMED), "its 'replan'")
    return Asked.from_json(day, _problem(day, replan).to_json())


def _problem(day: Instance, replan: dict[str, Any]) -> Problem:
    """It tells which of the old plan's cars are still ordered, and have a place."""
    limits = {name: replan[name] for name in _ASKED if name != "plan"}
    handed_out = OldPlan(listed_cars(replan, "plan"))
    # The frozen places were counted in the plan as fitted to the answer's own empty places.
    problem = Problem.of(day, handed_out.with_empty_places(day.empty_names), **limits)
    if not problem.restrictions.counts_moves:
        raise InputError("its 'replan' needs a worth, or a limit on moves")
    problem = problem.with_empty(day.empty)
    if day.allows_empty_places or day.empty or any(map(is_empty_name, handed_out)):
        return replace(problem, with_own_empty_places=handed_out)
    return problem


def check_moves(
    asked: Asked, line: Instance, replan: dict[str, Any], sequence: list[Label], findings: Findings
) -> None:
    """A false claim raises an InputError."""
    findings.list_others(replan, (*_CLAIMED, "day_changes", "new_days"), "replan")
    problem = _problem(asked.day, replan).deferring(asked.day.cars - line.cars)
    assert problem.handed_out is not None and problem.update
    cars: list[Label] = sequence
    if line.names_vehicles:
        cars = [*to_vehicles(line, to_class_sequence(line, sequence), sequence)]
    claimed, actual = member(replan, "moves", int), asked.moves_of(cars)
    if claimed != actual:
        raise InputError(f"it claims {claimed} moves, and has {actual}")
    _check_steps(replan, problem.handed_out, no_old_cars(problem), cars)
    _check_lists(replan, problem)
    if replan.keys() & {"plan_days", "day_changes", "new_days"}:
        _check_days(replan, problem, cars)


def _check_days(replan: dict[str, Any], problem: Problem, cars: list[Label]) -> None:
    require_keys(replan, ("plan_days", "day_changes", "new_days"), "its 'replan'")
    plan, days = replan["plan"], member(replan, "plan_days", list)
    if len(days) != len(plan):
        raise InputError("its 'plan_days' must have a day for each car of its plan")
    old = [
        (plan[k], days[k] and one_day(days[k])) for k in still_ordered(plan, no_old_cars(problem))
    ]
    changes = new_days(problem.line, old, cars)
    if (replan["day_changes"], replan["new_days"]) != (len(changes), changes):
        raise InputError(f"its changes of day are not the {len(changes)} that its sequence has")


def _check_steps(
    replan: dict[str, Any], plan: Sequence[Label], dropped: Sequence[Label], cars: list[Label]
) -> None:
    """Several lists of steps may be right, so this one is tested, and not worked out again."""
    olds, steps = member(replan, "old_positions", list), member(replan, "steps", list)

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
        position = step["to"]
        if position is None:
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
    still_ordered = Counter(map(str, plan)) - Counter(map(str, dropped))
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


def _check_lists(replan: dict[str, Any], problem: Problem) -> None:
    assert problem.update
    actual = {
        "added": orders_added(replan["steps"]),
        "dropped": problem.update.dropped,
        "costs_before": costs_before(problem),
    }
    for key, value in actual.items():
        if replan[key] != value:
            raise InputError(f"it claims the {key} {quoted(replan[key])}, and has {quoted(value)}")
