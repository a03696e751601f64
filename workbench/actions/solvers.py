"""`hybrid`, `prove`, `aco`, `repair` and `replan`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import cp
import hybrid
from carseq import InputError, Instance, Result
from workbench.actions.solver_run import run_solver
from workbench.compilation import MENDING_GROUPS, deferring_groups, exact_groups, restricted_groups
from workbench.inputs import Input, Inputs


def run_hybrid(name: str, inputs: Inputs, start: Path | None, **flags: Any) -> int:
    source = inputs.open(name, start)
    return run_solver(hybrid.solve, _hybrid_kernels(source, flags), source, **flags)


def _hybrid_kernels(source: Input, flags: dict[str, Any]) -> list[str]:
    kernels = restricted_groups(source.instance, flags, has_start=bool(source.plan))
    return kernels + deferring_groups(source.instance) if flags["defer"] else kernels


def run_prove(name: str, inputs: Inputs, start: Path | None, **flags: Any) -> int:
    source = inputs.open(name, start)
    instance = source.instance
    if flags["engine"] != "auto":
        return run_solver(cp.prove, [], source, **flags)
    is_plain = not (instance.has_rules or instance.backlog) and len(instance.objectives) == 1
    limits = flags["max_shift"], flags["max_moves"]
    if is_plain and not (flags["pins"] or flags["defer"]) and limits == (None, None):
        return run_solver(cp.prove, exact_groups(instance), source, **flags)
    return run_solver(_prove_with_search, _hybrid_kernels(source, flags), source, **flags)


def _prove_with_search(instance: Instance, engine: str, **arguments: Any) -> Result:
    """Beyond a plain line, the exact side alone is slow to find the plan that meets its bounds."""
    return replace(hybrid.solve(instance, without=["colonies"], **arguments), solver="prove")


def run_aco(
    name: str, inputs: Inputs, variant: str, parameters: dict[str, float], **flags: Any
) -> int:
    # The other commands need no colony.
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
    if start:
        raise InputError("repair starts from FILE, so it takes no --start")

    def solver(instance: Instance, start: list, **arguments: Any) -> Result:
        return cp.repair(instance, start, **arguments)

    source = inputs.open(name, file)
    kernels = [name for name in exact_groups(source.instance) if name != "beam" or flags["defer"]]
    return run_solver(solver, kernels, source, resumes=False, **flags)


def run_replan(name: str, plan: Path, inputs: Inputs, **flags: Any) -> int:
    def solver(instance: Instance, start: list, **arguments: Any) -> Result:
        return hybrid.replan(instance, start, **arguments)

    source = inputs.open(name, plan)
    return run_solver(solver, MENDING_GROUPS, source, resumes=False, at_once=solver, **flags)
