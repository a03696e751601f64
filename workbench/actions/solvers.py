"""The commands that give one result: `hybrid`, `prove`, `aco`, `repair` and `replan`.

Each picks its solver and the groups of kernels that it needs, and returns the exit status.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import cp
import hybrid
from carseq import InputError, Instance, Result
from workbench.actions.solver_run import run_solver
from workbench.compilation import deferring_groups, exact_groups, mending_groups, restricted_groups
from workbench.inputs import Input, Inputs


def run_hybrid(name: str, inputs: Inputs, start: Path | None, **flags: Any) -> int:
    """Searches and proves at once."""
    source = inputs.open(name, start)
    return run_solver(hybrid.solve, _hybrid_kernels(source, flags), source, **flags)


def _hybrid_kernels(source: Input, flags: dict[str, Any]) -> list[str]:
    kernels = restricted_groups(source.instance, flags, has_start=bool(source.plan))
    if flags["defer"]:
        return kernels + deferring_groups(source.instance)
    return kernels


def run_prove(name: str, inputs: Inputs, start: Path | None, **flags: Any) -> int:
    """Proves with the exact side alone if an engine is named or the problem is plain, and otherwise
    with local search beside it."""
    source = inputs.open(name, start)
    if flags["engine"] != "auto":
        return run_solver(cp.prove, [], source, **flags)
    if _is_plain(source.instance, flags):
        return run_solver(cp.prove, exact_groups(source.instance), source, **flags)
    return run_solver(_prove_with_search, _hybrid_kernels(source, flags), source, **flags)


def _is_plain(instance: Instance, flags: dict[str, Any]) -> bool:
    """Whether there is one objective, no rule or backlog, and no restriction but frozen cars."""
    if instance.has_rules or instance.backlog or len(instance.objectives) > 1:
        return False
    if flags["pins"] or flags["defer"]:
        return False
    return flags["max_shift"] is None and flags["max_moves"] is None


def _prove_with_search(instance: Instance, engine: str, **arguments: Any) -> Result:
    """The hybrid without its colonies. Unless the problem is plain, the exact side alone is slow to
    find the plan that meets its bounds."""
    return replace(hybrid.solve(instance, without=["colonies"], **arguments), solver="prove")


def run_aco(
    name: str, inputs: Inputs, variant: str, parameters: dict[str, float], **flags: Any
) -> int:
    """Runs the colony `variant`, with any of its `parameters` changed."""
    # The colonies are slow to import, and the other commands do not need them here.
    from aco.solving import require_heeded
    from aco.variants import resolve
    from workbench.colonies import kernels_for, run_colony

    require_heeded(flags)
    colony = resolve(variant).with_parameters(**parameters)
    source = inputs.open(name, flags.pop("start"))
    obstacle = colony.obstacle(source.instance)
    if obstacle:
        raise InputError(obstacle)
    kernels = kernels_for(colony, source.instance)
    return run_solver(run_colony, kernels, source, variant=colony, **flags)


def run_repair(name: str, file: Path, inputs: Inputs, start: Path | None, **flags: Any) -> int:
    """Improves the sequence in `file` with CP-SAT."""
    if start:
        raise InputError("repair starts from FILE, so it takes no --start")

    def solver(instance: Instance, start: list, **arguments: Any) -> Result:
        return cp.repair(instance, start, **arguments)

    source = inputs.open(name, file)
    kernels = exact_groups(source.instance)
    if not flags["defer"]:
        kernels = [group for group in kernels if group != "beam"]
    return run_solver(solver, kernels, source, resumes=False, **flags)


def run_replan(name: str, plan: Path, inputs: Inputs, **flags: Any) -> int:
    """Mends the `plan` that was handed out, in few moves."""

    def solver(instance: Instance, start: list, **arguments: Any) -> Result:
        return hybrid.replan(instance, start, **arguments)

    source = inputs.open(name, plan)
    kernels = mending_groups(source.instance)
    return run_solver(solver, kernels, source, resumes=False, fallback_solver=solver, **flags)
