"""The arguments and flags of the commands that check, compare, describe and write.

Their docstrings are their help.
"""

from typing import Any

import click

from carseq.formats.output import TARGETS
from workbench.commands.colony_flags import WithColonies
from workbench.flags import (
    FILE,
    Seconds,
    input_options,
    json_flag,
    past_options,
    quiet_flag,
    seed_option,
    time_option,
    workers_option,
)


@click.command()
@click.argument("name", metavar="INSTANCE")
@click.argument("file", type=FILE)
@time_option("For searching again where a claim has no certificate.", default=10)
@click.option("--strict", is_flag=True, help="Fail if a claim is left not verified.")
@click.option("--start", type=FILE, help="An earlier plan, to set beside this one.")
@past_options
@click.option(
    "--out", "-o", type=FILE, multiple=True, help="Save it as a plan (.csv, .xlsx) or page (.html)."
)
@json_flag
@quiet_flag
@input_options
def check(**flags: Any) -> int:
    """Rescore the sequence or result in FILE, and verify what it claims.

    The exit status is 1 if a claim fails.
    """
    from workbench.actions.check import run_check

    return run_check(**flags)


@click.command(cls=WithColonies)
@click.argument("names", metavar="INSTANCE_OR_SET...", nargs=-1, required=True)
@click.option(
    "--variant",
    "variants",
    multiple=True,
    default=["aco-3d"],
    show_default=True,
    metavar="V",
    help="A colony, or hybrid. Repeat it, or use commas.",
)
@click.option(
    "--runs",
    type=click.IntRange(1, 100_000),
    default=10,
    show_default=True,
    metavar="K",
    help="Seeds for each instance and variant.",
)
@time_option("The time limit of each run.")
@click.option(
    "--prove-time",
    type=Seconds(0),
    default=60,
    metavar="SECONDS",
    show_default=True,
    help="That of each proof.",
)
@seed_option
@workers_option
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option("--log", "log_path", type=FILE, help="Keep each run here, and resume from it.")
@click.option(
    "--out",
    "-o",
    type=FILE,
    multiple=True,
    help="Save the table: .json, .csv, .xlsx, .html, .png or .svg.",
)
@json_flag
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")
@quiet_flag
@input_options
def validate(**flags: Any) -> int:
    """Run variants over instances or sets, and compare them with proven optima.

    If it is stopped, the same command resumes. The exit status is 1 if a cost is below a bound.
    """
    from workbench.actions.validate import run_validate

    return run_validate(**flags)


@click.command()
@click.argument("file", type=FILE)
@click.option(
    "--out",
    "-o",
    type=FILE,
    help="A .html page, or a .png or .svg picture.  [default: FILE's name with .html]",
)
def report(**flags: Any) -> None:
    """Draw a saved result, front or what-if, or the JSON of `validate`, as one self-contained
    page."""
    from workbench.actions.report import run_report

    run_report(**flags)


@click.command("list")
@click.argument("name", metavar="[SET_OR_FILE]", required=False)
@json_flag
def list_command(**flags: Any) -> None:
    """List the named instances, one set of them, or the members of a collection."""
    from workbench.actions.list_and_info import run_list

    run_list(**flags)


@click.command()
@click.argument("name", metavar="INSTANCE")
@json_flag
@input_options
def info(**flags: Any) -> None:
    """Describe an instance, with each option's utilisation."""
    from workbench.actions.list_and_info import run_info

    run_info(**flags)


@click.command()
@click.option("--cars", type=int, default=200, show_default=True, help="How many cars.")
@click.option("--options", type=int, help="How many   [default: one per ratio]")
@click.option("--ratios", metavar="LIST", help="Such as 1/2,2/3.  [default: CSPLib's five]")
@click.option(
    "--utilisation",
    "--utilization",
    type=float,
    default=0.9,
    show_default=True,
    help="Each station's load.",
)
@click.option("--classes", type=int, default=20, show_default=True, help="How many classes.")
@seed_option
@click.option("--out", "-o", type=FILE, help="Where to save it.  [default: print CSPLib text]")
def generate(**flags: Any) -> None:
    """Make a random instance; a seed always gives the same one."""
    from workbench.actions.generate_and_convert import run_generate

    run_generate(**flags)


@click.command()
@click.argument("folder", type=FILE)
def example(**flags: Any) -> None:
    """Write a small made-up week to start from, and its second morning."""
    from workbench.actions.generate_and_convert import run_example

    run_example(**flags)


@click.command()
@click.argument("name", metavar="INSTANCE")
@click.argument("file", type=FILE, required=False)
@click.option("--out", "-o", type=FILE, help="The same as FILE.")
@click.option(
    "--to",
    type=click.Choice(sorted(set(TARGETS.values()))),
    help="The format.  [default: by extension]",
)
@click.option("--lossy", is_flag=True, help="Drop what the format cannot hold.")
@input_options
def convert(**flags: Any) -> None:
    """Write an instance as CSPLib text (.txt), .dzn, an order book (.csv, .xlsx) or .json."""
    from workbench.actions.generate_and_convert import run_convert

    run_convert(**flags)


@click.command()
@click.argument("name", metavar="[BOOK]", required=False)
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="[default: any free one]")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@workers_option
@input_options
def serve(**flags: Any) -> int:
    """Open a page on this machine, on which a planner does the whole job."""
    from workbench.actions.serve import run_serve

    return run_serve(**flags)
