"""An experiment: which solvers run on which instances, with which seeds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import aco
from aco.variants import resolve
from carseq import InputError, Instance
from workbench.experiments.tasks import HYBRID, PROOF, Task


@dataclass(frozen=True)
class Experiment:
    """A proof for each instance, and `runs` runs of each solver on it, with seeds from `first_seed`
    on. `seconds` is the time limit of each run, and `proof_seconds` that of each proof."""

    instances: Sequence[Instance]
    solvers: dict[str, aco.Variant | str]
    first_seed: int
    runs: int
    seconds: float
    proof_seconds: float

    def __post_init__(self) -> None:
        for variant in self.colonies:
            for instance in self.instances:
                obstacle = variant.obstacle(instance)
                if obstacle:
                    raise InputError(obstacle)

    @property
    def colonies(self) -> list[aco.Variant]:
        return [solver for solver in self.solvers.values() if isinstance(solver, aco.Variant)]

    @property
    def settings(self) -> dict[str, Any]:
        """What a log must agree on. The number of runs is left out, so that more may be added."""
        settings = {
            "instances": sorted({f"{one.fingerprint} {one.rule}" for one in self.instances}),
            "variants": sorted(self.solvers),
            "seed": self.first_seed,
            "time": self.seconds,
            "proof time": self.proof_seconds,
        }
        for colony in self.colonies:
            for name, value in colony.parameters.items():
                settings[f"{colony.name}'s {name}"] = value
        return settings

    def proof(self, instance: Instance) -> Task:
        """The task that proves an instance's optimum."""
        return Task(instance, PROOF, 0, self.proof_seconds)

    def runs_of(self, instance: Instance, solver: str) -> list[Task]:
        """The tasks of one solver on one instance, one for each seed."""
        seeds = range(self.first_seed, self.first_seed + self.runs)
        return [Task(instance, self.solvers[solver], seed, self.seconds) for seed in seeds]

    def tasks(self) -> Iterator[Task]:
        """Every task, instance by instance, with each instance's proof first."""
        for instance in self.instances:
            yield self.proof(instance)
            for solver in self.solvers:
                yield from self.runs_of(instance, solver)


def solvers_named(
    names: Sequence[str], parameters: dict[str, float]
) -> dict[str, aco.Variant | str]:
    """The colonies with these names, and the hybrid if it is named.

    Each parameter goes to the colonies that have it, and at least one must have it.
    """
    solvers: dict[str, aco.Variant | str] = {}
    unused = set(parameters)
    for name in names:
        if name.strip().casefold() == HYBRID:
            solvers[HYBRID] = HYBRID
            continue
        variant = resolve(name)
        own = {key: value for key, value in parameters.items() if key in variant.parameters}
        solvers[variant.name] = variant.with_parameters(**own)
        unused -= own.keys()
    if unused:
        raise InputError(f"none of the variants has the parameter {', '.join(sorted(unused))}")
    return solvers
