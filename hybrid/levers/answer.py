"""The answer of `what_if`, and its JSON form."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from carseq.cars import Label
from carseq.formats.jsonfile import member, require_format
from carseq.formats.native import instance_from_json, seconds_in, was_misread
from carseq.instance_json import instance_to_json
from carseq.machine.notebook import Showable
from carseq.model import Instance
from carseq.result import Result
from carseq.scoring import costs
from carseq.sequences import all_orders, to_classes
from carseq.what_if.levers import Loosening, conflicts_only, most_deferred

FORMAT = 2  # Only an answer with restrictions needs it. Any other is saved as format 1.


class Lever(NamedTuple):
    """The least loosening of a "ratio", a "rule", the "positions" or the "empty places" that helps.

    It goes from the wording `now` `to` another, or to None where only dropping it helps. `result`
    is the loosened day's, or None if no loosening was found to help. `is_proven` says that no
    lesser one helps, or that none does.
    """

    kind: str
    name: str
    now: str
    to: str | None
    result: Result | None
    is_proven: bool


@dataclass(frozen=True)
class WhatIf(Showable):
    """What would remove a day's conflicts. Its results count only the musts and the leading ratios.

    Attributes:
        instance: The day that was asked about.
        today: Its result as it stands.
        line: The longest line found that has no conflict, if any. Its later objectives follow.
        lower_bound: Fewer orders than this cannot be enough to defer.
        levers: For each ratio and must rule that was tried, its least loosening that helps.
        curve: The result for some numbers of orders deferred, by that number.
        certificate: What proves the lower bound, for `cp.check`.
        seconds: How long it took, without compilation.
        interrupted: Whether Ctrl-C cut it short.
        details: Any `failures` of its jobs, any `restrictions` that it was asked under, and for a
            `week` its costs and late orders as it stands.
    """

    instance: Instance = field(repr=False)
    today: Result
    line: Result | None = field(repr=False)
    lower_bound: int
    levers: list[Lever] = field(repr=False)
    curve: dict[int, Result] = field(repr=False)
    certificate: dict[str, Any] = field(repr=False)
    seconds: float
    interrupted: bool = False
    details: dict[str, Any] = field(default_factory=dict, repr=False)

    @property
    def cars(self) -> int | None:
        """The fewest orders found that are enough to defer; None if no number was."""
        if self.line:
            return self.instance.cars - self.line.instance.cars
        is_all = self.lower_bound == self.instance.cars and not self.instance.has_rules
        return self.instance.cars if is_all and "restrictions" not in self.details else None

    @property
    def deferred(self) -> list[Label]:
        """Their vehicle ids, or else their class labels."""
        if self.line:
            return self.line.deferred
        return all_orders(self.instance) if self.cars else []

    @property
    def is_proven(self) -> bool:
        """Whether no fewer orders will do, or else that no number will."""
        frozen = self.details.get("restrictions", {}).get("freeze", 0)
        most = most_deferred(self.instance, to_classes(self.instance, self.today.line[:frozen]))
        return self.lower_bound == self.cars or self.lower_bound > most

    def to_json(self) -> dict[str, Any]:
        """The object that `what-if --json` prints. It holds the instance, so it stands alone."""
        line, has_ids = self.line, self.instance.names_vehicles
        sequence, vehicles = (line.labels_on_the_line, line.line) if line else ([], [])
        defer: dict[str, Any] = {
            "cars": self.cars,
            "lower_bound": self.lower_bound,
            "proven": self.is_proven,
        }
        defer |= {"sequence": sequence, **({"vehicles": vehicles} if has_ids else {})}
        return {
            "format": FORMAT if "restrictions" in self.details else 1,
            "instance": self.instance.name,
            "objective": self.instance.rule,
            "solver": "what-if",
            "interrupted": self.interrupted,
            "seconds": round(self.seconds, 3),
            "today": figures(self.today),
            "defer": defer | {"deferred": self.deferred, "certificate": self.certificate},
            "levers": [
                {"kind": kind, "name": name, "now": now, "to": to, "proven": is_proven}
                | {"result": result and figures(result)}
                for kind, name, now, to, result, is_proven in self.levers
            ],
            "curve": [{"deferred": k, **figures(result)} for k, result in self.curve.items()],
            **self.details,
            "instance_hash": self.instance.fingerprint,
            "problem": instance_to_json(self.instance),
        }


def figures(result: Result) -> dict[str, Any]:
    """A result's costs and bounds, with what it takes to check them."""
    data: dict[str, Any] = {
        "costs": result.costs,
        "bounds": result.bounds,
        "sequence": result.labels_on_the_line,
    }
    if "restrictions" in result.details and result.vehicles:
        data["vehicles"] = result.line
    return data | {"certificate": result.certificate}


def what_if_from_json(data: Any) -> WhatIf:
    """Its sequences are rescored. Only `cp.check` verifies its bounds."""
    require_format(data, FORMAT, "answer of what-if")
    instance, defer = instance_from_json(member(data, "problem", dict)), member(data, "defer", dict)
    day, line, levers = conflicts_only(instance), None, []
    is_void = was_misread(data, instance)
    if is_void:
        defer = defer | {"lower_bound": 0, "certificate": {}}

    def result_of(changed: Instance, saved: Any) -> Result:
        sequence = member(saved, "sequence", list)
        saved = saved | {"bounds": {}, "certificate": {}} if is_void else saved
        stated = member(saved, "bounds", dict, {})
        bounds = {name: member(stated, name, int, 0) for name in changed.objectives}
        vehicles = member(saved, "vehicles", list, None)
        return Result(
            changed,
            sequence,
            costs(changed, sequence),
            bounds,
            0,
            "what-if",
            False,
            vehicles,
            member(saved, "certificate", dict, {}),
            details={key: member(data, key, dict) for key in data.keys() & {"restrictions"}},
        )

    if member(defer, "sequence", list):
        shorter = conflicts_only(instance, with_later=True).deferring(member(defer, "cars", int))
        line = result_of(shorter, defer | {"certificate": {}})
    for lever in member(data, "levers", list):
        kind, name, now = (member(lever, key, str) for key in ("kind", "name", "now"))
        to, saved = member(lever, "to", str, None), member(lever, "result", dict, None)
        result = result_of(Loosening(kind, name, to).applied_to(day), saved) if saved else None
        is_proven = member(lever, "proven", bool) and not is_void
        levers.append(Lever(kind, name, now, to, result, is_proven))
    points = {member(point, "deferred", int): point for point in member(data, "curve", list)}
    return WhatIf(
        instance,
        result_of(day, member(data, "today", dict)),
        line,
        member(defer, "lower_bound", int),
        levers,
        {deferred: result_of(day.deferring(deferred), point) for deferred, point in points.items()},
        member(defer, "certificate", dict),
        seconds_in(data),
        member(data, "interrupted", bool),
        {key: member(data, key, dict) for key in ("restrictions", "week") if key in data},
    )
