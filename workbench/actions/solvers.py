"""`hybrid`, `prove`, `aco`, `repair` and `replan`."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import cp
import hybrid
from carseq import InputError, Instance, Result
from carseq.errors import located
from workbench.actions.solver_run import run_solver
from workbench.compilation import deferring_groups, exact_groups, hybrid_groups
from workbench.inputs import Inputs, require_fit


def run_hybrid(name: str, inputs: Inputs, start: Path | None, **flags: Any) -> int:
    source = inputs.open(name, start)
    instance, has_shift_limit = source.instance, flags["max_shift"] is not None
    kernels = (
        deferring_groups(instance) if flags["defer"] else hybrid_groups(instance, has_shift_limit)
    )
    kernels += ["mending"] * (
        "walk" not in kernels and bool(start or flags["freeze"] or has_shift_limit)
    )
    return run_solver(hybrid.solve, kernels, source, **flags)


def run_prove(name: str, inputs: Inputs, start: Path | None, **flags: Any) -> int:
    source = inputs.open(name, start)
    instance = source.instance
    if flags["engine"] == "auto" and (
        instance.has_rules or instance.backlog or len(instance.objectives) > 1
    ):
        return run_solver(_prove_with_search, hybrid_groups(instance), source, **flags)
    return run_solver(
        cp.prove, exact_groups(instance) * (flags["engine"] == "auto"), source, **flags
    )


def _prove_with_search(instance: Instance, engine: str, **arguments: Any) -> Result:
    """A later objective's bound assumes the best plan's earlier values, so it needs a good plan."""
    return replace(hybrid.solve(instance, without=["colonies"], **arguments), solver="prove")


def run_aco(
    name: str, inputs: Inputs, variant: str, parameters: dict[str, float], **flags: Any
) -> int:
    from aco.variants import resolve  # The other commands need no colony.
    from workbench.colonies import kernels_for, run_colony

    colony, source = (
        resolve(variant).with_parameters(**parameters),
        inputs.open(name, flags.pop("start")),
    )
    if obstacle := colony.obstacle(source.instance):
        raise InputError(obstacle)
    return run_solver(
        run_colony, kernels_for(colony, source.instance), source, variant=colony, **flags
    )


def run_repair(name: str, file: Path, inputs: Inputs, start: Path | None, **flags: Any) -> int:
    if start:
        raise InputError("repair starts from FILE, so it takes no --start")

    def solver(instance: Instance, start: list, **arguments: Any) -> Result:
        return cp.repair(instance, start, **arguments)

    source = inputs.open(name, file)
    kernels = [name for name in exact_groups(source.instance) if name != "beam"]
    return run_solver(solver, kernels, source, resumes=False, **flags)


def run_replan(name: str, plan: Path, inputs: Inputs, pins: dict[str, str], **flags: Any) -> int:
    source = inputs.open(name, plan)
    assert source.claim
    old_plan = source.claim.sequence
    with located(plan):
        require_fit(source.instance, old_plan, expects_changes=True)
    limits = {key: flags.pop(key) for key in ("worth", "max_moves", "freeze", "max_shift")}
    limits["pins"] = {car: int(at) if at.isdecimal() else at for car, at in pins.items()}

    def solver(instance: Instance, start: None = None, **arguments: Any) -> Result:
        return hybrid.replan(instance, old_plan, **limits, **arguments)

    at_once = partial(solver, source.instance, time_limit=0)
    return run_solver(
        solver, ["bounds", "mending"], replace(source, claim=None), first_answer=at_once, **flags
    )
