"""The arguments and flags of the commands that check, compare, describe and write.

Their docstrings are their help.
"""

from typing import Any

import click

from carseq.formats.output import MODEL_TARGETS, TARGETS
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

_TARGET_HELP = "How far above the best known cost the target of the times lies, as 2 or 5%."
_figure_option = click.option(
    "--figure",
    type=click.Choice(["gaps", "curves", "times", "profile", "ranks"]),
    help="What a picture shows.  [default: what its name ends with, else gaps; in a PDF all]",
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
    metavar="V",
    help="A colony, hybrid, or your own module:function; with any settings, as aco-3d:alpha=2. "
    "Repeat it, or use commas.  [default: aco-3d]",
)
@click.option(
    "--command",
    "commands",
    multiple=True,
    metavar="[NAME=]LINE",
    help="An outside program, with {instance}, {seed}, {time} and {out} in its line.",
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
@click.option("--equal-time", is_flag=True, help="Lift the colonies' usual cycle limit.")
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
@click.option("--retry-failed", is_flag=True, help="Do again the runs that the log has as failed.")
@click.option("--redo", multiple=True, metavar="ENTRY", help="Do all of this entry's runs again.")
@click.option("--target", default="0", metavar="COST", help=_TARGET_HELP + "  [default: 0]")
@_figure_option
@click.option(
    "--out",
    "-o",
    type=FILE,
    multiple=True,
    help="Tables (.json, .csv, .xlsx, .tex), the page (.html), or a figure (.svg, .pdf, .png).",
)
@json_flag
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")
@quiet_flag
@input_options
def validate(**flags: Any) -> int:
    """Run our algorithms and yours over instances or sets, and compare them with proven optima.

    If it is stopped, the same command resumes. The exit status is 1 if a run fails, or a cost is
    below a bound.
    """
    from workbench.actions.validate import run_validate

    return run_validate(**flags)


@click.command()
@click.argument("file", type=FILE)
@click.option(
    "--out",
    "-o",
    type=FILE,
    multiple=True,
    help="A .html page, or a .png or .svg picture; of a validation, all that validate saves.  "
    "[default: FILE's name with .html]",
)
@click.option("--target", metavar="COST", help=_TARGET_HELP)
@_figure_option
def report(**flags: Any) -> None:
    """Draw a saved result, front or what-if, or the JSON or the log of `validate`, as one
    self-contained page."""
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
@click.option("--options", type=int, help="How many options.  [default: one per ratio]")
@click.option("--ratios", metavar="LIST", help="Such as 1/2,2/3.  [default: CSPLib's five]")
@click.option(
    "--utilisation",
    "--utilization",
    default="0.9",
    metavar="LIST",
    show_default=True,
    help="Each station's load. 0.8,0.9 makes a family; 0.9:0.8:0.7 gives each option its own.",
)
@click.option("--count", type=int, help="How many to make for each utilisation, as a family.")
@click.option("--planted", is_flag=True, help="Plant a sequence without a conflict.")
@click.option("--classes", type=int, default=20, show_default=True, help="How many classes.")
@seed_option
@click.option(
    "--out",
    "-o",
    type=FILE,
    help="A file; for a family, a .txt file or a folder.  [default: print CSPLib text]",
)
def generate(**flags: Any) -> None:
    """Make a random instance, or a family of them; a seed always gives the same one."""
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
    type=click.Choice(sorted({*TARGETS.values(), *MODEL_TARGETS.values()})),
    help="The format.  [default: by extension]",
)
@click.option("--lossy", is_flag=True, help="Drop what the format cannot hold.")
@input_options
def convert(**flags: Any) -> None:
    """Write an instance as CSPLib text (.txt), .dzn, an order book (.csv, .xlsx) or .json; or
    as a whole model for another solver: .lp, .mps, .mzn, .cnf or .wcnf."""
    from workbench.actions.generate_and_convert import run_convert

    run_convert(**flags)


@click.command()
@click.argument("name", metavar="[BOOK]", required=False)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=0,
    help="[default: the last one, or any free one]",
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@workers_option
@input_options
def serve(**flags: Any) -> int:
    """Open a page on this machine, on which a planner does the whole job."""
    from workbench.actions.serve import run_serve

    return run_serve(**flags)
