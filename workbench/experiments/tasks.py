"""One run, with all that it needs, so that it can travel to any worker."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import aco
import cp
import hybrid
from carseq import Instance, Result, __version__
from workbench.colonies import guide_for

PROOF, HYBRID = "prove", "hybrid"
GUIDE_SECONDS = 20  # a guide serves all runs on its instance, so short runs must not starve it

Record = dict[str, Any]
Key = tuple[str, str, str, int]


@dataclass(frozen=True)
class Task:
    """`solver` is a colony, `HYBRID`, or `PROOF` for the optimum. Each takes one core."""

    instance: Instance
    solver: aco.Variant | str
    seed: int
    seconds: float

    @property
    def name(self) -> str:
        return self.solver if isinstance(self.solver, str) else self.solver.name

    @property
    def key(self) -> Key:
        return self.instance.fingerprint, self.instance.rule, self.name, self.seed


def key_of(record: Record) -> Key:
    return record["instance_hash"], record["objective"], record["variant"], record["seed"]


def perform(task: Task) -> Record:
    result = _solve(task)
    if result.interrupted:
        raise KeyboardInterrupt
    failures = result.details.get("failures")
    if failures:
        raise RuntimeError(f"{task.name} on {task.instance.name}, seed {task.seed}: {failures[0]}")
    colony = result.details.get("colony", {})
    return {
        "instance": task.instance.name,
        "instance_hash": task.instance.fingerprint,
        "objective": task.instance.rule,
        "variant": task.name,
        "seed": task.seed,
        "cost": result.cost,
        "lower_bound": result.lower_bound,
        "best_cycle": colony.get("best_cycle"),
        "cycles": colony.get("cycles"),
        "insertions": colony.get("insertions"),
        "seconds": round(result.seconds, 4),
        "parameters": {} if isinstance(task.solver, str) else task.solver.parameters,
        "version": __version__,
    }


def _solve(task: Task) -> Result:
    instance, solver = task.instance, task.solver
    if isinstance(solver, str):
        solve = cp.prove if solver == PROOF else hybrid.solve
        return solve(instance, task.seconds, seed=task.seed, workers=1)
    guide_seconds = max(task.seconds, GUIDE_SECONDS)
    guide = _guide(instance, guide_seconds, solver.needs_chart) if solver.needs_guide else None
    return aco.search(instance, solver, task.seed, time_limit=task.seconds, guide=guide, workers=1)


_guide = lru_cache(maxsize=1)(guide_for)
