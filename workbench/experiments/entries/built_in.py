"""Our own solvers as entries: a colony, the hybrid, and the proof of the optimum."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from importlib import import_module
from typing import Any

import aco
import cp
import hybrid
from aco.parts.parameters import as_json
from carseq import Instance, Result
from workbench import rehearsals
from workbench.colonies import guide_for, kernels_for
from workbench.comparison.records import PROOF
from workbench.compilation import exact_groups, hybrid_groups
from workbench.experiments.entries.digest import digest_of
from workbench.experiments.entries.entry import Entry, Run, RunFailure

# A guide serves all runs on its instance, so it gets at least this long, however short they are. If
# it is raised, a hard instance may get a better guide, and its first run starts later.
GUIDE_SECONDS = 20
# Our solvers watch their own clock, so they are killed only when something is badly wrong. A
# user's part may hang, and gets less.
LATE_SECONDS = 120
LATE_SECONDS_WITH_CUSTOM_PARTS = 3
# The slowest of the modules that jobs import when they first run.
_SLOW_MODULES = ("aco.colony", "aco.local.improver", "cp.graph_engine", "cp.search.repairs")

# Tasks come instance by instance, so a child need keep only its latest guide.
_cached_guide = lru_cache(maxsize=1)(guide_for)
# A process's first search takes some milliseconds more, which would be all of an easy run.
_warm_the_ants = lru_cache(rehearsals.ants)


def _report(result: Result, run: Run) -> None:
    """Hands a solver's result to the run, with the improvements that led to it."""
    failures = result.details.get("failures")
    if failures:
        raise RunFailure(failures[0])
    gains = [event for event in result.history if event.kind == "cost"]
    earlier = [event for event in gains if event.cost > result.cost]
    for event in earlier:
        run.report(event.seconds, event.cost, None)
    reached = [event.seconds for event in gains if event.cost <= result.cost]
    run.offer(result.line, min(reached, default=result.seconds))
    colony = result.details.get("colony", {})
    run.facts["lower_bound"] = result.lower_bound
    for name in ("best_cycle", "cycles", "insertions"):
        run.facts[name] = colony.get(name)


@dataclass
class ColonyEntry(Entry):
    """A variant. Its name may also tell its settings."""

    name: str
    variant: aco.Variant

    def __post_init__(self) -> None:
        is_custom = self.variant.has_custom_parts
        self.late_seconds = LATE_SECONDS_WITH_CUSTOM_PARTS if is_custom else LATE_SECONDS

    @property
    def parameters(self) -> dict[str, Any]:
        return as_json(self.variant.parameters)

    @cached_property
    def code(self) -> str | None:
        ours = aco.VARIANTS.get(self.variant.name)
        if ours and list(map(type, ours.owners)) == list(map(type, self.variant.owners)):
            return None
        return digest_of(self.variant)

    def obstacle(self, instance: Instance) -> str | None:
        return self.variant.obstacle(instance)

    def kernels(self, instance: Instance) -> list[str]:
        return kernels_for(self.variant, instance)

    def prepare(self, instance: Instance, seconds: float) -> None:
        if "ants" in self.kernels(instance):
            _warm_the_ants()
        self._guide = None
        if self.variant.needs_guide:
            seconds = max(seconds, GUIDE_SECONDS)
            self._guide = _cached_guide(instance, seconds, self.variant.needs_chart)

    def run(self, run: Run) -> None:
        result = aco.search(
            run.instance,
            self.variant,
            run.seed,
            time_limit=run.seconds,
            guide=self._guide,
            workers=1,
        )
        _report(result, run)
        run.facts["cycles"] = run.facts["cycles"] or 0


@dataclass
class HybridEntry(Entry):
    """`hybrid.solve` on one core, with any of its keywords as `settings`."""

    name: str
    settings: dict[str, Any] = field(default_factory=dict)
    late_seconds: float = LATE_SECONDS

    @property
    def parameters(self) -> dict[str, Any]:
        return self.settings

    def kernels(self, instance: Instance) -> list[str]:
        has_class_colonies = "local-search" in self.settings.get("without", ())
        return hybrid_groups(instance) + (["ants"] if has_class_colonies else [])

    def prepare(self, instance: Instance, seconds: float) -> None:
        for name in _SLOW_MODULES:
            import_module(name)

    def run(self, run: Run) -> None:
        result = hybrid.solve(run.instance, run.seconds, seed=run.seed, workers=1, **self.settings)
        _report(result, run)


class ProofEntry(Entry):
    """The exact side, which finds each instance's optimum."""

    name = PROOF
    late_seconds = LATE_SECONDS

    def kernels(self, instance: Instance) -> list[str]:
        return exact_groups(instance)

    def run(self, run: Run) -> None:
        _report(cp.prove(run.instance, run.seconds, seed=run.seed, workers=1), run)
