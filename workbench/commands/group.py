"""The list of commands."""

import click

from carseq import __version__
from workbench.commands import solving, tools


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="carseq")
def carseq() -> None:
    """Order a day's cars so that no station is overloaded, and prove how good the order is.

    An INSTANCE is a name (see `list`), a file, or a ROADEF 2005 folder. Try: carseq hybrid demo
    """


for _command in (
    *(solving.hybrid, solving.prove, solving.aco, solving.repair, solving.replan),
    *(solving.front, solving.what_if, tools.check, tools.validate, tools.report),
    *(tools.list_command, tools.info, tools.generate, tools.example, tools.convert, tools.serve),
):
    carseq.add_command(_command)
