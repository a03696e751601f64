"""The *desk* takes the commands of all tabs in turn, and runs any search beside them."""

import threading
import time
from contextlib import suppress
from dataclasses import replace
from sqlite3 import Error as SavingError
from typing import Any, NamedTuple

from carseq import InputError, Result
from carseq.errors import quoted
from hybrid import WhatIf
from workbench.serving.commands import advice
from workbench.serving.commands.command import Change, Command
from workbench.serving.commands.registry import (
    BESIDE_A_SEARCH,
    COMMANDS,
    FOR_ANY_BOOK,
    NOT_DURING_A_SEARCH,
)
from workbench.serving.derived.line import Line, as_stored, required_line
from workbench.serving.derived.morning import morning_of
from workbench.serving.document.document import Document
from workbench.serving.document.sheets import new_id
from workbench.serving.document.shelf import Shelf
from workbench.serving.search import MEND, WHAT_IF, BackgroundSearch

LONGEST_SECONDS = 86_400  # A search may take up to a day.
# A running search's line is saved this often. If it is raised, a killed server loses more of it.
SAVING_SECONDS = 1
RESULTS_KEPT = 20  # Undo brings back the bounds of this many searches.
_STEPS_BY_ACTION = {"undo": -1, "redo": 1}
_ON_SAVED_WORK = ("go-on", "forget")
# These commands make no new document. They act on the history, or on the search.
_OWN_ACTIONS = (*_STEPS_BY_ACTION, *_ON_SAVED_WORK, "search", "stop")


class Advice(NamedTuple):
    """An answer of what-if, with an id, and what it was asked about."""

    id: str
    answer: WhatIf
    about: tuple[object, ...]


class _Running(NamedTuple):
    """A search, the tab that started it, and the id under which its lines make one step."""

    search: BackgroundSearch
    tab: str
    id: str


