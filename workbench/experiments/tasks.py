"""One run, with all that it needs, so that it can travel to any worker."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import aco
import cp
import hybrid
from carseq import Instance, Result, __version__
from workbench.colonies import guide_for

PROOF = "prove"
HYBRID = "hybrid"
# A guide serves all runs on its instance, so it gets at least this long, however short they are. If
# it is raised, a hard instance may get a better guide, and its first run starts later.
GUIDE_SECONDS = 20

Record = dict[str, Any]  # This is what a finished run leaves in the log.
Key = tuple[str, str, str, int]  # A run's key is its instance, counting rule, solver and seed.


@dataclass(frozen=True)
class Task:
    """One run on one core. Its `solver` is a colony, `HYBRID`, or `PROOF` for the optimum."""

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
    """The key of the task that left this record."""
    return record["instance_hash"], record["objective"], record["variant"], record["seed"]


def perform(task: Task) -> Record:
    """Runs a task, and returns its record. A run that was interrupted or had a failure leaves
    none."""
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
    instance = task.instance
    solver = task.solver
    if isinstance(solver, str):
        solve = cp.prove if solver == PROOF else hybrid.solve
        return solve(instance, task.seconds, seed=task.seed, workers=1)
    guide = None
    if solver.needs_guide:
        guide = _cached_guide(instance, max(task.seconds, GUIDE_SECONDS), solver.needs_chart)
    return aco.search(instance, solver, task.seed, time_limit=task.seconds, guide=guide, workers=1)


# Tasks come instance by instance, so a worker need keep only its latest guide.
_cached_guide = lru_cache(maxsize=1)(guide_for)
