"""A solver's answer, and its JSON form."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from carseq.cars import Label
from carseq.instance_json import format_of, instance_to_json
from carseq.machine.notebook import Showable
from carseq.model import Instance
from carseq.proof import sure_part
from carseq.sequences import left_out
from carseq.terms.objectives import packed_bound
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
        return packed_bound(self.instance.weights, list(self.bounds.values()), sure)

    @property
    def deferred(self) -> list[Label]:
        """The backlog: the vehicle ids, or else the class labels, that have no place."""
        return left_out(self.instance, self.vehicles or self.sequence)

    @property
    def shifts(self) -> list[dict[str, Any]]:
        """What each shift builds and costs, as the JSON has it."""
        return shift_sums(self.instance, self.vehicles or self.sequence)

    @property
    def late(self) -> list[dict[str, Any]]:
        """Each order that misses its date, as the JSON has it."""
        return late_orders(self.instance, self.vehicles or self.sequence)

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
        if self.instance.backlog:
            data["deferred"] = self.deferred
        if self.instance.shifts:
            data["shifts"] = self.shifts
            data["late"] = self.late
        data["certificate"] = self.certificate
        data["history"] = [improvement._asdict() for improvement in self.history]
        data.update(self.details)
        data["instance_hash"] = self.instance.fingerprint
        data["problem"] = instance_to_json(self.instance)
        return data
