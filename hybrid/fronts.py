"""A front of trade-offs as an answer, and its JSON form."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from carseq.cars import Label
from carseq.errors import InputError, located
from carseq.formats.jsonfile import member, parse, require_format
from carseq.formats.native import instance_from_json, seconds_in, was_misread
from carseq.formats.source import PathLike, Source
from carseq.instance_json import instance_to_json
from carseq.machine.notebook import Showable
from carseq.model import Instance
from carseq.result import Result
from carseq.scoring import as_given, broken_rules, costs
from carseq.sequences import to_class_sequence

FORMAT = 2  # Only a front with restrictions needs it. Any other is saved as format 1.


class Point(NamedTuple):
    """`costs` has every objective, by the instance's ranks."""

    costs: dict[str, int]
    sequence: list[Label]
    vehicles: list[str] | None


@dataclass(frozen=True)
class Front(Showable):
    """The trade-offs between two objectives: the plans that no other found beats in both.

    Attributes:
        instance: The day.
        between: The names of the two objectives.
        held: The objectives that rank before the two.
        points: Each plan's `costs`, `sequence` and `vehicles`, from the first objective's best on.
        bounds: For each objective, a cost that no sequence is below.
        complete: Whether it is proven that no sequence can add a point.
        seconds: How long the search took.
        interrupted: Whether Ctrl-C cut it short.
        certificate: What proves the bounds.
        details: The optional keys of its JSON.
    """

    instance: Instance = field(repr=False)
    between: tuple[str, str]
    held: tuple[str, ...]
    points: list[Point] = field(repr=False)
    bounds: dict[str, int]
    complete: bool
    seconds: float
    interrupted: bool = False
    certificate: dict[str, Any] = field(default_factory=dict, repr=False)
    details: dict[str, Any] = field(default_factory=dict, repr=False)

    @property
    def pairs(self) -> list[tuple[int, int]]:
        first, second = self.between
        return [(point.costs[first], point.costs[second]) for point in self.points]

    @property
    def compromise(self) -> int:
        """The index of the point nearest to the best of both, each range scaled to 1."""
        pairs = np.array(self.pairs)
        shortfall = (pairs - pairs.min(axis=0)) / np.maximum(1, np.ptp(pairs, axis=0))
        return int((shortfall**2).sum(axis=1).argmin())

    @property
    def status(self) -> str:
        return "complete" if self.complete else "interrupted" if self.interrupted else "stopped"

    def result(self, index: int) -> Result:
        """One point as a plan, to save, draw or check."""
        instance, point = self.instance, self.points[index]
        details: dict[str, Any] = as_given(instance)
        if "restrictions" in self.details:
            details["restrictions"] = self.details["restrictions"]
        if instance.has_rules:
            details["broken_rules"] = [b.to_json() for b in broken_rules(instance, point.sequence)]
        return Result(
            instance,
            point.sequence,
            point.costs,
            self.bounds,
            self.seconds,
            "front",
            self.interrupted,
            point.vehicles,
            self.certificate,
            details=details,
        )

    def to_json(self) -> dict[str, Any]:
        """The object that `--json` prints. It holds the instance, so it stands alone."""
        return {
            "format": FORMAT if "restrictions" in self.details else 1,
            "instance": self.instance.name,
            "objective": self.instance.rule,
            "status": self.status,
            "between": list(self.between),
            "held": list(self.held),
            "bounds": self.bounds,
            "seconds": round(self.seconds, 3),
            "points": [
                {key: value for key, value in point._asdict().items() if value is not None}
                for point in self.points
            ],
            "certificate": self.certificate,
            **self.details,
            "instance_hash": self.instance.fingerprint,
            "problem": instance_to_json(self.instance),
        }


def load_front(path: PathLike) -> Front:
    """Reads a saved front, and rescores it. Its bounds and status are taken as they stand.

    Args:
        path: The JSON file.

    Returns:
        The `Front`, with its instance.

    Raises:
        InputError: If the file is damaged, of a later format, or its costs are not those of its
            cars.
    """
    with located(path):
        return front_from_json(parse(Source.open(path)))


def front_from_json(data: Any) -> Front:
    if not isinstance(data, dict) or "points" not in data:
        raise InputError("this is no saved front: it has no 'points'")
    require_format(data, FORMAT, "front")
    instance, points = instance_from_json(member(data, "problem", dict)), []
    between, held = (tuple(member(data, key, list)) for key in ("between", "held"))
    is_known = all(name in instance.objectives for name in (*between, *held))
    if not is_known or len(between) != 2 or between[0] == between[1]:
        raise InputError("'between' and 'held' must name the instance's objectives")
    is_void = was_misread(data, instance)
    if is_void:
        no_bounds = dict.fromkeys(instance.objectives, 0)
        data = data | {"bounds": no_bounds, "certificate": {}, "status": "stopped"}
    for number, item in enumerate(member(data, "points", list), 1):
        with located(place=f"point {number}"):
            point = _point(instance, item)
            points.append(point)
            if not is_void and point.costs != member(item, "costs", dict):
                raise InputError("its costs do not match its sequence")
    if not points:
        raise InputError("'points' is empty")
    bounds = {name: member(member(data, "bounds", dict), name, int) for name in instance.objectives}
    if any(point.costs[name] < bound for point in points for name, bound in bounds.items()):
        raise InputError("one of its bounds is above a point's cost")
    status = member(data, "status", str)
    return Front(
        instance,
        between,
        held,
        points,
        bounds,
        status == "complete",
        seconds_in(data),
        status == "interrupted",
        member(data, "certificate", dict, {}),
        {key: data[key] for key in ("failures", "searched", "restrictions") if key in data},
    )


def _point(instance: Instance, item: Any) -> Point:
    sequence = member(item, "sequence", list)
    vehicles = member(item, "vehicles", list) if instance.names_vehicles else None
    scored = costs(instance, sequence)
    if vehicles is not None and not np.array_equal(
        to_class_sequence(instance, vehicles), to_class_sequence(instance, sequence)
    ):
        raise InputError("its vehicles do not match its sequence")
    return Point(scored, sequence, vehicles)
