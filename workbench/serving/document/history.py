"""The one history of a document, which lies in a file and so outlives the server.

The file is an SQLite database, since that saves each command whole or not at all, and keeps a
second server out. A sheet is saved once for all the steps that share it, so a drag writes little.
"""

import json
import sqlite3
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from workbench.serving.document import json_form
from workbench.serving.document.document import Document
from workbench.serving.document.sheets import OwnSheet

FORMAT = 1
STEPS_BACK = 200  # This many changes can be undone. If it is raised, the file may grow larger.
_TABLES = """
    CREATE TABLE IF NOT EXISTS standing (json TEXT);
    CREATE TABLE IF NOT EXISTS steps (number INTEGER PRIMARY KEY, label TEXT, document TEXT);
    CREATE TABLE IF NOT EXISTS sheets (version TEXT PRIMARY KEY, packed_json BLOB);
    CREATE TABLE IF NOT EXISTS uses (step INTEGER, version TEXT);
    CREATE TABLE IF NOT EXISTS commands (id TEXT PRIMARY KEY, outcome TEXT);
"""


class UnreadableError(Exception):
    """The file is in use by another server, is damaged, or is from a later release."""


@dataclass(frozen=True)
class Standing:
    """Where a history stands.

    Attributes:
        step: The number of the step whose document is in force. Step 0 is the empty document.
        revision: It grows with every change, undo and redo included.
        revisions_by_tab: The latest revision that each of the browser's tabs has made.
        burst: What the latest step was part of, such as typing in one cell. More of the same joins
            that step, so that one undo takes it all back.
        title: What the work is called in a list of saved work.
        changed: When it was last changed, in seconds since 1970.
        port: Where it was last served.
    """

    step: int = 0
    revision: int = 0
    revisions_by_tab: dict[str, int] = field(default_factory=dict)
    burst: str = ""
    title: str = ""
    changed: float = 0
    port: int = 0
    format: int = FORMAT

    @property
    def has_work(self) -> bool:
        """Whether the planner has done anything. A book from the command line comes from no tab."""
        return any(self.revisions_by_tab)


