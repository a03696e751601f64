"""The page's whole state, of which each answer has only the parts that the browser lacks."""

from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any

from carseq.values.calendar_words import day_in_brief
from workbench.serving.derived.line import Line, line_of
from workbench.serving.derived.morning import morning_of
from workbench.serving.desk import Desk
from workbench.serving.document.sheets import new_id
from workbench.serving.document.shelf import SavedWork
from workbench.serving.views import advice, book, plan


class StateView:
    """Each of the large parts has a version, which is new whenever what it is made from changes."""

    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._versions: dict[str, tuple[object, str]] = {}
        # These are the last step of the history that had a line, with that line's costs, and the
        # costs of the step that was shown before it.
        self._step: object = None
        self._costs: dict[str, int] = {}
        self._costs_before: dict[str, int] = {}

    def since(self, seen: Mapping[str, str]) -> dict[str, Any]:
        """The JSON that the page draws, without the parts whose versions it has `seen`."""
        desk = self._desk
        desk.collect()
        document, history, current_advice = desk.document, desk.history, desk.advice
        line = line_of(document)
        result = desk.result_for(line) if line else None
        self._follow_costs(line)
        book_parts = document.sheets, document.answers, document.accepted, document.freeze
        parts: dict[str, tuple[object, Callable[[], object]]] = {
            "book": (
                (document.book, morning_of(document), *book_parts),
                lambda: book.of_document(document) if document.book else None,
            ),
            "plan": (
                (line, id(result), self._costs_before),
                lambda: (
                    line and result and plan.of_line(line, result, document, self._costs_before)
                ),
            ),
            "advice": (
                (current_advice and id(current_advice.answer), line),
                lambda: current_advice and advice.of_advice(current_advice, document),
            ),
        }
        versions = {name: self._version(name, source) for name, (source, _) in parts.items()}
        state = {
            name: make() for name, (_, make) in parts.items() if seen.get(name) != versions[name]
        }
        return state | {
            "versions": versions,
            "desk": desk.id,
            "is_saved": desk.is_saved,
            "has_work": history.standing.has_work,
            "book_id": document.book,
            "revision": history.standing.revision,
            "undo": history.to_undo,
            "redo": history.to_redo,
            "saved_work": list(map(_of_saved_work, desk.saved_work)),
            "search": self._search(),
            "failure": desk.failure,
            "remark": desk.remark,
        }

    def _version(self, part: str, source: object) -> str:
        if part not in self._versions or self._versions[part][0] != source:
            self._versions[part] = source, new_id()
        return self._versions[part][1]

    def _follow_costs(self, line: Line | None) -> None:
        """Keeps the costs from before the last step, for the new ones to be set beside."""
        desk = self._desk
        step = desk.id, desk.document.book, desk.history.standing.step
        if not line:
            return
        if step != self._step:
            is_same_book = isinstance(self._step, tuple) and self._step[:2] == step[:2]
            self._costs_before = self._costs if is_same_book else {}
            self._step = step
        self._costs = line.result.costs

    def _search(self) -> dict[str, Any] | None:
        search = self._desk.search
        if not search:
            return None
        seconds = search.stopwatch.elapsed if search.stopwatch else None
        return {"goal": search.goal, "limit": search.seconds, "seconds": seconds}


def _of_saved_work(work: SavedWork) -> dict[str, str]:
    changed = datetime.fromtimestamp(work.standing.changed)
    when = f"{day_in_brief(changed.date())}, {changed:%H:%M}"
    return {"id": work.id, "title": work.standing.title or "no orders yet", "changed": when}
