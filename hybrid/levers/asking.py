"""The entry point of `what-if`: which question gets how much of the time."""

from collections.abc import Callable
from typing import Any

import numpy as np

from carseq.calls.entry_point import entry_point
from carseq.model import Instance
from carseq.paint import require_feasible_batches
from carseq.proof import MULTIPLIER_SCALE
from carseq.result import Result
from carseq.run.deadline import Deadline
from carseq.run.incumbent import Incumbent
from carseq.run.levers import conflicts_only, helps, most_deferred
from carseq.run.scheduler import require_searched
from cp.choices import DEFAULT_MEMORY_MB
from hybrid.conflict_free import ConflictFree, no_conflict
from hybrid.lengths import Lengths
from hybrid.levers.answer import Lever, WhatIf
from hybrid.levers.loosening import least_loosening, suspects
from hybrid.searching import Search

# Each is a share of the time that is left when its turn comes. What is not used goes to the next.
DEFERRAL_SHARE, TODAY_SHARE, PLAN_SHARE, LEVERS_SHARE = 0.75, 0.3, 0.3, 0.7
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

    Returns:
        The figures, each with its bound. Ctrl-C returns them early.

    Raises:
        InputError: If an argument is bad, or the batch limit cannot be met.
        SearchError: If every search failed, as when numba cannot be loaded.
    """
    deadline = Deadline(UNLIMITED_SECONDS if time_limit is None else time_limit)
    require_feasible_batches(instance)
    questions = _Questions(instance, Search.of(memory_mb, seed, workers), deadline, on_progress)
    try:
        questions.ask(in_full)
    except KeyboardInterrupt:  # It came between two runs.
        questions.search.interrupted = True
    require_searched(answer := questions.answer())
    return answer


class _Questions:
    def __init__(
        self,
        instance: Instance,
        search: Search,
        deadline: Deadline,
        on_progress: Callable[[WhatIf], None] | None,
    ) -> None:
        self._instance, self.search, self._deadline = instance, search, deadline
        self._on_progress, day = on_progress, conflicts_only(instance)
        self._lengths = lengths = Lengths(day, most_deferred(day), search, deadline)
        lengths.report, self._graph = (
            self._report,
            ConflictFree(lengths, day.objectives[-1], no_conflict),
        )
        lengths.line(0)
        self._levers: list[Lever] = []
        self._plan: Incumbent | None = None

    def _report(self) -> None:
        self._shorter_line()  # It is made at the same moment whether or not anybody watches.
        if self._on_progress:
            self._on_progress(self.answer())

    def _share(self, share: float) -> Deadline:
        return self._deadline.within(share * self._deadline.remaining)

    def ask(self, in_full: bool) -> None:
        lengths = self._lengths
        self._defer(self._share(DEFERRAL_SHARE))
        lengths.attempt(0, TODAY_SHARE * self._deadline.remaining)
        if in_full:
            self._finish_plan(self._share(PLAN_SHARE if lengths.lines[0].cost else 1))
        self._loosen(self._share(LEVERS_SHARE if in_full or not self.answer().is_proven else 1))
        if in_full and (last := self._found):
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
        today = self._lengths.lines[0].result("what-if")
        for left, suspect in reversed(list(enumerate(reversed(suspects(today)), 1))):
            if not (deadline.expired or self.search.interrupted):
                own = deadline.within(deadline.remaining / left)
                self._levers.append(least_loosening(today, suspect, self.search, own))
                self._report()

    def _finish_plan(self, deadline: Deadline) -> None:
        if plan := self._shorter_line():
            plan.resume(deadline)
            self.search.run(plan, self._report)

    def _shorter_line(self) -> Incumbent | None:
        """With all its objectives. It is made anew when a longer line has been found."""
        if (deferred := self._found) is None:
            return None
        line = self._lengths.lines[deferred]
        if not self._plan or self._plan.instance.cars != line.instance.cars:
            day = conflicts_only(self._instance, with_later=True).deferring(deferred)
            self._plan = Incumbent(day, Deadline())
            self._plan.offer(line.order, "what-if")
            for name, proof in line.proofs.items():
                self._plan.prove(name, proof, "what-if")
        return self._plan

    def _certificate(self) -> dict[str, Any]:
        certificate: dict[str, Any] = {"scale": MULTIPLIER_SCALE}
        if graph := self._graph.graph:
            proof, left_out = graph.proof, graph.left_out
            certificate |= {"graph": proof.to_json()} if proof else {}
            certificate |= (
                {"cp_sat": graph.bound} if left_out > (proof.bound if proof else 0) else {}
            )
        return certificate

    def answer(self) -> WhatIf:
        lengths, lines, plan = self._lengths, self._lengths.lines, self._shorter_line()
        results = {k: line.result("what-if", self.search.interrupted) for k, line in lines.items()}
        found = self._found
        failures = [
            text for result in results.values() for text in result.details.get("failures", [])
        ]
        details = {"failures": failures} if failures else {}
        is_searched = any(line.was_searched for line in lines.values()) or found == 0
        return WhatIf(
            instance=self._instance,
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
