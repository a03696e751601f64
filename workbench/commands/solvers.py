"""`hybrid`, `prove`, `aco`, `repair` and `replan`."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

import aco
import cp
import hybrid
from aco.variants import resolve
from carseq import InputError, Instance, Result
from carseq.errors import located
from carseq.run.mending import DEFAULT_WORTH
from carseq.run.replanning import updated
from carseq.run.starts import all_cars
from cp.budget import DEFAULT_MEMORY_MB
from cp.solving import ENGINES
from hybrid.plan import SWITCHES
from workbench.colonies import kernels_for, run_colony
from workbench.commands.options import FILE, assignments, colony_options, stacked
from workbench.commands.solver_run import run_solver, solving_options, start_option
from workbench.compilation import hybrid_groups
from workbench.inputs import Inputs

instance_argument = click.argument("name", metavar="INSTANCE")
replanning_options = stacked(
    click.option(
        "--freeze",
        type=click.IntRange(0),
        default=0,
        metavar="K",
        help="Keep the first K cars in place.",
    ),
    click.option(
        "--max-shift", type=click.IntRange(0), metavar="K", help="Move no car of the start further."
    ),
)
memory_option = click.option(
    "--memory",
    "memory_mb",
    type=int,
    default=DEFAULT_MEMORY_MB,
    metavar="MB",
    show_default=True,
    help="The memory budget.",
)


@click.command("hybrid")
@instance_argument
@start_option
@replanning_options
@click.option(
    "--defer",
    type=click.IntRange(0),
    default=0,
    metavar="K",
    help="Leave out up to K orders, if that helps.",
)
@memory_option
@click.option(
    "--without", type=click.Choice(SWITCHES), multiple=True, help="Leave out a job or an exchange."
)
@solving_options()
def hybrid_command(name: str, inputs: Inputs, start: Path | None, **flags: Any) -> int:
    """Search and prove at once: the command for any instance."""
    source = inputs.open(name, start)
    kernels = hybrid_groups(source.instance, flags["max_shift"] is not None)
    kernels += ["mending"] * (
        "annealing" in kernels and bool(start or flags["freeze"] or flags["max_shift"] is not None)
    )
    return run_solver(hybrid.solve, kernels, source, **flags)


@click.command()
@instance_argument
@click.option(
    "--engine",
    type=click.Choice(ENGINES),
    default="auto",
    show_default=True,
    help="cpsat is the position model alone.",
)
@start_option
@memory_option
@solving_options()
def prove(name: str, inputs: Inputs, start: Path | None, **flags: Any) -> int:
    """Is zero conflicts possible, and what is the minimum?"""
    source = inputs.open(name, start)
    instance = source.instance
    if flags["engine"] == "auto" and (
        instance.has_rules or instance.backlog or len(instance.objectives) > 1
    ):
        return run_solver(_prove_with_search, hybrid_groups(instance), source, **flags)
    return run_solver(cp.prove, ["exact", "chart"] * (flags["engine"] == "auto"), source, **flags)


def _prove_with_search(instance: Instance, engine: str, **arguments: Any) -> Result:
    """A later objective's bound assumes the best plan's earlier values, so it needs a good plan."""
    return replace(hybrid.solve(instance, without=["colonies"], **arguments), solver="prove")


@click.command("aco")
@instance_argument
@click.option(
    "--variant",
    default="aco-3d",
    show_default=True,
    metavar="V",
    help=f"One of {', '.join(aco.VARIANTS)}.",
)
@click.option(
    "--runs",
    type=click.IntRange(1, 100_000),
    default=1,
    metavar="K",
    help="Run K seeds; they share the time.",
)
@start_option
@solving_options()
@colony_options
def aco_command(
    name: str, inputs: Inputs, variant: str, parameters: dict[str, float], **flags: Any
) -> int:
    """Run one ant colony."""
    colony, source = (
        resolve(variant).with_parameters(**parameters),
        inputs.open(name, flags.pop("start")),
    )
    if obstacle := colony.obstacle(source.instance):
        raise InputError(obstacle)
    return run_solver(
        run_colony, kernels_for(colony, source.instance), source, variant=colony, **flags
    )


@click.command()
@instance_argument
@click.argument("file", type=FILE)
@click.option("--start", type=FILE, hidden=True)
@replanning_options
@memory_option
@solving_options()
def repair(name: str, file: Path, inputs: Inputs, start: Path | None, **flags: Any) -> int:
    """Improve the sequence in FILE with CP-SAT; it never gets worse."""
    if start:
        raise InputError("repair starts from FILE, so it takes no --start")

    def solver(instance: Instance, start: list, **arguments: Any) -> Result:
        return cp.repair(instance, start, **arguments)

    return run_solver(solver, ("exact", "chart"), inputs.open(name, file), resumes=False, **flags)


@click.command()
@click.argument("name", metavar="BOOK")
@click.argument("plan", type=FILE)
@click.option(
    "--worth",
    type=click.IntRange(0, 10**6),
    metavar="MOVES",
    help=f"What a unit of the leading objective is worth.  [default: {DEFAULT_WORTH}]",
)
@click.option(
    "--max-moves", type=click.IntRange(0), metavar="K", help="The best plan within K moves."
)
@click.option(
    "--pin",
    "pins",
    multiple=True,
    metavar="ID=PLACE",
    help="Hold an order to a position, day or shift.",
)
@replanning_options
@memory_option
@solving_options(default_seconds=10)
def replan(name: str, plan: Path, inputs: Inputs, pins: tuple[str, ...], **flags: Any) -> int:
    """Mend the PLAN that was handed out for today's BOOK, in few moves."""
    source = inputs.open(name, plan)
    assert source.claim
    old_plan, places = source.claim.sequence, assignments("--pin", pins)
    with located(plan):
        all_cars(source.instance, updated(source.instance, old_plan, True).sequence)
    limits = {key: flags.pop(key) for key in ("worth", "max_moves", "freeze", "max_shift")}
    limits["pins"] = {car: int(at) if at.isdecimal() else at for car, at in places.items()}

    def solver(instance: Instance, start: None = None, **arguments: Any) -> Result:
        return hybrid.replan(instance, old_plan, **limits, **arguments)

    at_once = partial(solver, source.instance, time_limit=0)
    return run_solver(
        solver, ["exact", "mending"], replace(source, claim=None), first_answer=at_once, **flags
    )
