"""The *desk* is all that the planner has in hand: a book, a plan with its past, and perhaps a
search."""

import os
import re
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Mapping
from itertools import count
from pathlib import Path
from typing import Any

import hybrid
from carseq import InputError, Instance
from carseq.formats.books.bundle import ORDERS, PLAN
from carseq.formats.books.orderbook import OrderBook
from workbench.serving import book_view, plan_view
from workbench.serving.book import Book, saved
from workbench.serving.plan import Plan
from workbench.serving.search import MEND, WHAT_IF, BackgroundSearch

STEPS_BACK = 50  # This many changes can be undone. If it is raised, more plans stay in memory.
LONGEST_SECONDS = 86_400  # A search may take up to a day.


class Desk:
    """The state of the page. A request must hold `lock` while it reads or changes the desk.

    Each part of the state has a version, so that the page need fetch only what has changed.
    """

    def __init__(self, folder: Path, workers: int | None) -> None:
        self.lock = threading.RLock()
        self.book: Book | None = None
        self.plan: Plan | None = None
        self.what_if: hybrid.WhatIf | None = None
        self._folder = folder
        self._workers = workers
        self._past: deque[Plan] = deque(maxlen=STEPS_BACK)
        self._future: list[Plan] = []
        self._search: BackgroundSearch | None = None
        self._failure = ""  # This says why the last search failed, if it did.
        # These are what was last taken over: a search's answer, and a plan's file with its cars.
        self._collected: object = None
        self._handed_out: object = None
        # A book changes in place, so its version is counted. A plan or a what-if is replaced, so it
        # gets a new version whenever it is another object than the one that was shown last.
        self._book_version = 0
        self._shown: dict[str, tuple[object, str]] = {}
        self._version_numbers = count(1)

    def close(self) -> None:
        self.stop()

    def new_folder(self) -> Path:
        """A new, empty folder, which lasts as long as the desk."""
        return Path(tempfile.mkdtemp(dir=self._folder))

    def without_folders(self, text: str) -> str:
        """The text with the desk's own folders taken off any path, which leaves the file's name."""
        subfolder_and_separator = r"\w+."
        return re.sub(re.escape(f"{self._folder}{os.sep}") + subfolder_and_separator, "", text)

    @property
    def contents(self) -> OrderBook:
        """What was read of the book. It is an error to ask without a book that could be read."""
        if not self.book:
            raise InputError("open a book first")
        if not self.book.contents:
            raise InputError("mend the book's faults first")
        return self.book.contents

    @property
    def required_plan(self) -> Plan:
        """The latest plan. It is an error to ask without a plan, or without a book that could be
        read."""
        self._collect()
        if not (self.contents and self.plan):
            raise InputError("there is no plan yet")
        return self.plan

    def open(self, book: Book) -> None:
        """Replaces the book, and drops the plan."""
        self.stop()
        self.book = book
        self.plan = None
        self._read_book(book)

    def take_files(self, files: Mapping[str, bytes]) -> None:
        """Opens uploaded files as a new book or, if they have no orders, adds them to the open one.

        If no book is open, a plan's file can serve as the orders.
        """
        found = saved(files, self.new_folder())
        orders = found.pop(ORDERS, None)
        if not orders and not self.book:
            orders = found.pop(PLAN, None)
        if orders:
            book = Book(orders, {})
            book.joined_by(found)
            self.open(book)
        elif self.book:
            self.change_book(Book.joined_by, found)
        else:
            raise InputError("none of these files lists orders: drop that one in with them")

    def change_book(self, change: Callable[..., None], *arguments: Any) -> None:
        """Calls `change`, a method of `Book`, with these arguments, and reads the book anew."""
        if not self.book:
            raise InputError("open a book first")
        change(self.book, *arguments)
        self.stop()
        self._read_book(self.book)

    def _read_book(self, book: Book) -> None:
        """Reads the book, and keeps the plan as far as the new day allows, with new costs. While
        the book has faults, the plan stays as it is."""
        book.read()
        self._book_version += 1
        self.what_if = None
        day = book.contents.instance if book.contents else None
        if not self.plan:
            self._forget_steps()
        elif day and day != self.plan.result.instance:
            self.plan = self.plan.carried_over(day)
            self._forget_steps()
        if day:
            self._take_over_handed_out(book, day)

    def _forget_steps(self) -> None:
        self._past.clear()
        self._future.clear()

    def _take_over_handed_out(self, book: Book, day: Instance) -> None:
        """A plan's file replaces the plan at hand once, and again if an answer reorders it."""
        source = (book.plan_file, book.handed_out)
        if book.handed_out and source != self._handed_out:
            self._handed_out = source
            self._go_on_to(Plan.fitted(day, book.handed_out))

    def accept(self, doubt: str) -> None:
        """Hides a doubt that the planner has waved through. It comes as the page showed it."""
        if self.book:
            known = (*self.book.doubts, *self.book.reading.notes)
            self.book.accepted |= {text for text in known if self.without_folders(text) == doubt}
            self._book_version += 1

    def start(self, goal: str, seconds: object) -> None:
        """Starts a search in the background, for one of the goals in `search.py`."""
        if not (isinstance(seconds, int | float) and 0 < seconds <= LONGEST_SECONDS):
            raise InputError(f"the time is a number of seconds, up to {LONGEST_SECONDS:,}")
        self.stop()
        self._search = BackgroundSearch(
            goal, self.contents.instance, self.plan, seconds, self._workers
        )
        self._collected = None
        self._failure = ""

    def stop(self) -> None:
        """Stops any search, waits for it, and takes over its answer."""
        if self._search:
            self._search.stop()
            self._collect()

    def _collect(self) -> None:
        """Takes over the search's latest answer. One undo takes back the whole search."""
        search = self._search
        if not search:
            return
        # This is asked first, so that an answer which comes just before the end is not lost.
        is_running = search.is_running
        answer = search.latest
        if answer is not None and answer is not self._collected:
            if search.goal == WHAT_IF:
                self.what_if = answer
            else:
                pinned = self.plan.pinned if self.plan and search.goal == MEND else frozenset()
                self._go_on_to(Plan(answer, pinned), is_a_step=self._collected is None)
            self._collected = answer
        if not is_running:
            self._search = None
            self._failure = search.error

    def _go_on_to(self, plan: Plan, is_a_step: bool = True) -> None:
        """Replaces the plan. If that `is_a_step`, undo brings the old plan back."""
        if self.plan and is_a_step:
            self._past.append(self.plan)
        self.plan = plan
        self._future = []

    def require_seen(self, version: str | None) -> None:
        """Refuses a change by hand unless the page shows the latest plan. A position means another
        car once a search, or another tab, has changed the plan."""
        self._collect()
        if self._search:
            raise InputError("stop the search first")
        if version != self._version("plan", self.plan):
            raise InputError("the plan has changed")

    def move(self, origin: int, target: int) -> None:
        self._go_on_to(self.required_plan.with_car_moved(origin, target))

    def toggle_pin(self, position: int) -> None:
        self._go_on_to(self.required_plan.with_pin_toggled(position))

    def undo(self) -> None:
        self.stop()
        if self._past:
            self._future.append(self.required_plan)
            self.plan = self._past.pop()

    def redo(self) -> None:
        self.stop()
        if self._future:
            self._past.append(self.required_plan)
            self.plan = self._future.pop()

    def _version(self, part: str, value: object) -> str:
        """The version of a part of the state. It is new whenever `value` is another object."""
        if part in self._shown:
            shown, version = self._shown[part]
            if shown is value:
                return version
        version = str(next(self._version_numbers))
        self._shown[part] = value, version
        return version

    def state(self, seen: Mapping[str, str]) -> dict[str, Any]:
        """The JSON that the page draws, without the parts whose versions it has `seen`."""
        self._collect()
        book = self.book
        plan = self.plan if book and book.contents else None
        versions = {
            "book": str(self._book_version),
            "plan": self._version("plan", plan),
            "what_if": self._version("what_if", self.what_if),
        }
        state: dict[str, Any] = {}
        if seen.get("book") != versions["book"]:
            state["book"] = self._hide_folders(book_view.of_book(book)) if book else None
        if seen.get("plan") != versions["plan"]:
            state["plan"] = plan_view.of_plan(plan) if plan else None
        if seen.get("what_if") != versions["what_if"]:
            state["what_if"] = plan_view.of_what_if(self.what_if) if self.what_if else None
        return state | {
            "versions": versions,
            "search": self._search_state(),
            "failure": self._failure,
            "can_undo": bool(self._past),
            "can_redo": bool(self._future),
        }

    def _search_state(self) -> dict[str, Any] | None:
        search = self._search
        if not search:
            return None
        seconds = search.stopwatch.elapsed if search.stopwatch else None
        return {"kind": search.goal, "limit": search.seconds, "seconds": seconds}

    def _hide_folders(self, view: Any) -> Any:
        """Applies `without_folders` to every text in a piece of JSON."""
        if isinstance(view, dict):
            return {name: self._hide_folders(part) for name, part in view.items()}
        if isinstance(view, list):
            return [self._hide_folders(part) for part in view]
        if isinstance(view, str):
            return self.without_folders(view)
        return view
