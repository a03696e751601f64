"""An exception of a user's code as one line, which a table or a message has room for."""

import traceback
from pathlib import Path

from workbench.experiments.entries.digest import is_users_module

LONGEST_MESSAGE = 300  # characters


def in_one_line(error: BaseException) -> str:
    """Its type and its message, and the last line of the user's own that it passed through."""
    message = " ".join(str(error).split())[:LONGEST_MESSAGE]
    text = f"{type(error).__name__}: {message}" if message else type(error).__name__
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        is_the_childs_start = frame.f_code.co_filename == "<string>"
        if is_users_module(frame.f_globals.get("__name__")) and not is_the_childs_start:
            file = frame.f_globals.get("__file__")  # A notebook has none.
            place = (
                f" ({Path(file).name}, line {line})" if file else f" (in {frame.f_code.co_name})"
            )
    return text + place
