"""The two consoles, and users' text made safe for them."""

import re
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def console(stderr: bool = False) -> Console:
    """Markup is off, so that no name is ever taken for a style."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def safe(text: object) -> str:
    """Control characters are shown as escapes, not obeyed."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), str(text))


def say(text: object = "", style: str = "", stderr: bool = False) -> None:
    out = console(stderr)
    out.print(Text(safe(text), style), soft_wrap=not out.is_terminal)


def complain(level: str, message: object) -> None:
    line = Text.assemble(
        (f"{level}: ", "bold red" if level == "error" else "yellow"), safe(message)
    )
    console(stderr=True).print(line, soft_wrap=True)


def show_table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], left: Sequence[int] = (0,)
) -> None:
    """`left` lists the columns of text; the others hold numbers."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, header in enumerate(headers):
        table.add_column(header, justify="left" if column in left else "right", overflow="fold")
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else Text(safe(cell)) for cell in row))
    out = console()
    if not out.is_terminal:
        out.width = max(out.width, 160)  # a file or a pipe has no edge to wrap at
    out.print(table)
