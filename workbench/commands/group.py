"""The list of commands."""

import click

from carseq import __version__
from workbench.commands import (
    check,
    front,
    generate_and_convert,
    list_and_info,
    report,
    solvers,
    validate,
    what_if,
)


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="carseq")
def carseq() -> None:
    """Order a day's cars so that no station is overloaded, and prove how good the order is.

    An INSTANCE is a name (see `list`), a file, or a ROADEF 2005 folder. Try: carseq hybrid demo
    """


for _command in (
    solvers.hybrid_command,
    solvers.prove,
    solvers.aco_command,
    solvers.repair,
    solvers.replan,
    front.front_command,
    what_if.what_if_command,
    check.check,
    validate.validate,
    report.report,
    list_and_info.list_command,
    list_and_info.info,
    generate_and_convert.generate,
    generate_and_convert.example,
    generate_and_convert.convert,
):
    carseq.add_command(_command)
