"""Prints to standard output and standard error, with users' text made safe for a terminal."""

import re
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

# A file or a pipe has no edge to wrap at, so a table may be this many characters wide there. If it
# is raised, long cells are folded less.
WIDTH_OFF_TERMINAL = 160
# These are the control characters but for the newline, the marks that turn the direction of text,
# and lone surrogates.
_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def console(stderr: bool = False) -> Console:
    """A console without markup, so that no name is ever taken for a style."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def safe(text: object) -> str:
    """The text with its control characters written as escapes, so that no terminal obeys them."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), str(text))


def say(text: object = "", style: str = "", stderr: bool = False) -> None:
    """Prints a line in one of rich's styles, such as "bold green"."""
    out = console(stderr)
    out.print(Text(safe(text), style), soft_wrap=not out.is_terminal)


def complain(level: str, message: object) -> None:
    """Prints a message on standard error. The `level` is "error" or "warning"."""
    style = "bold red" if level == "error" else "yellow"
    line = Text.assemble((f"{level}: ", style), safe(message))
    console(stderr=True).print(line, soft_wrap=True)


def show_table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], left: Sequence[int] = (0,)
) -> None:
    """Prints a table. The columns in `left` hold text; the others hold numbers, aligned right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, header in enumerate(headers):
        table.add_column(header, justify="left" if column in left else "right", overflow="fold")
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else Text(safe(cell)) for cell in row))
    out = console()
    if not out.is_terminal:
        out.width = max(out.width, WIDTH_OFF_TERMINAL)
    out.print(table)
