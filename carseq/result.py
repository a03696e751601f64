"""A solver's answer, and its JSON form."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from carseq.cars import Label, is_empty_name, settle, with_empty_places
from carseq.instance_json import format_of, instance_to_json
from carseq.machine.notebook import Showable
from carseq.model import Instance
from carseq.proof import sure_part
from carseq.reasons import reasons
from carseq.sequences import left_out, to_classes, to_labels
from carseq.terms.objectives import EMPTY, packed_bound
from carseq.week import late_orders, shift_sums


class Improvement(NamedTuple):
    """The state of a run just after the job `source` improved on it.

    `kind` says what was improved: "cost" or "bound".
    """

    seconds: float
    cost: int
    lower_bound: int
    kind: str
    source: str


@dataclass(frozen=True)
class Result(Showable):
    """What a solver returns: a rescored sequence, valid lower bounds, and how both came about.

    Attributes:
        instance: The day that was solved.
        sequence: The class labels in build order, without any backlog.
        costs: Each objective's cost, by name, from the first rank to the last.
        bounds: For each objective, a cost that the best sequence cannot be below.
        seconds: How long the solver took, without compilation.
        solver: The name of its command.
        interrupted: Whether Ctrl-C cut it short.
        vehicles: The vehicle ids in build order, where the instance has ids.
        certificate: What proves the bounds, for `cp.check`.
        history: Each improvement of the cost or the bound.
        details: The optional keys of its JSON, which docs/formats.md lists.
        empty: The positions of the places that stay empty, from 1. `sequence` and `vehicles` hold
            only the cars.
        saves_reasons: False for a file of a release that gave no reasons, so that it is saved again
            as it was.
    """

    instance: Instance = field(repr=False)
    sequence: list[Label] = field(repr=False)
    costs: dict[str, int]
    bounds: dict[str, int]
    seconds: float
    solver: str
    interrupted: bool = False
    vehicles: list[str] | None = field(default=None, repr=False)
    certificate: dict[str, Any] = field(default_factory=dict, repr=False)
    history: list[Improvement] = field(default_factory=list, repr=False)
    details: dict[str, Any] = field(default_factory=dict, repr=False)
    empty: list[int] = field(default_factory=list, repr=False)
    saves_reasons: bool = field(default=True, repr=False, compare=False)

    def __post_init__(self) -> None:
        """Solvers give the whole line, with a name for each empty place."""
        if self.instance.empty and len(self.sequence) == self.instance.cars:
            empty = [
                position for position, car in enumerate(self.sequence, 1) if is_empty_name(car)
            ]
            settle(
                self, empty=empty, sequence=[car for car in self.sequence if not is_empty_name(car)]
            )
        if self.instance.empty and self.vehicles:
            settle(self, vehicles=[car for car in self.vehicles if not is_empty_name(car)])

    @property
    def line(self) -> list[Label]:
        """What stands in each position: a vehicle id or else a class label, or an empty place's
        name."""
        instance = self.instance
        if self.empty and instance.names_vehicles and not self.vehicles:
            return self.labels_on_the_line
        return with_empty_places(self.vehicles or self.sequence, self.empty, instance.empty_names)

    @property
    def labels_on_the_line(self) -> list[Label]:
        """The class label for each position, those of the empty places included."""
        names = to_labels(self.instance, to_classes(self.instance, self.instance.empty_names))
        return with_empty_places(self.sequence, self.empty, names)

    @property
    def why(self) -> dict[str, str]:
        """For each order that is late or in a week's backlog, the reason."""
        pins = self.details.get("restrictions", {}).get("pins", {})
        return reasons(self.instance, self.line, pins)

    @property
    def cost(self) -> int:
        """The conflicts; with several objectives, their costs packed into one score."""
        return self.instance.weighted(self.costs.values())

    @property
    def lower_bound(self) -> int:
        """No sequence has a lower `cost`."""
        sure = [
            sure_part(self.certificate, objective, bound)
            for objective, bound in self.bounds.items()
        ]
        if EMPTY in self.bounds:  # The later bounds are for this number of empty places.
            later = self.instance.objectives.index(EMPTY) + 1
            sure[later:] = [0] * len(sure[later:])
        return packed_bound(self.instance.weights, list(self.bounds.values()), sure)

    @property
    def deferred(self) -> list[Label]:
        """The backlog: the vehicle ids, or else the class labels, that have no place."""
        return left_out(self.instance, self.line)

    @property
    def shifts(self) -> list[dict[str, Any]]:
        """What each shift builds and costs, as the JSON has it."""
        return shift_sums(self.instance, self.line)

    @property
    def late(self) -> list[dict[str, Any]]:
        """Each order that misses its date, as the JSON has it."""
        return late_orders(self.instance, self.line)

    @property
    def objective(self) -> str:
        """The counting rule."""
        return self.instance.rule

    @property
    def status(self) -> str:
        """It is "optimal" if every objective meets its bound, else "stopped" or "interrupted"."""
        if self.costs == self.bounds:
            return "optimal"
        return "interrupted" if self.interrupted else "stopped"

    def to_json(self) -> dict[str, Any]:
        """The object that `--json` prints. It holds the instance, so it stands alone."""
        data: dict[str, Any] = {
            "format": format_of(self.instance),
            "instance": self.instance.name,
            "objective": self.objective,
            "status": self.status,
            "cost": self.cost,
            "lower_bound": self.lower_bound,
            "costs": self.costs,
            "bounds": self.bounds,
            "seconds": round(self.seconds, 3),
            "solver": self.solver,
            "sequence": self.sequence,
        }
        if self.vehicles is not None:
            data["vehicles"] = self.vehicles
        if self.instance.allows_empty_places or self.empty:
            data["empty"] = self.empty
        if self.instance.backlog:
            data["deferred"] = self.deferred
        if self.instance.shifts:
            data["shifts"] = self.shifts
            data["late"] = self.late
            if self.saves_reasons:
                data["why"] = self.why
        data["certificate"] = self.certificate
        data["history"] = [improvement._asdict() for improvement in self.history]
        data.update(self.details)
        data["instance_hash"] = self.instance.fingerprint
        data["problem"] = instance_to_json(self.instance)
        return data
