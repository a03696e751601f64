"""The *shelf* is the folder of saved work. Each run of the server begins a history of its own
there, and may go on with an earlier one instead."""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from carseq import InputError
from workbench.serving.document.history import History, Standing, UnreadableError
from workbench.serving.document.sheets import new_id

SUFFIX = ".sqlite"
# Only the user may enter the folder, or read a file in it.
FOLDER_MODE = 0o700
FILE_MODE = 0o600


class SavedWork(NamedTuple):
    """A history that no server has open."""

    id: str
    standing: Standing


class Shelf:
    """The saved histories in a folder. Each is known by an id, so that no request names a path."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def new_history(self, port: int) -> History:
        """An empty history. If the folder cannot be written to, it has no `path`."""
        path = self.folder / f"{new_id()}{SUFFIX}"
        try:
            self.folder.mkdir(FOLDER_MODE, parents=True, exist_ok=True)
            path.touch(FILE_MODE)
            return History(path, port)
        except (OSError, sqlite3.Error, UnreadableError):
            return History(None, port)

    def saved_work(self) -> list[SavedWork]:
        """The histories that can be gone on with, the latest first."""
        found = []
        for path in self._paths():
            with suppress(UnreadableError, sqlite3.Error), closing(History(path)) as history:
                if history.standing.has_work:
                    found.append(SavedWork(path.stem, history.standing))
                else:  # A server was killed before the planner had done anything.
                    self.forget(history)
        return sorted(found, key=lambda work: work.standing.changed, reverse=True)

    def _paths(self) -> list[Path]:
        """The files of histories. One that is still empty belongs to a server that is starting."""
        try:
            return [path for path in self.folder.glob(f"*{SUFFIX}") if path.stat().st_size]
        except OSError:
            return []

    def open(self, work_id: str, port: int = 0) -> History:
        """The saved history with this id."""
        for path in self._paths():
            if path.stem == work_id:
                with suppress(UnreadableError, sqlite3.Error):
                    return History(path, port)
        raise InputError("that work has been forgotten, or is open in another `carseq serve`")

    def put_back(self, history: History) -> None:
        """Closes a history, and keeps it if the planner has done anything in it."""
        if history.standing.has_work:
            history.close()
        else:
            self.forget(history)

    def forget(self, history: History) -> None:
        """Closes a history, and deletes its file."""
        history.close()
        if history.path:
            history.path.unlink(missing_ok=True)
