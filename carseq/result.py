"""A solver's answer, and its JSON form."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from carseq.instance_json import format_of, instance_to_json
from carseq.model import Instance, Label


class Improvement(NamedTuple):
    """The state of a run just after `source` improved its `kind`: "cost" or "bound"."""

    seconds: float
    cost: int
    lower_bound: int
    kind: str
    source: str


@dataclass(frozen=True)
class Result:
    """A rescored sequence, a valid lower bound, and how both came about."""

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
        return self.instance.weighted(self.costs.values())

    @property
    def lower_bound(self) -> int:
        return self.instance.weighted(self.bounds.values())

    @property
    def objective(self) -> str:
        """The counting rule."""
        return self.instance.rule

    @property
    def status(self) -> str:
        if self.cost == self.lower_bound:
            return "optimal"
        return "interrupted" if self.interrupted else "stopped"

    def to_json(self) -> dict[str, Any]:
        """The object that `--json` prints. It holds the instance, so it stands alone."""
        return {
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
            **({} if self.vehicles is None else {"vehicles": self.vehicles}),
            "certificate": self.certificate,
            "history": [improvement._asdict() for improvement in self.history],
            **self.details,
            "instance_hash": self.instance.fingerprint,
            "problem": instance_to_json(self.instance),
        }
