"""All that the planner has in hand: a book, a plan with its past, and perhaps a search."""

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

STEPS_BACK = 50
LONGEST_SECONDS = 86_400


class Desk:
    """A request holds its `lock`. Each part of the state has a version, so that the page need fetch
    only what has changed."""

    def __init__(self, folder: Path, workers: int | None) -> None:
        self.lock, self._folder, self._workers = threading.RLock(), folder, workers
        self.book: Book | None = None
        self.plan: Plan | None = None
        self.what_if: hybrid.WhatIf | None = None
        self._past, self._future = deque[Plan](maxlen=STEPS_BACK), list[Plan]()
        self._search: BackgroundSearch | None = None
        self._collected: object = None  # the search's answer that was last taken over
        self._handed_out: object = None  # the file and its cars that were last taken over
        self._failure, self._numbers = "", count(1)
        self._shown: dict[str, tuple[object, str]] = {}
        self._readings = 0

    def close(self) -> None:
        self.stop()

    def new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self._folder))

    def without_folders(self, text: str) -> str:
        return re.sub(re.escape(f"{self._folder}{os.sep}") + r"\w+.", "", text)

    @property
    def contents(self) -> OrderBook:
        if not (self.book and self.book.contents):
            raise InputError("mend the book's faults first" if self.book else "open a book first")
        return self.book.contents

    @property
    def required_plan(self) -> Plan:
        self._collect()
        if not (self.contents and self.plan):
            raise InputError("there is no plan yet")
        return self.plan

    def open(self, book: Book) -> None:
        self.stop()
        self.book, self.plan = book, None
        self.change_book(lambda _: None)

    def take_files(self, files: Mapping[str, bytes]) -> None:
        """Files without orders join the book that is open. Without one, a plan serves as the
        orders."""
        found = saved(files, self.new_folder())
        orders = found.pop(ORDERS, None) or (not self.book and found.pop(PLAN, None))
        if orders:
            book = Book(orders, {})
            book.joined_by(found)
            self.open(book)
        elif self.book:
            self.change_book(Book.joined_by, found)
        else:
            raise InputError("none of these files lists orders: drop that one in with them")

    def change_book(self, change: Callable[..., None], *arguments: Any) -> None:
        """The plan is kept as far as the new day allows, and scored anew."""
        if not self.book:
            raise InputError("open a book first")
        change(self.book, *arguments)
        self.stop()
        self.book.read()
        self._readings += 1
        self.what_if = None
        day = self.book.contents.instance if self.book.contents else None
        if not self.plan or (day and day != self.plan.result.instance):
            self.plan = self.plan.carried_over(day) if self.plan and day else None
            self._past.clear()
            self._future.clear()
        if day:
            self._take_over_handed_out(self.book, day)

    def _take_over_handed_out(self, book: Book, day: Instance) -> None:
        """A plan's file replaces the plan at hand once, and again if an answer reorders it."""
        if book.handed_out and (source := (book.plan_file, book.handed_out)) != self._handed_out:
            self._handed_out = source
            self._go_on_to(Plan.fitted(day, book.handed_out))

    def accept(self, doubt: str) -> None:
        if self.book:
            known = (*self.book.doubts, *self.book.reading.notes)
            self.book.accepted |= {text for text in known if self.without_folders(text) == doubt}
            self._readings += 1

    def start(self, kind: str, seconds: object) -> None:
        if not (isinstance(seconds, int | float) and 0 < seconds <= LONGEST_SECONDS):
            raise InputError(f"the time is a number of seconds, up to {LONGEST_SECONDS:,}")
        self.stop()
        self._search = BackgroundSearch(
            kind, self.contents.instance, self.plan, seconds, self._workers
        )
        self._collected, self._failure = None, ""

    def stop(self) -> None:
        if self._search:
            self._search.stop()
            self._collect()

    def _collect(self) -> None:
        """Takes over the search's latest answer. One undo takes back the whole search."""
        search = self._search
        if not search:
            return
        is_running, answer = search.is_running, search.latest
        if answer is not self._collected and answer is not None:
            if search.kind == WHAT_IF:
                self.what_if = answer
            else:
                pinned = self.plan.pinned if self.plan and search.kind == MEND else frozenset()
                self._go_on_to(Plan(answer, pinned), is_a_step=self._collected is None)
            self._collected = answer
        if not is_running:
            self._search, self._failure = None, search.error

    def _go_on_to(self, plan: Plan, is_a_step: bool = True) -> None:
        if self.plan and is_a_step:
            self._past.append(self.plan)
        self.plan, self._future = plan, []

    def require_seen(self, version: str | None) -> None:
        """A position means another car once a search, or another tab, has changed the plan."""
        self._collect()
        if self._search or version != self._version("plan", self.plan):
            raise InputError("stop the search first" if self._search else "the plan has changed")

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

    def _version(self, part: str, thing: object) -> str:
        if part not in self._shown or self._shown[part][0] is not thing:
            self._shown[part] = thing, str(next(self._numbers))
        return self._shown[part][1]

    def state(self, seen: Mapping[str, str]) -> dict[str, Any]:
        """Less the parts whose versions have been `seen`."""
        self._collect()
        book, search = self.book, self._search
        plan = self.plan if book and book.contents else None
        versions = {
            "book": str(self._readings),
            "plan": self._version("plan", plan),
            "what_if": self._version("what_if", self.what_if),
        }
        views: dict[str, Callable[[], object]] = {
            "book": lambda: book and self._plainly(book_view.of_book(book)),
            "plan": lambda: plan and plan_view.of_plan(plan),
            "what_if": lambda: self.what_if and plan_view.of_what_if(self.what_if),
        }
        return {
            **{part: view() for part, view in views.items() if seen.get(part) != versions[part]},
            "versions": versions,
            "search": search
            and {
                "kind": search.kind,
                "limit": search.seconds,
                "seconds": search.stopwatch and search.stopwatch.elapsed,
            },
            "failure": self._failure,
            "can_undo": bool(self._past),
            "can_redo": bool(self._future),
        }

    def _plainly(self, view: Any) -> Any:
        if isinstance(view, dict):
            return {name: self._plainly(part) for name, part in view.items()}
        if isinstance(view, list):
            return list(map(self._plainly, view))
        return self.without_folders(view) if isinstance(view, str) else view
