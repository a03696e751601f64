"""Checking what a result says of its restrictions, and what it claims within them.

They stand under `restrictions`. Before that key there were `frozen` and `replan`, which results
still have, and which older results have alone.
"""

from collections import Counter
from collections.abc import Sequence
from operator import gt
from typing import Any

import numpy as np

from carseq.cars import Label, whole
from carseq.errors import InputError, quoted
from carseq.formats.jsonfile import member
from carseq.model import Instance
from carseq.restrictions.restrictions import Restrictions
from carseq.sequences import all_orders, lists_vehicles, to_classes
from cp.verify.audits.asked import Asked, listed_cars
from cp.verify.audits.findings import Findings
from cp.verify.audits.moves import asked_of_a_mending, is_mending
from cp.verify.audits.within import RestrictedLine


def asked_in(day: Instance, data: dict[str, Any], sequence: Sequence[Label]) -> Asked:
    """Where a result says it twice, the two must agree."""
    older = _asked_in_older_keys(day, data, sequence)
    if "restrictions" not in data:
        return older
    asked = Asked.from_json(day, member(data, "restrictions", dict))
    replan, stated = member(data, "replan", dict, {}), vars(older.restrictions)
    names = [name for name in stated if name in replan]
    if "frozen" in data:
        names.append("freeze")
    for name in names:
        if stated[name] != getattr(asked.restrictions, name):
            raise InputError(f"it gives two values for {name}")
    old, new = (to_classes(day, own.placed_cars).tolist() for own in (older, asked))
    if replan.keys() & {"plan", "start"} and old != new:
        raise InputError("its start is not the baseline of its restrictions")
    if member(member(data, "defer", dict, {}), "most", int, 0) > asked.restrictions.defer:
        raise InputError("it gives two values for defer")
    return asked


def _asked_in_older_keys(day: Instance, data: dict[str, Any], sequence: Sequence[Label]) -> Asked:
    replan = member(data, "replan", dict, {})
    if is_mending(data):
        return asked_of_a_mending(day, member(data, "replan", dict))
    frozen = member(data, "frozen", dict, {"cars": 0})
    freeze = whole(member(frozen, "cars", int), "the number of frozen cars")
    if freeze > len(sequence):
        raise InputError(f"its {freeze} frozen cars do not fit its own sequence")
    if member(replan, "start", list, None) is None:  # Release 1.0 did not save the start.
        return Asked.of(day, Restrictions(freeze), sequence[:freeze])
    restrictions = Restrictions(freeze, max_shift=member(replan, "max_shift", int, None))
    return Asked.of(day, restrictions, listed_cars(replan, "start"))


def check_frozen_bounds(
    frozen: dict[str, Any],
    line: RestrictedLine,
    costs: dict[str, int],
    cost: int,
    findings: Findings,
) -> None:
    """For the key `frozen`. The `line` has no restriction but the frozen cars."""
    bound, cars = member(frozen, "lower_bound", int), frozen["cars"]
    claim = f"its bound of {bound} with {cars} cars frozen"
    if bound > cost:
        raise InputError(f"{claim} does not fit its own sequence")
    if not line.scores_at_least(bound, claim):
        findings.leave_open(claim)
    if "bounds" in frozen:
        claim = f"its bounds by objective with {cars} cars frozen"
        if not line.costs_at_least(bounds_in(frozen, costs, claim), claim):
            findings.leave_open(claim)


def bounds_in(part: dict[str, Any], costs: dict[str, int], claim: str) -> list[int]:
    """The `bounds` of a part of a result, by rank, provided that they fit its costs."""
    claimed = member(part, "bounds", dict)
    bounds = [member(claimed, name, int) for name in costs]
    if len(claimed) > len(bounds) or any(map(gt, bounds, costs.values())):
        raise InputError(f"{claim} do not fit its own sequence")
    return bounds


def check_shifts(
    day: Instance, replan: dict[str, Any], line: RestrictedLine, findings: Findings
) -> None:
    """For the key `replan`, in the result of a run whose moves did not count."""
    start, checked = member(replan, "start", list, None), ["is_best"]
    if start is not None:
        shifts = line.shifts()
        actual = {
            "moved": np.count_nonzero(shifts),
            "largest_shift": shifts.max(initial=0),
            "total_shift": shifts.sum(),
        }
        for name, value in actual.items():
            if replan.get(name, value) != value:
                raise InputError(f"it claims the {name} {quoted(replan[name])}, and has {value}")
        checked += actual
    if "added" in replan and "dropped" in replan:
        _check_new_and_cancelled(day, replan, start or [])
    findings.list_others(replan, checked, "replan")


def _check_new_and_cancelled(day: Instance, replan: dict[str, Any], start: list[Label]) -> None:
    """The result does not hold the whole earlier plan, so a list can be shown false, but not
    complete."""
    ordered = Counter(map(str, all_orders(day)))
    if start and day.names_vehicles and not lists_vehicles(day, start):
        return  # A start of class labels has neither new nor cancelled cars.
    if Counter(map(str, [*start, *listed_cars(replan, "added")])) - ordered:
        raise InputError("it calls a car new that its start has, or that is not ordered")
    dropped = listed_cars(replan, "dropped")
    if day.names_vehicles and any(str(car) in ordered for car in dropped):
        raise InputError("it calls a car cancelled that is still ordered")
