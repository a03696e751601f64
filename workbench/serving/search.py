"""A solver on a thread of its own, which goes on whether or not a page is open."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import hybrid
from carseq import InputError, Instance, SearchError
from carseq.clocks.deadline import Deadline
from carseq.clocks.stopping import interrupted_by
from carseq.errors import quoted
from workbench.compilation import deferring_groups, ensure_compiled, hybrid_groups, mending_groups
from workbench.serving.plan import Plan

# A search has one of these goals.
PLAN = "plan"
MEND = "mend"
WHAT_IF = "what-if"


class BackgroundSearch:
    """A search that starts at once. `latest` is its answer so far, and `error` says why it failed.

    Its thread writes only to this object, so it needs no lock.
    """

    def __init__(
        self, goal: str, day: Instance, plan: Plan | None, seconds: float, workers: int | None
    ) -> None:
        self.goal = goal
        self.seconds = seconds
        self.error = ""
        self.latest: Any = None
        self.stopwatch: Deadline | None = None  # It starts once the kernels are compiled.
        self._groups, solver = _solver_for(goal, day, plan)
        self._solve = partial(solver, time_limit=seconds, workers=workers, on_progress=self._note)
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
            failures = answer.details.get("failures", [])
            self.error = "; ".join(f"a job failed: {failure}" for failure in failures)
        except KeyboardInterrupt:
            pass  # The planner has stopped the search.
        except (InputError, SearchError) as error:
            self.error = str(error)
        except Exception as error:  # The page must hear of it, or it would wait for ever.
            self.error = f"the search failed ({type(error).__name__}: {error})"


def _solver_for(
    goal: str, day: Instance, plan: Plan | None
) -> tuple[list[str], Callable[..., Any]]:
    """The groups of kernels that a goal needs, and its solver."""
    if goal == PLAN:
        groups = hybrid_groups(day)
        if plan and "walk" not in groups:
            groups.append("mending")
        return groups, partial(hybrid.solve, day, start=plan.line if plan else None)
    if goal == WHAT_IF:
        groups = hybrid_groups(day) + deferring_groups(day)
        return groups, partial(hybrid.what_if, day, in_full=True)
    if goal == MEND:
        if not plan:
            raise InputError("there is no plan to mend")
        handed_out = plan.earlier or plan.line
        return mending_groups(day), partial(hybrid.replan, day, handed_out, pins=plan.pins)
    raise InputError(f"cannot {quoted(goal)}")
