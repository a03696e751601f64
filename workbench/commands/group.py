"""The list of commands."""

import click

from carseq import __version__
from workbench.commands import solving, tools


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="carseq")
def carseq() -> None:
    """Sequence a day's cars so that no station is overloaded, and prove how good the sequence is.

    An INSTANCE is a name (see `list`), a file, or a ROADEF 2005 folder. Try: carseq hybrid demo
    """


carseq.add_command(solving.hybrid)
carseq.add_command(solving.prove)
carseq.add_command(solving.aco)
carseq.add_command(solving.repair)
carseq.add_command(solving.replan)
carseq.add_command(solving.front)
carseq.add_command(solving.what_if)
carseq.add_command(tools.check)
carseq.add_command(tools.validate)
carseq.add_command(tools.report)
carseq.add_command(tools.list_command)
carseq.add_command(tools.info)
carseq.add_command(tools.generate)
carseq.add_command(tools.example)
carseq.add_command(tools.convert)
carseq.add_command(tools.serve)
