"""The arguments and flags of the commands that run a solver. Their docstrings are their help."""

import re
from collections.abc import Callable
from typing import Any

import click

from carseq.restrictions.moves import DEFAULT_WORTH
from cp.choices import DEFAULT_MEMORY_MB, ENGINES
from hybrid.choices import METHODS, SWITCHES
from workbench.commands.colony_flags import WithColonies
from workbench.flags import (
    FILE,
    Command,
    assignments,
    input_options,
    json_flag,
    past_options,
    quiet_flag,
    seed_option,
    stacked,
    time_option,
    workers_option,
)

repeatable_flag = click.option(
    "--repeatable", is_flag=True, help="The same answer each time: --time is in counted work."
)
instance_argument = click.argument("name", metavar="INSTANCE")


def _pins(context: click.Context, flag: click.Parameter, texts: tuple[str, ...]) -> dict[str, Any]:
    """Reads each --pin. A place is a position if it is a number, and otherwise a day or a shift."""
    places = assignments("--pin", texts)
    return {car: int(place) if place.isdecimal() else place for car, place in places.items()}


def _frozen(context: click.Context, flag: click.Parameter, text: str) -> int | str:
    """Reads --freeze, which is a number of cars, or else a day, a shift or a time."""
    if re.fullmatch(r"\s*[-+]?\d+\s*", text):
        return click.IntRange(0).convert(int(text), flag, context)
    return text


def restriction_options(can_heed_all: bool = True) -> Callable[[Command], Command]:
    """The flags that restrict an answer, those of the past among them.

    A command that heeds only frozen cars still takes the other flags, hidden, so that it can say
    why it refuses them.
    """
    count: dict[str, Any] = {"type": click.IntRange(0), "metavar": "K"}
    hidden = not can_heed_all
    return stacked(
        past_options,
        click.option(
            "--freeze",
            default="0",
            metavar="K|WHEN",
            callback=_frozen,
            help="Keep the first K cars in place, or those of a shift or day.",
        ),
        click.option(
            "--pin",
            "pins",
            multiple=True,
            metavar="ID=PLACE",
            callback=_pins,
            hidden=hidden,
            help="Hold an order to a position, day or shift, or to the backlog.",
        ),
        click.option(
            "--max-shift", hidden=hidden, help="Move no car of the start further.", **count
        ),
        click.option("--max-moves", hidden=hidden, help="The best plan within K moves.", **count),
    )


def defer_option(hidden: bool = False) -> Callable[[Command], Command]:
    """The flag --defer. A command that only takes it to say why it refuses it keeps it `hidden`."""
    return click.option(
        "--defer",
        type=click.IntRange(0),
        default=0,
        metavar="K",
        hidden=hidden,
        help="Leave out up to K orders, if that helps.",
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
start_option = click.option("--start", type=FILE, help="A sequence or result to start from.")


def solving_options(default_seconds: float = 60) -> Callable[[Command], Command]:
    """The flags that every command with a solver takes."""
    return stacked(
        time_option("The time limit, reading included.", default_seconds),
        seed_option,
        workers_option,
        click.option(
            "--out",
            "-o",
            type=FILE,
            multiple=True,
            help="Save the answer: .json, .txt, .csv, .xlsx, .html, .png or .svg.",
        ),
        json_flag,
        quiet_flag,
        input_options,
    )


@click.command()
@instance_argument
@start_option
@restriction_options()
@defer_option()
@memory_option
@click.option(
    "--without", type=click.Choice(SWITCHES), multiple=True, help="Leave out a job or an exchange."
)
@repeatable_flag
@solving_options()
def hybrid(**flags: Any) -> int:
    """Search and prove at once: the command for any instance."""
    from workbench.actions.solvers import run_hybrid

    return run_hybrid(**flags)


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
@restriction_options()
@defer_option()
@memory_option
@repeatable_flag
@solving_options()
def prove(**flags: Any) -> int:
    """Is zero conflicts possible, and what is the minimum?"""
    from workbench.actions.solvers import run_prove

    return run_prove(**flags)


@click.command(cls=WithColonies)
@instance_argument
@click.option("--variant", default="aco-3d", show_default=True, metavar="V", help="The colony.")
@click.option(
    "--runs",
    type=click.IntRange(1, 100_000),
    default=1,
    metavar="K",
    help="Run K seeds; they share the time.",
)
@start_option
@restriction_options(can_heed_all=False)
@defer_option(hidden=True)
@solving_options()
def aco(**flags: Any) -> int:
    """Run one ant colony."""
    from workbench.actions.solvers import run_aco

    return run_aco(**flags)


@click.command()
@instance_argument
@click.argument("file", type=FILE)
@click.option("--start", type=FILE, hidden=True)
@restriction_options()
@defer_option()
@memory_option
@repeatable_flag
@solving_options()
def repair(**flags: Any) -> int:
    """Improve the sequence in FILE with CP-SAT; it never gets worse."""
    from workbench.actions.solvers import run_repair

    return run_repair(**flags)


@click.command()
@click.argument("name", metavar="BOOK")
@click.argument("plan", type=FILE)
@click.option(
    "--worth",
    type=click.IntRange(0, 10**6),
    metavar="MOVES",
    help=f"What a unit of the leading objective is worth.  [default: {DEFAULT_WORTH}]",
)
@restriction_options()
@defer_option()
@memory_option
@repeatable_flag
@solving_options(default_seconds=10)
def replan(**flags: Any) -> int:
    """Mend the PLAN that was handed out for today's BOOK, in few moves."""
    from workbench.actions.solvers import run_replan

    return run_replan(**flags)


@click.command()
@instance_argument
@click.option("--between", metavar="A,B", help="Such as high,colour.  [default: the two leading]")
@click.option("--keep", metavar="OBJECTIVE", help="Hold the third objective at its best.")
@click.option(
    "--method",
    type=click.Choice(METHODS),
    default="sweep",
    show_default=True,
    help="ants is a colony with a trail for each objective.",
)
@click.option(
    "--start", type=FILE, help="A plan, or a saved front to go on or take a --point from."
)
@restriction_options()
@click.option("--point", type=click.IntRange(1), metavar="N", help="Give this point as a plan.")
@memory_option
@repeatable_flag
@solving_options()
def front(**flags: Any) -> int:
    """Show the trade-offs between two objectives.

    --out saves them all as .json, .html, .png or .svg; a plan's formats take the compromise.
    """
    from workbench.actions.front import run_front

    return run_front(**flags)


@click.command("what-if")
@instance_argument
@start_option
@restriction_options()
@memory_option
@repeatable_flag
@solving_options(default_seconds=30)
def what_if(**flags: Any) -> int:
    """Say what would remove the conflicts: orders to defer, or limits to loosen.

    --out saves the answer as .json, .html, .png or .svg; a plan's formats take the shorter line.
    """
    from workbench.actions.what_if import run_what_if

    return run_what_if(**flags)
