"""The entry point of `what-if`: which question gets how much of the time."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np

from carseq.calls.entry_point import entry_point
from carseq.cars import Label
from carseq.clocks.deadline import Deadline
from carseq.errors import InputError
from carseq.model import Instance
from carseq.paint import require_feasible_batches
from carseq.proof import MULTIPLIER_SCALE
from carseq.restrictions.problem import Problem
from carseq.result import Result
from carseq.run.restricted import NO_PLAN, Restricted
from carseq.run.scheduler import require_searched
from carseq.what_if.levers import conflicts_only, helps
from cp.choices import DEFAULT_MEMORY_MB
from cp.runs.conflict_free import ConflictFree, no_conflict
from cp.runs.empty_places import with_likely_empty_places
from cp.runs.lengths import Lengths
from cp.runs.searching import Search
from hybrid.levers import mornings
from hybrid.levers.answer import Lever, WhatIf
from hybrid.levers.loosening import least_loosening, restarted, suspects
from hybrid.plan import hybrid_search

# Each is a share of the time that is left when its turn comes. What is not used goes to the next.
DEFERRAL_SHARE = 0.75
TODAY_SHARE = 0.3
PLAN_SHARE = 0.3
LEVERS_SHARE = 0.7
WEEK_SHARE = 0.15
EMPTY_SHARE = 0.3  # of the levers' time
BRIEF_PLAN_SECONDS = 3  # for a plan that only shows what the other objectives cost
CURVE_POINTS = 8
UNLIMITED_SECONDS = 600  # what to share out when there is no time limit


@entry_point
def what_if(
    instance: Instance,
    time_limit: float | None = 30,
    *,
    in_full: bool = False,
    seed: int = 0,
    workers: int | None = None,
    memory_mb: int = DEFAULT_MEMORY_MB,
    on_progress: Callable[[WhatIf], None] | None = None,
    repeatable: bool = False,
    start: Sequence[Label] | None = None,
    freeze: int | str = 0,
    pins: Mapping[Label, int | str] | None = None,
    max_shift: int | None = None,
    max_moves: int | None = None,
    now: str | date | None = None,
    built: Any = None,
) -> WhatIf:
    """Finds what would remove the conflicts: the fewest orders to defer, and the least loosening
    of each ratio and must rule that helps.

    Args:
        instance: The day. Of a plant's objectives, the musts and the leading ratios count.
        time_limit: Seconds by the clock, without compilation. None shares out ten minutes.
        in_full: Also to work on the shorter line's other objectives, and on the curve of conflicts
            against orders deferred.
        seed: The random seed.
        workers: How many cores to use. By default, all.
        memory_mb: The memory budget of the exact side.
        on_progress: Called on this thread with the answer so far, after each improvement.
        repeatable: Whether the time limit is in counted work, so that the same arguments give the
            same answer however busy the machine is.
        start: The plan that was handed out. The restrictions refer to it, or else to the order as
            given.
        freeze: How many of its first cars stay. With shifts, it may be a text such as "Tuesday
            early".
        pins: For an order, the position (from 1), the day or the shift that it must have, or
            "backlog".
        max_shift: How many places any other car of it may move.
        max_moves: How many of its cars may leave their old order.
        now: The day, shift or time up to which the line has run. Earlier places take no more cars.
        built: The ids of the orders that were built since the plan was made, in their sequence: a
            list, a file or a DataFrame. By default, the plan's cars before `now`.

    Returns:
        The figures, each with its bound. Ctrl-C returns them early.

    Raises:
        InputError: If an argument is bad, or no plan keeps the restrictions and the batch limit.
        SearchError: If every search failed, as when numba cannot be loaded.
    """
    deadline = Deadline(UNLIMITED_SECONDS if time_limit is None else time_limit)
    if not instance.allows_empty_places:
        require_feasible_batches(instance)
    problem = Problem.of(
        instance, start, freeze=freeze, pins=pins, max_shift=max_shift, max_moves=max_moves
    )
    search = hybrid_search("what-if", memory_mb, seed, workers)
    questions = _Questions(with_likely_empty_places(problem), search, deadline, on_progress)
    try:
        questions.ask(in_full)
    except KeyboardInterrupt:  # It came between two runs.
        questions.search.interrupted = True
    questions.today.require_a_plan()
    answer = questions.answer()
    require_searched(answer)
    return answer


class _Questions:
    """Asks the questions in turn. `answer` gives what is known at any moment."""

    def __init__(
        self,
        problem: Problem,
        search: Search,
        deadline: Deadline,
        on_progress: Callable[[WhatIf], None] | None,
    ) -> None:
        self._problem, self.search, self._deadline = problem, search, deadline
        self._on_progress, asked = on_progress, problem.for_day(conflicts_only(problem.instance))
        self._lengths = Lengths(asked, asked.most_deferred, search, deadline)
        self._lengths.report = self._report
        self._graph = ConflictFree(self._lengths, asked.instance.objectives[-1], no_conflict)
        today = self._lengths.line(0)
        if not today:
            raise self._lengths.refusal or InputError("no line keeps the batch limit")
        self.today = today
        self._levers: list[Lever] = []
        self._week: dict[str, Any] | None = None
        self._plan: Restricted | None = None

    def _report(self) -> None:
        self._shorter_line()  # It is made at the same moment whether or not anybody watches.
        if self._on_progress and self.today.has_a_plan:
            self._on_progress(self.answer())

    def _share(self, share: float) -> Deadline:
        return self._deadline.within(share * self._deadline.remaining)

    def ask(self, in_full: bool) -> None:
        lengths = self._lengths
        if not self.today.has_a_plan:  # Within few moves, even a first plan takes a search.
            lengths.attempt(0, self._deadline.remaining, goal=lambda _: NO_PLAN)
            self.today.require_a_plan()
        if self._problem.instance.calendar:
            brief = self._share(WEEK_SHARE).within(BRIEF_PLAN_SECONDS)
            self._week = mornings.as_it_stands(self._problem, self.search, brief)
        self._defer(self._share(DEFERRAL_SHARE))
        lengths.attempt(0, TODAY_SHARE * self._deadline.remaining)
        if in_full:
            self._finish_plan(self._share(PLAN_SHARE if lengths.lines[0].cost else 1))
        elif self._found and self._problem.instance.calendar:
            self._finish_plan(self._share(PLAN_SHARE).within(BRIEF_PLAN_SECONDS))
        self._loosen(self._share(LEVERS_SHARE if in_full or not self.answer().is_proven else 1))
        last = self._found
        if in_full and last:
            numbers = np.unique(np.linspace(0, last, CURVE_POINTS + 1).round().astype(int))[1:-1]
            for done, deferred in enumerate(numbers.tolist()):
                lengths.attempt(deferred, self._deadline.remaining / (len(numbers) - done))
        self._defer(self._deadline)

    @property
    def _found(self) -> int | None:
        return self._lengths.fewest_reaching(no_conflict)

    def _defer(self, deadline: Deadline) -> None:
        lengths = self._lengths
        lengths.deadline = deadline
        while lengths.open(no_conflict) and not lengths.is_over:
            self._graph.narrow()
        lengths.deadline = self._deadline

    def _loosen(self, deadline: Deadline) -> None:
        today = self.today
        to_try = suspects(today.result("what-if")) if today.has_a_plan else []
        if today.has_a_plan and today.instance.calendar and not self.search.interrupted:
            lever = mornings.more_empty_places(
                today, self.search, deadline.within(EMPTY_SHARE * deadline.remaining)
            )
            self._levers += filter(None, [lever])
        for done, suspect in enumerate(to_try):
            if not (deadline.expired or self.search.interrupted):
                own = deadline.within(deadline.remaining / (len(to_try) - done))
                self._levers.append(least_loosening(today, suspect, self.search, own))
                self._report()

    def _finish_plan(self, deadline: Deadline) -> None:
        plan = self._shorter_line()
        if plan:
            plan.resume(deadline)
            self.search.run(plan, self._report)

    def _shorter_line(self) -> Restricted | None:
        """With all its objectives. It is made anew when a longer line has been found."""
        deferred = self._found
        if deferred is None:
            return None
        line = self._lengths.lines[deferred]
        if not self._plan or self._plan.instance.cars != line.instance.cars:
            day = conflicts_only(self._problem.instance, with_later=True)
            self._plan = restarted(line, day)
            for name, proof in line.proofs.items():
                self._plan.prove(name, proof, "what-if")
        return self._plan

    def _certificate(self) -> dict[str, Any]:
        certificate: dict[str, Any] = {"scale": MULTIPLIER_SCALE}
        graph = self._graph.graph
        if graph:
            certified = 0
            if graph.proof:
                certificate["graph"] = graph.proof.to_json()
                certified = graph.proof.bound
            if graph.left_out > certified:
                certificate["cp_sat"] = graph.bound
        return certificate

    def answer(self) -> WhatIf:
        lengths, lines, plan = self._lengths, self._lengths.lines, self._shorter_line()
        results = {
            k: line.result("what-if", self.search.interrupted)
            for k, line in lines.items()
            if line.has_a_plan
        }
        found = self._found
        failures = [
            text for result in results.values() for text in result.details.get("failures", [])
        ]
        details: dict[str, Any] = {"failures": failures} if failures else {}
        if self._week:
            details["week"] = self._week
        if self._problem.restrictions.limit_the_sequence:
            details["restrictions"] = self._problem.to_json()
        is_searched = any(line.was_searched for line in lines.values()) or found == 0
        return WhatIf(
            instance=self._problem.instance,
            today=results[0],
            line=plan.result("what-if", self.search.interrupted) if plan else None,
            lower_bound=min(
                [*lengths.open(no_conflict)[:1], lengths.most + 1 if found is None else found]
            ),
            levers=[_as_it_stands(lever, results[0]) for lever in self._levers],
            curve={k: result for k, result in results.items() if found is None or k <= found},
            certificate=self._certificate(),
            seconds=self._deadline.real_seconds,
            interrupted=self.search.interrupted,
            details=details | ({} if is_searched else {"searched": False}),
        )


def _as_it_stands(lever: Lever, today: Result) -> Lever:
    """The day itself may have got a better plan since the loosening was found to help."""
    if lever.result and not helps(lever.kind, lever.result.costs, today.costs):
        return lever._replace(to=None, result=None, is_proven=False)
    return lever
