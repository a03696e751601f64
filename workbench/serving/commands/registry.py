"""Each command that changes the document, by the name under which the browser sends it."""

from collections.abc import Callable

from workbench.serving.commands import files, line, morning, settings, tables
from workbench.serving.commands.command import Change, Command
from workbench.serving.document.document import Document

COMMANDS: dict[str, Callable[[Document, Command], Change]] = {
    "take-files": files.take_files,
    "open-example": files.open_example,
    "close-book": files.close_book,
    "set-role": files.set_role,
    "remove-sheet": files.remove_sheet,
    "set-cell": tables.set_cell,
    "paste": tables.paste,
    "add-row": tables.add_row,
    "remove-row": tables.remove_row,
    "add-column": tables.add_column,
    "rule-on-rows": tables.rule_on_rows,
    "set-column-role": settings.set_column_role,
    "answer": settings.answer,
    "take-back": settings.take_back,
    "accept": settings.accept,
    "reopen": settings.reopen,
    "move": line.move,
    "to-backlog": line.to_backlog,
    "pin": line.pin,
    "unpin": line.unpin,
    "unpin-all": line.unpin_all,
    "use-all-places": line.use_all_places,
    "back-to-the-plan": line.back_to_the_plan,
    "hand-out": morning.hand_out,
    "set-now": morning.set_now,
    "set-freeze": morning.set_freeze,
    "built-up-to": morning.built_up_to,
    "mark-built": morning.mark_built,
    "mark-not-built": morning.mark_not_built,
}
# These commands make sense whichever book is open. Any other is refused if that has changed.
FOR_ANY_BOOK = ("take-files", "open-example")
# These leave the day as it is, so a search goes on. Any other command stops it.
BESIDE_A_SEARCH = ("accept", "reopen")
# These name a place on the line, which a running search keeps changing.
NOT_DURING_A_SEARCH = ("move", "to-backlog", "pin", "built-up-to", "hand-out")
