"""A solver on a thread of its own, which goes on whether or not a page is open."""

import threading
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import hybrid
from carseq import InputError, Instance, Result, SearchError
from carseq.cars import Label
from carseq.clocks.deadline import Deadline
from carseq.clocks.stopping import interrupted_by
from carseq.errors import quoted
from carseq.rules.shifts import BACKLOG
from carseq.terms.objectives import COLOUR, EMPTY, MUST
from hybrid import WhatIf
from workbench.compilation import (
    deferring_groups,
    ensure_compiled,
    mending_groups,
    restricted_groups,
)
from workbench.display import what_if
from workbench.display.replanning.restrictions import bounds_within
from workbench.serving.commands.advice import leaving_and_joining
from workbench.serving.derived import fitting
from workbench.serving.derived.line import Line, line_of, require_day
from workbench.serving.derived.morning import morning_of
from workbench.serving.document.document import Document

# A search has one of these goals. All of them hold the pins and the frozen cars.
PLAN = "plan"  # It seeks the best costs, beginning with the line at hand.
AFRESH = "afresh"  # It seeks the same, but takes nothing else over from that line.
MEND = "mend"
WHAT_IF = "what-if"
# What-if keeps this share of its time for a line that leaves today's backlog alone. If it is
# raised, the questions themselves have less.
UNTRADING_SHARE = 0.2


class BackgroundSearch:
    """A search that starts at once. `latest` is its answer so far, `error` says why it failed, and
    `remark` that it would have needed more time.

    Its thread writes only to this object, so it needs no lock.
    """

    def __init__(
        self, goal: str, document: Document, seconds: float, workers: int | None, seed: int
    ) -> None:
        self.goal = goal
        self.seconds = seconds
        self.error = ""
        self.remark = ""
        self.latest: Any = None
        self.stopwatch: Deadline | None = None  # It starts once the kernels are compiled.
        self._groups, solver = _solver_for(goal, document)
        self._solve = partial(
            solver, time_limit=seconds, workers=workers, seed=seed, on_progress=self._note
        )
        self._stop_request = threading.Event()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive()

    def stop(self) -> None:
        """Interrupts the search as Ctrl-C would, and waits for it to end."""
        self._stop_request.set()
        self._thread.join()

    def _note(self, answer: Any) -> None:
        self.latest = answer

    def _work(self) -> None:
        try:
            with interrupted_by(self._stop_request):
                ensure_compiled(self._groups, quiet=True)
                self.stopwatch = Deadline()
                answer = self._solve()
                self._note(answer)
            if _is_unfinished(answer) and not answer.interrupted:
                self.remark = (
                    "The time ran out before this was settled. More seconds may do better."
                )
            failures = answer.details.get("failures", [])
            self.error = "; ".join(f"a job failed: {failure}" for failure in failures)
        except KeyboardInterrupt:
            pass  # The planner has stopped the search.
        except InputError as error:
            self.error = error.as_finding().what
        except SearchError as error:
            self.error = str(error)
        except Exception as error:  # The page must hear of it, or it would wait for ever.
            self.error = f"the search failed ({type(error).__name__}: {error})"


def _is_unfinished(answer: Result | WhatIf) -> bool:
    """Whether an answer has broken musts or empty places that are not known to be needed, or is a
    what-if without its proof."""
    if isinstance(answer, WhatIf):
        return not answer.is_proven
    bounds = bounds_within(answer)
    is_open = any(answer.costs.get(name, 0) > bounds.get(name, 0) for name in (MUST, EMPTY))
    return is_open or answer.details.get("searched") is False


def _solver_for(goal: str, document: Document) -> tuple[list[str], Callable[..., Any]]:
    """The groups of kernels that a goal needs, and its solver."""
    line = line_of(document)
    day = _day_to_solve(document, line)
    if line and line.issues:
        raise InputError(line.issues[0].finding.what)
    pins = line.pins if line else {}
    restrictions: dict[str, Any] = {"pins": pins, "freeze": line.frozen if line else 0}
    if goal == MEND:
        if not line:
            raise InputError("there is no plan to mend")
        return mending_groups(day), partial(hybrid.replan, day, line.as_a_start(), **restrictions)

    start: list[Label] | None = line.as_a_start() if line else None
    if goal == AFRESH and line:
        start = line.result.line[: line.frozen] or None
    flags = restrictions | {"max_moves": None, "max_shift": None}
    groups = restricted_groups(day, flags, has_start=start is not None)
    if goal in (PLAN, AFRESH):
        return groups, partial(hybrid.solve, day, start=start, **restrictions)
    if goal == WHAT_IF:
        groups += deferring_groups(day) + restricted_groups(day, flags | {"pins": True}, True)
        return groups, partial(_what_if, day, line, start=start, **restrictions)
    raise InputError(f"cannot {quoted(goal)}")


def _day_to_solve(document: Document, line: Line | None) -> Instance:
    """Today, on a line as short as the planner wants it.

    Held orders with ids are pins, for which a solver shortens the line by itself. A pin cannot tell
    one car of a class from the others, so held cars without ids are taken out of the demand.
    """
    has_ids = require_day(document).names_vehicles
    held = Counter(line.fit.held if line and not has_ids else ())
    day = fitting.sized(morning_of(document), 0, held.total(), document.shorter_by)
    if not held:
        return day
    classes = [replace(kind, demand=kind.demand - held[str(kind.label)]) for kind in day.classes]
    places = day.places if day.backlog > held.total() else None
    return replace(day, classes=tuple(classes), given_order=(), places=places)


def _what_if(
    day: Instance,
    line: Line | None,
    time_limit: float,
    on_progress: Callable[[WhatIf], None],
    **keywords: Any,
) -> WhatIf:
    """Asks what-if, and sets its advice beside the backlog of the line at hand."""

    def beside_the_line(answer: WhatIf) -> WhatIf:
        if not (line and "week" in answer.details):
            return answer
        taken_out = Counter(() if day.names_vehicles else line.fit.held)
        backlog = list((Counter(line.backlog) - taken_out).elements())
        week = answer.details["week"] | {"backlog": backlog}
        return replace(answer, details=answer.details | {"week": week})

    spare = UNTRADING_SHARE * time_limit if day.backlog and day.names_vehicles else 0
    answer = hybrid.what_if(
        day,
        time_limit - spare,
        in_full=True,
        on_progress=lambda so_far: on_progress(beside_the_line(so_far)),
        **keywords,
    )
    answer = beside_the_line(answer)
    on_progress(answer)
    return _without_trades(answer, spare, keywords) if spare and not answer.interrupted else answer


def _without_trades(answer: WhatIf, seconds: float, keywords: dict[str, Any]) -> WhatIf:
    """The answer with a line that builds nothing from today's backlog, if one is as good.

    "Defer one order" should name one, and not five that leave and four that come.
    """
    _, joining = leaving_and_joining(answer)
    if not (answer.line and joining):
        return answer
    waiting = dict.fromkeys(what_if.todays_backlog(answer), BACKLOG)
    keywords = keywords | {"start": answer.line.line, "pins": keywords["pins"] | waiting}
    try:
        untraded = hybrid.solve(answer.line.instance, seconds, **keywords)
    except InputError:  # No such line keeps the pins and the batch limit.
        return answer
    if _without_colours(untraded) > _without_colours(answer.line):
        return answer
    return replace(answer, line=untraded)


def _without_colours(result: Result) -> list[int]:
    """The costs by rank. A few more colour changes are no reason to trade orders."""
    return [cost for name, cost in result.costs.items() if name != COLOUR]