class History:
    """The steps that led to the `document`, and any that were undone. Without a `path`, it lasts
    only as long as this object."""

    def __init__(self, path: Path | None, port: int = 0) -> None:
        self.path = path
        self._port = port
        self._sheets: WeakValueDictionary[str, OwnSheet] = WeakValueDictionary()
        self._document: Document | None = None
        self._database = sqlite3.connect(path or ":memory:", timeout=0, check_same_thread=False)
        try:
            self.standing = self._open()
        except (sqlite3.Error, ValueError, TypeError) as error:
            self._database.close()
            raise UnreadableError(str(error)) from None

    def _open(self) -> Standing:
        self._database.execute("PRAGMA locking_mode = EXCLUSIVE")
        # A log of writes survives the end of the process without a wait for the disk each time.
        self._database.execute("PRAGMA journal_mode = WAL")
        self._database.execute("PRAGMA synchronous = NORMAL")
        self._database.executescript(f"BEGIN EXCLUSIVE; {_TABLES} COMMIT;")
        saved = self._value("SELECT json FROM standing")
        data = json.loads(saved) if saved else {}
        if data.get("format", FORMAT) != FORMAT:
            raise ValueError("a later release has saved it")
        return Standing(**data)

    def close(self) -> None:
        self._database.close()

    def _value(self, query: str, *parameters: object) -> Any:
        """The one value that a query gives, or None."""
        row = self._database.execute(query, parameters).fetchone()
        return row[0] if row else None

    @property
    def document(self) -> Document:
        """The document that is in force."""
        if self._document is None:
            text = self._value("SELECT document FROM steps WHERE number = ?", self.standing.step)
            self._document = json_form.document_from_text(text, self._sheet) if text else Document()
        return self._document

    def _sheet(self, version: str) -> OwnSheet:
        """A saved sheet. If it is still in memory, what was worked out from it is of use again."""
        sheet = self._sheets.get(version)
        if not sheet:
            packed = self._value("SELECT packed_json FROM sheets WHERE version = ?", version)
            sheet = json_form.sheet_from_text(zlib.decompress(packed).decode(), version)
            self._sheets[version] = sheet
        return sheet

    def _label_of(self, step: int) -> str | None:
        return self._value("SELECT label FROM steps WHERE number = ?", step)

    @property
    def to_undo(self) -> str | None:
        """What an undo would take back, if anything."""
        step = self.standing.step
        has_earlier = step == 1 or self._label_of(step - 1) is not None
        return self._label_of(step) if has_earlier else None

    @property
    def to_redo(self) -> str | None:
        """What a redo would do again, if anything."""
        return self._label_of(self.standing.step + 1)

    def has_changed_for(self, tab: str, seen: int) -> bool:
        """Whether another tab has changed the document since the revision that this one has
        seen."""
        latest = self.standing.revisions_by_tab
        return any(revision > seen for other, revision in latest.items() if other != tab)

    @contextmanager
    def saving(self) -> Iterator[None]:
        """All that is recorded inside the block is saved, or else none of it."""
        standing, document = self.standing, self._document
        try:
            with self._database:
                yield
        except BaseException:
            self.standing, self._document = standing, document
            raise

    def outcome_of(self, command_id: str) -> dict[str, Any] | None:
        """What was answered to a command, if it has come before."""
        saved = self._value("SELECT outcome FROM commands WHERE id = ?", command_id)
        return json.loads(saved) if saved else None

    def record_outcome(self, command_id: str, outcome: dict[str, Any]) -> None:
        self._database.execute(
            "INSERT INTO commands VALUES (?, ?)", (command_id, json.dumps(outcome))
        )

    def record(self, document: Document, label: str, tab: str, burst: str = "") -> None:
        """Puts a document in force, as a new step or as more of the latest one's `burst`."""
        step = self.standing.step
        if not (burst and burst == self.standing.burst):
            step += 1
        # Steps that were undone go, and so do those that are too far back.
        bounds = step, step - STEPS_BACK
        self._database.execute("DELETE FROM steps WHERE number >= ? OR number < ?", bounds)
        self._database.execute("DELETE FROM uses WHERE step >= ? OR step < ?", bounds)
        text = json_form.document_to_text(document)
        self._database.execute("INSERT INTO steps VALUES (?, ?, ?)", (step, label, text))
        for sheet in document.sheets:
            self._save_sheet(sheet, step)
        self._database.execute("DELETE FROM sheets WHERE version NOT IN (SELECT version FROM uses)")
        self._document = document
        self._stand_at(step, tab, burst)

    def _save_sheet(self, sheet: OwnSheet, step: int) -> None:
        self._database.execute("INSERT INTO uses VALUES (?, ?)", (step, sheet.version))
        if not self._value("SELECT 1 FROM sheets WHERE version = ?", sheet.version):
            packed = zlib.compress(json_form.sheet_to_text(sheet).encode(), zlib.Z_BEST_SPEED)
            self._database.execute("INSERT INTO sheets VALUES (?, ?)", (sheet.version, packed))
        self._sheets[sheet.version] = sheet

    def go(self, steps: int, tab: str) -> None:
        """Undoes a step for -1, and redoes one for 1."""
        self._document = None
        self.standing = replace(self.standing, step=self.standing.step + steps)
        self._stand_at(self.standing.step, tab, burst="")

    def _stand_at(self, step: int, tab: str, burst: str) -> None:
        revision = self.standing.revision + 1
        self.standing = Standing(
            step=step,
            revision=revision,
            revisions_by_tab=self.standing.revisions_by_tab | {tab: revision},
            burst=burst,
            title=self.document.name or self.standing.title,
            changed=time.time(),
            port=self._port,
        )
        self._database.execute("DELETE FROM standing")
        text = json.dumps(asdict(self.standing))
        self._database.execute("INSERT INTO standing VALUES (?)", (text,))
