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
from workbench.compilation import deferring_groups, ensure_compiled, hybrid_groups
from workbench.serving.plan import Plan

PLAN, MEND, WHAT_IF = "plan", "mend", "what-if"


class BackgroundSearch:
    """`latest` is its answer so far. It touches nothing else, so it needs no lock."""

    def __init__(
        self, kind: str, day: Instance, plan: Plan | None, seconds: float, workers: int | None
    ) -> None:
        self.kind, self.seconds, self.error = kind, seconds, ""
        self.latest: Any = None
        self.stopwatch: Deadline | None = None  # None while it compiles
        self._groups, solver = _solver_for(kind, day, plan)
        self._solve = partial(solver, time_limit=seconds, workers=workers, on_progress=self._note)
        self._request = threading.Event()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive()

    def stop(self) -> None:
        self._request.set()
        self._thread.join()

    def _note(self, answer: Any) -> None:
        self.latest = answer

    def _work(self) -> None:
        try:
            with interrupted_by(self._request):
                ensure_compiled(self._groups, quiet=True)
                self.stopwatch = Deadline()
                answer = self._solve()
                self._note(answer)
            self.error = "; ".join(f"a job failed: {f}" for f in answer.details.get("failures", []))
        except KeyboardInterrupt:
            pass
        except (InputError, SearchError) as error:
            self.error = str(error)
        except Exception as error:  # The page must hear of it, or it would wait for ever.
            self.error = f"the search failed ({type(error).__name__}: {error})"


def _solver_for(
    kind: str, day: Instance, plan: Plan | None
) -> tuple[list[str], Callable[..., Any]]:
    if kind == PLAN:
        groups = hybrid_groups(day)
        groups += ["mending"] * bool(plan and "walk" not in groups)
        return groups, partial(hybrid.solve, day, start=plan.line if plan else None)
    if kind == WHAT_IF:
        groups = hybrid_groups(day) + deferring_groups(day)
        return groups, partial(hybrid.what_if, day, in_full=True)
    if kind == MEND and plan:
        return ["bounds", "mending"], partial(
            hybrid.replan, day, plan.earlier or plan.line, pins=plan.pins
        )
    raise InputError("there is no plan to mend" if kind == MEND else f"cannot {quoted(kind)}")
