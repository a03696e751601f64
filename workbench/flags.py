"""Flags that several commands share."""

import math
import re
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

from carseq import InputError
from carseq.errors import quoted
from carseq.formats.settings import USE_OR_SKIP, Settings
from carseq.rules.counting import COUNTING_RULES
from carseq.values.hints import DATE_ORDERS, DECIMAL_MARKS

Command = Callable[..., Any]
FILE = click.Path(path_type=Path, readable=False)


class Seconds(click.FloatRange):
    """A range of seconds that refuses "nan", which click's own range lets through."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        seconds = super().convert(value, param, ctx)
        if math.isnan(seconds):
            self.fail("nan is no time", param, ctx)
        return seconds


def stacked(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """One decorator that does what these would do if they were written one above the other."""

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
    """The flag --time, with `meaning` as its help."""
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
    """Reads the texts of a repeated flag, each of the form NAME=VALUE."""
    found: dict[str, str] = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.rpartition("="))
        if not (name and equals and value) or name in found:
            raise InputError(f"{flag} takes NAME=VALUE, once for each name, not {quoted(text)}")
        found[name] = value
    return found


def row_numbers(flag: str, texts: tuple[str, ...]) -> set[int]:
    """Reads the texts of a repeated flag, each a list of rows such as "7,12-14"."""
    numbers: set[int] = set()
    for text in texts:
        for part in text.split(","):
            match = re.fullmatch(r"\s*([0-9]{1,7})(?:-([0-9]{1,7}))?\s*", part)
            if not match:
                raise InputError(f"{flag} takes rows such as 7,12-14, not {quoted(part)}")
            first = int(match[1])
            last = int(match[2]) if match[2] else first
            numbers.update(range(first, last + 1))
    return numbers


def _named(flag: str, meaning: str, multiple: bool = False) -> Callable[[Command], Command]:
    return click.option(flag, metavar="NAME", help=meaning, multiple=multiple)


book_options = stacked(
    _named("--sheet", "An order book's sheet of orders."),
    _named("--ratios-sheet", "Its sheet of ratios, or none."),
    _named("--rules-sheet", "Its sheet of rules, or none."),
    _named("--shifts-sheet", "Its sheet of shifts, or none."),
    _named("--parts-sheet", "Its sheet of parts, or none."),
    _named("--changeovers-sheet", "A sheet with a changeover table.", multiple=True),
    _named("--ignore-sheet", "A sheet that is not to be read.", multiple=True),
    _named("--settings-sheet", "Its sheet of settings, or none."),
    _named("--previous-sheet", "Its sheet of yesterday's cars, or none."),
    click.option("--header-row", type=click.IntRange(1), help="The (last) row of its header."),
    _named("--id-column", "Its column of ids."),
    _named("--colour-column", "Its column of colours, or none."),
    _named("--quantity-column", "Its column of quantities, or none."),
    _named("--options-column", "A column that lists option codes.", multiple=True),
    _named("--earliest-column", "Its column of earliest positions or days, or none."),
    _named("--latest-column", "Its column of latest positions or days, or none."),
    _named("--date-column", "Its column of build dates, or none."),
    _named("--priority-column", "The ratios' column of priorities, or none."),
    _named("--position-column", "What orders a plan, a book or yesterday's cars, or none."),
    _named("--ignore", "A column that has no role.", multiple=True),
    click.option("--hidden-rows", type=click.Choice(USE_OR_SKIP), help="What to do with them."),
    click.option(
        "--cancelled-rows",
        type=click.Choice(USE_OR_SKIP),
        help="What to do with rows that are struck through, or say so.",
    ),
    click.option("--where", metavar="CONDITION", help="Keep only such rows: 'status = open'."),
    click.option("--yes-mark", multiple=True, metavar="[COLUMN=]MARK", help="A mark for yes."),
    click.option("--no-mark", multiple=True, metavar="[COLUMN=]MARK", help="A mark for no."),
    click.option("--skip-rows", multiple=True, metavar="LIST", help="Rows that are no orders."),
    click.option("--keep-rows", multiple=True, metavar="LIST", help="Rows that are orders."),
)


_instance_options = stacked(
    click.option(
        "--counting",
        "--objective",  # This is the flag's older name, which was released.
        "rule",
        type=click.Choice(COUNTING_RULES),
        help="The counting rule.  [default: windows, or renault for a plant]",
    ),
    click.option("--member", metavar="NAME", help="Which instance of a collection."),
    click.option("--encoding", metavar="NAME", help="The code page of text that is not Unicode."),
    click.option(
        "--ratio", "ratios", multiple=True, metavar="OPTION=Q/P", help="An option's ratio."
    ),
    click.option("--ratios", "ratios_file", type=FILE, help="A file with an order book's ratios."),
    click.option("--rules", type=FILE, help="A file with the plant's own rules."),
    click.option("--shifts", type=FILE, help="A file with the days and shifts of a week."),
    click.option("--parts", type=FILE, help="A file with the stock and deliveries of parts."),
    click.option(
        "--empty-places",
        metavar="K",
        help="How many places may stay empty, or any.  [default: any with parts, or else 0]",
    ),
    click.option(
        "--date-order",
        type=click.Choice(list(DATE_ORDERS)),
        help="Whether 02/03/2027 has the day or the month first, or 27/03/02 the year.",
    ),
    click.option(
        "--decimal-mark",
        type=click.Choice(DECIMAL_MARKS),
        help="What parts the decimals, where 1,250 could be a thousand.",
    ),
    click.option(
        "--time-zone",
        metavar="NAME",
        help="The plant's, such as Europe/Berlin or local, for times that have another.",
    ),
    click.option(
        "--priority",
        "priorities",
        multiple=True,
        metavar="NAME=LEVEL",
        help="Of an option, a rule or colour: high, low, or a level of your own.",
    ),
    click.option(
        "--weights",
        multiple=True,
        metavar="NAME=N,...",
        help="What a unit of an option, a rule or colour costs.",
    ),
    click.option("--changeovers", type=FILE, help="A file with a changeover table."),
    click.option("--batch-limit", type=click.IntRange(1), help="The longest run of one colour."),
    click.option(
        "--carry-batch", is_flag=True, help="Yesterday's last run counts towards that limit."
    ),
    click.option("--objectives", metavar="LIST", help="By rank, such as high,colour,low."),
    click.option(
        "--previous", "--yesterday", type=FILE, help="Yesterday's last cars, in build order."
    ),
)


past_options = stacked(
    click.option("--now", metavar="WHEN", help="The day, shift or time that the line has reached."),
    click.option("--built", type=FILE, help="The orders built since the plan was made, in turn."),
)


def input_options(command: Command) -> Command:
    """Adds the flags for reading an instance, and passes them on as `inputs`. Any `past_options`
    of the command go there too."""

    @_instance_options
    @book_options
    @wraps(command)
    def with_inputs(**flags: Any) -> Any:
        from workbench.inputs import Inputs

        settings = _take_settings(flags)
        past = flags.pop("now", None), flags.pop("built", None)
        return command(inputs=Inputs(settings, flags.get("quiet", False), *past), **flags)

    return with_inputs


def _take_settings(flags: dict[str, Any]) -> dict[str, Any]:
    """Takes the reader's settings out of `flags`, and parses those that click leaves as text."""
    settings = {name: flags.pop(name) for name in Settings.__dataclass_fields__}
    settings["ratios"] = assignments("--ratio", settings["ratios"])
    settings["priorities"] = assignments("--priority", settings["priorities"])
    settings["weights"] = _weights(settings["weights"])
    settings["objectives"] = settings["objectives"].split(",") if settings["objectives"] else ()
    settings["skip_rows"] = row_numbers("--skip-rows", settings["skip_rows"])
    settings["keep_rows"] = row_numbers("--keep-rows", settings["keep_rows"])
    return settings


def _weights(texts: tuple[str, ...]) -> dict[str, str]:
    pairs = [pair for text in texts for pair in split_assignments(text)]
    return assignments("--weights", tuple(pairs))


def split_assignments(text: str) -> list[str]:
    """The pairs in a text such as "roof=3,colour=2". A name may have a comma in it, so a comma or
    semicolon parts two pairs only after a digit."""
    return re.split(r"(?<=\d)\s*[,;]", text)
