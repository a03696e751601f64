"""Flags that several commands share."""

import math
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

from aco.variants import VARIANTS
from carseq import InputError
from carseq.errors import quoted
from carseq.formats.settings import Settings
from carseq.model import RULES
from workbench.inputs import Inputs

Command = Callable[..., Any]
FILE = click.Path(path_type=Path, readable=False)


class Seconds(click.FloatRange):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        seconds = super().convert(value, param, ctx)
        return self.fail("nan is no time", param, ctx) if math.isnan(seconds) else seconds


def stacked(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


json_flag = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
quiet_flag = click.option("--quiet", "-q", is_flag=True, help="No progress, and a short answer.")
seed_option = click.option(
    "--seed", type=click.IntRange(0, 2**62), default=0, show_default=True, help="The random seed."
)
workers_option = click.option(
    "--workers", type=click.IntRange(1, 1024), help="Cores to use.  [default: all]"
)


def time_option(meaning: str, default: float = 60) -> Callable[[Command], Command]:
    return click.option(
        "--time",
        "seconds",
        type=Seconds(0),
        default=default,
        metavar="SECONDS",
        show_default=True,
        help=meaning,
    )


def assignments(flag: str, texts: tuple[str, ...]) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.rpartition("="))
        if not (name and equals and value) or name in found:
            raise InputError(f"{flag} takes NAME=VALUE, once for each name, not {quoted(text)}")
        found[name] = value
    return found


def input_options(command: Command) -> Command:
    """Adds the flags for reading an instance, and passes them on as `inputs`."""

    @stacked(
        click.option(
            "--objective",
            "rule",
            type=click.Choice(RULES),
            help="The counting rule.  [default: windows, or renault for a plant]",
        ),
        click.option("--member", metavar="NAME", help="Which instance of a collection."),
        click.option(
            "--encoding", metavar="NAME", help="The code page of text that is not Unicode."
        ),
        click.option(
            "--ratio", "ratios", multiple=True, metavar="OPTION=Q/P", help="An option's ratio."
        ),
        click.option(
            "--ratios", "ratios_file", type=FILE, help="A file with an order book's ratios."
        ),
        click.option(
            "--priority", "priorities", multiple=True, metavar="OPTION=LEVEL", help="high or low."
        ),
        click.option(
            "--batch-limit", type=click.IntRange(1), help="The longest run of one colour."
        ),
        click.option("--objectives", metavar="LIST", help="By rank, such as high,colour,low."),
        click.option(
            "--previous", "--yesterday", type=FILE, help="Yesterday's last cars, in build order."
        ),
        click.option("--id-column", metavar="NAME", help="An order book's column of ids."),
        click.option("--colour-column", metavar="NAME", help="Its column of colours, or none."),
        click.option(
            "--ignore", multiple=True, metavar="COLUMN", help="A column of marks that is no option."
        ),
    )
    @wraps(command)
    def with_inputs(**flags: Any) -> Any:
        settings = {name: flags.pop(name) for name in Settings.__dataclass_fields__}
        settings["ratios"] = assignments("--ratio", settings["ratios"])
        settings["priorities"] = assignments("--priority", settings["priorities"])
        settings["objectives"] = settings["objectives"].split(",") if settings["objectives"] else ()
        return command(inputs=Inputs(settings), **flags)

    return with_inputs


def colony_options(command: Command) -> Command:
    """Adds a flag for each parameter of any variant, and passes those given on as `parameters`."""
    specs = {s.name: s for v in VARIANTS.values() for owner in v.owners for s in owner.specs()}

    @stacked(
        *(
            click.option(
                f"--{name.replace('_', '-')}",
                type=type(spec.default),
                help=f"Colony: {spec.metadata['meaning']}.",
            )
            for name, spec in specs.items()
        )
    )
    @wraps(command)
    def with_parameters(**flags: Any) -> Any:
        given = {name: value for name in specs if (value := flags.pop(name)) is not None}
        return command(parameters=given, **flags)

    return with_parameters
