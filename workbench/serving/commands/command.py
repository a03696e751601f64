"""What a command says, and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from carseq import InputError
from carseq.errors import quoted
from carseq.formats.jsonfile import member
from workbench.serving.document.document import Document
from workbench.serving.document.sheets import as_typed


class DroppedFile(NamedTuple):
    """A file's name and bytes. Its `role` is given only if the planner has said what it holds."""

    name: str
    content: bytes
    role: str = ""


@dataclass(frozen=True)
class Command:
    """A request to change the document.

    Attributes:
        data: Its JSON. Beside its own arguments, that has the command's `id`, the `tab` that sent
            it, and the `book` and the `revision` that this tab had seen.
        is_stale: Whether another tab has changed the document since that revision.
        files: Any files that came with it.
    """

    data: dict[str, Any]
    is_stale: bool = False
    files: Sequence[DroppedFile] = ()

    def text(self, name: str, default: Any = ...) -> str:
        """An argument that is a text. It is required unless it has a default."""
        return member(self.data, name, str, default)

    def number(self, name: str, default: Any = ...) -> int:
        """An argument that is a whole number. It is required unless it has a default."""
        value = member(self.data, name, int, default)
        if value is not None and value < 0:
            raise InputError(f"{name!r} cannot be {value}")
        return value

    def texts(self, name: str) -> list[str]:
        """An argument that is a list of texts."""
        return list(map(str, member(self.data, name, list, [])))

    def require_unchanged(self, current: str, wanted: str) -> None:
        """Refuses a stale command if another tab has changed the value that it would replace. The
        argument `was` has that value as this tab saw it."""
        seen = as_typed(self.text("was", ""))
        if self.is_stale and current not in (seen, wanted):
            change = f"changed it to {quoted(current)}" if current else "cleared it"
            raise InputError(f"another tab has {change}")


class Change(NamedTuple):
    """What a command has done.

    Attributes:
        document: The new document.
        label: What undo and redo call it, such as "move A17 to 45".
        notice: Anything that has happened beside what was asked for.
        burst: Changes in a row with the same burst are one step of the history.
        cell: The sheet, row and column at which the planner would go on typing.
    """

    document: Document
    label: str
    notice: str = ""
    burst: str = ""
    cell: dict[str, Any] | None = None