class Desk:
    """The document in its history. A request must hold `lock` while it reads or changes the
    desk."""

    def __init__(self, shelf: Shelf, workers: int | None, port: int = 0) -> None:
        self.lock = threading.RLock()
        self.history = shelf.new_history(port)
        self.saved_work = shelf.saved_work()
        self.failure = ""  # This says why the last search failed, if it did.
        self.remark = ""  # This says if the last search would have needed more time.
        self._shelf = shelf
        self._workers = workers
        self._port = port
        self._unsaved_id = new_id()
        self._running: _Running | None = None
        self._collected: object = None  # This is the search's answer that was taken over last.
        self._advice: Advice | None = None
        # For each search by its id, the identity of its line and its result.
        self._results: dict[str, tuple[tuple[object, ...], Result]] = {}

    @property
    def id(self) -> str:
        """The id of the work at hand. The browser keeps its unanswered commands under it."""
        return self.history.path.stem if self.history.path else self._unsaved_id

    @property
    def is_saved(self) -> bool:
        return self.history.path is not None

    @property
    def document(self) -> Document:
        return self.history.document

    @property
    def search(self) -> BackgroundSearch | None:
        """The search that is running, if any."""
        return self._running.search if self._running else None

    @property
    def advice(self) -> Advice | None:
        """The last answer of what-if, as long as it is about the day and the pins at hand."""
        if self._advice and self._advice.about == _question_in(self.document):
            return self._advice
        return None

    def result_for(self, line: Line) -> Result:
        """The line with its costs, and with its bounds if a search has found this very line."""
        for identity, result in reversed(self._results.values()):
            if identity == line.identity:
                return result
        return line.result

    def begin_with(self, document: Document) -> None:
        """Opens the book that the command line names."""
        with self.history.saving():
            self.history.record(document, f"open {quoted(document.name)}", tab="")

    def close(self) -> None:
        with self.lock:
            with suppress(SavingError):
                self._stop()
            self._shelf.put_back(self.history)

    def carry_out(self, command: Command) -> dict[str, Any]:
        """Carries out a command once, however often it comes, and says what came of it."""
        command_id, tab = command.text("id"), command.text("tab")
        if not (command_id and tab):
            raise InputError("a command needs its own id, and that of its tab")
        self.collect()
        outcome = self.history.outcome_of(command_id)
        if outcome is not None:
            return outcome
        is_stale = self.history.has_changed_for(tab, command.number("revision"))
        command = replace(command, is_stale=is_stale)
        action = command.text("do")
        change = None
        try:
            self._require_the_same_work(action, command)
            if action in _OWN_ACTIONS:
                outcome = {"notice": self._act(action, command)}
            else:
                change = self._change_for(action, command)
                outcome = {"notice": change.notice, "cell": change.cell}
        except InputError as error:
            outcome = {"refusal": _refusal(command, error)}
        # The change and its outcome are saved together, or a repeated command could count twice.
        with self.history.saving():
            if change:
                self._record(change, tab)
            elif action in _STEPS_BY_ACTION and "refusal" not in outcome:
                self.history.go(_STEPS_BY_ACTION[action], tab)
            self.history.record_outcome(command_id, outcome)
        return outcome

    def _require_the_same_work(self, action: str, command: Command) -> None:
        """Refuses a command that was meant for other work, or for another book."""
        if action in _ON_SAVED_WORK:
            return
        if command.text("desk") != self.id:
            raise InputError("other work has been opened since")
        is_for_any_book = action in (*FOR_ANY_BOOK, *_STEPS_BY_ACTION, "stop")
        if not is_for_any_book and command.text("book") not in ("", self.document.book):
            raise InputError("another book has been opened since")

    def _act(self, action: str, command: Command) -> str:
        """Does one of the `_OWN_ACTIONS`, and returns anything to tell the planner."""
        if action in _STEPS_BY_ACTION:
            return self._prepare_to(action, command)
        if action in _ON_SAVED_WORK:
            self._act_on_saved_work(action, command.text("work"))
        elif action == "search":
            self._start(command)
        else:
            self._stop()
        return ""

    def _change_for(self, action: str, command: Command) -> Change:
        """What a command does to the document."""
        if action == "adopt":
            return self._adoption(command)
        if action not in COMMANDS:
            raise InputError(f"there is no command {quoted(action)}")
        if self._running and action in NOT_DURING_A_SEARCH:
            raise InputError("stop the search first")
        if action not in BESIDE_A_SEARCH:
            self._stop()
        return COMMANDS[action](self.document, command)

    def _record(self, change: Change, tab: str) -> None:
        if not change.document.is_same_as(self.document):
            self.history.record(change.document, change.label, tab, change.burst)

    def _prepare_to(self, action: str, command: Command) -> str:
        """Makes sure that an undo or a redo can be done, and says what it will have done."""
        if command.is_stale:
            raise InputError(f"another tab has made a change: look at that before you {action}")
        self._stop()
        label = self.history.to_undo if action == "undo" else self.history.to_redo
        if label is None:
            raise InputError(f"there is nothing to {action}")
        return f"Undone: {label}." if action == "undo" else f"Done again: {label}."

    def _act_on_saved_work(self, action: str, work_id: str) -> None:
        """Goes on with saved work, or forgets it. The work at hand stays saved either way."""
        if work_id != self.id:
            history = self._shelf.open(work_id, self._port)
            if action == "go-on":
                self._stop()
                self._shelf.put_back(self.history)
                self.history = history
            else:
                self._shelf.forget(history)
        elif action == "forget":
            self._stop()
            self._shelf.forget(self.history)
            self.history = self._shelf.new_history(self._port)
        self.saved_work = self._shelf.saved_work()

    def _adoption(self, command: Command) -> Change:
        """Adopts the `advice`'s line without a conflict, or else the `lever` of that name."""
        self._stop()
        current = self.advice
        if not current or current.id != command.text("advice"):
            raise InputError("that advice is out of date: ask again")
        if not command.text("lever", ""):
            return advice.adopt_deferral(self.document, current.answer)
        for lever in current.answer.levers:
            if (lever.kind, lever.name) == (command.text("kind"), command.text("lever")):
                return advice.adopt_lever(self.document, lever)
        raise InputError("that advice has no such limit")

    def _start(self, command: Command) -> None:
        """Starts a search in the background, for one of the goals in `search.py`."""
        seconds = command.data.get("seconds")
        if not (isinstance(seconds, int | float) and 0 < seconds <= LONGEST_SECONDS):
            raise InputError(f"the time is a number of seconds, up to {LONGEST_SECONDS:,}")
        self._stop()
        seed = self.history.standing.revision  # A second search then tries other ways.
        search = BackgroundSearch(command.text("goal"), self.document, seconds, self._workers, seed)
        self._running = _Running(search, command.text("tab"), new_id())
        self._collected = None
        self.failure = self.remark = ""
        threading.Thread(target=self._keep_collecting, args=[search], daemon=True).start()

    def _keep_collecting(self, search: BackgroundSearch) -> None:
        """Saves a search's lines even while no page asks for them."""
        while self.search is search:
            time.sleep(SAVING_SECONDS)
            with self.lock, suppress(SavingError):
                self.collect()

    def _stop(self) -> None:
        """Stops any search, waits for it, and takes over its answer."""
        if self._running:
            self._running.search.stop()
            self.collect()

    def collect(self) -> None:
        """Takes over the search's latest answer. One undo takes back the whole search."""
        if not self._running:
            return
        search = self._running.search
        # This is asked first, so that an answer which comes just before the end is not lost.
        is_running = search.is_running
        answer = search.latest
        if answer is not None and answer is not self._collected:
            if search.goal == WHAT_IF:
                self._advice = Advice(self._running.id, answer, _question_in(self.document))
            else:
                self._take_over(answer, self._running)
            self._collected = answer
        if not is_running:
            self._running = None
            self.failure, self.remark = search.error, search.remark

    def _take_over(self, result: Result, running: _Running) -> None:
        document = advice.with_found_line(self.document, result.line)
        is_mending = running.search.goal == MEND
        with self.history.saving():
            change = Change(document, "mend" if is_mending else "plan", burst=running.id)
            self._record(change, running.tab)
        line = required_line(document)
        # A mending's claims are about the line that it began with, which need not be the plan that
        # was handed out.
        has_all_orders = result.instance.orders == line.fit.instance.orders
        if not is_mending and has_all_orders and as_stored(result.line) == tuple(line.fit.cars):
            self._results[running.id] = line.identity, result
            for old_id in list(self._results)[:-RESULTS_KEPT]:
                del self._results[old_id]


def _question_in(document: Document) -> tuple[object, ...]:
    """All that an answer of what-if depends on."""
    return morning_of(document), document.pins, document.held, document.shorter_by, document.freeze


def _refusal(command: Command, error: InputError) -> str:
    """Why a command was refused. Any text that was typed is in the message, so it is not lost."""
    finding = error.as_finding()
    cause = f"{finding.where}: {finding.what}" if finding.where else finding.what
    typed = command.data.get("text")
    return f"“{typed}” was not entered: {cause}" if typed else cause
