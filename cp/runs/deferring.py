"""`solve(defer=K)`: the best plan that leaves out up to K orders, and no more of them than help."""

from copy import copy
from dataclasses import replace
from typing import Any

from carseq.clocks.deadline import Deadline
from carseq.errors import InputError
from carseq.paint import require_feasible_batches
from carseq.proof import Proof
from carseq.restrictions.problem import Problem
from carseq.result import Improvement, Result
from carseq.run.restricted import NO_PLAN, Measure, Restricted
from carseq.run.scheduler import OnProgress, require_searched
from cp.engines import describe_engines
from cp.explanation import add_explanation
from cp.runs.conflict_free import ConflictFree, no_conflict
from cp.runs.lengths import Lengths
from cp.runs.searching import Search

WHOLE_SHARE = 0.05  # of the time, for the whole line, which may need no deferral
LONGEST_FIRST_TRY = 2  # seconds, for the whole line
SHORTEST_SHARE = 0.7  # of the time, for the shortest line, which sets the goal for the others
UNLIMITED_SECONDS = 600  # what to share out when there is no time limit


def solve_deferring(
    problem: Problem, search: Search, deadline: Deadline, on_progress: OnProgress | None
) -> Result:
    """Its result is on the best length of line."""
    most = min(problem.restrictions.defer, problem.most_deferred)
    require_feasible_batches(problem.instance.deferring(most))
    run = _Run(Lengths(problem, most, search, deadline), on_progress)
    run.work()
    result = run.result()
    require_searched(result)
    return result


class _Run:
    """Finds the best that any length can do, and then the longest line that does as well."""

    def __init__(self, lengths: Lengths, on_progress: OnProgress | None) -> None:
        self._lengths, self._on_progress, self._history = lengths, on_progress, list[Improvement]()
        self._graph = ConflictFree(lengths, lengths.instance.objectives[0], self._goal)
        self._recorded: tuple[Measure, int] | None = None
        lengths.report = self._report

    @property
    def _best(self) -> tuple[Measure, int]:
        """The best measure so far, and the fewest orders deferred that reach it."""
        lines = self._lengths.lines.items()
        return min(((line.measure, deferred) for deferred, line in lines), default=(NO_PLAN, 0))

    def _goal(self, _: Restricted) -> Measure:
        return self._best[0]

    def _may_be_better(self) -> list[int]:
        """The lengths, from the shortest, that are not known to be at least as bad as the best."""
        lengths, best = self._lengths, self._best[0]
        numbers = range(lengths.most, -1, -1)
        if lengths.problem.gains_by_deferring and lengths.tried.get(lengths.most, True):
            numbers = numbers[:1]
        return [k for k in numbers if self._least_measure(k) < best]

    def _least_measure(self, deferred: int) -> Measure:
        lengths = self._lengths
        if deferred not in lengths.tried:
            return (0,) * len(lengths.instance.objectives)
        line = lengths.tried[deferred]
        return line.least_measure if line else NO_PLAN

    def work(self) -> None:
        lengths, seconds = self._lengths, min(self._lengths.deadline.remaining, UNLIMITED_SECONDS)
        lengths.attempt(0, min(WHOLE_SHARE * seconds, LONGEST_FIRST_TRY))
        if not lengths.lines or self._may_be_better():
            lengths.attempt(lengths.most, SHORTEST_SHARE * seconds)
        while not lengths.is_over and (lengths.open(self._goal) or self._may_be_better()):
            self._narrow()
            for deferred in self._may_be_better():
                if not lengths.is_over:
                    lengths.attempt(deferred, lengths.seconds)
            if not lengths.open(self._goal):  # Otherwise the narrowing has set the time.
                lengths.seconds *= 2
        self._require_a_plan()
        is_explained = (
            self._best[1] == lengths.most and not lengths.problem.restrictions.counts_moves
        )
        if is_explained and not lengths.search.interrupted:
            shortest, search = lengths.lines[lengths.most], lengths.search
            search.interrupted = add_explanation(shortest, search.budget, lengths.deadline)
        describe_engines(lengths.lines[self._best[1]], lengths.search.without)

    def _require_a_plan(self) -> None:
        lengths = self._lengths
        for deferred in reversed(range(lengths.most + 1)):
            if not lengths.lines:  # The time was up before any length with a line was tried.
                lengths.attempt(deferred, 0)
        if not lengths.lines:
            raise lengths.refusal or InputError("no line keeps the batch limit")
        lengths.lines[self._best[1]].require_a_plan()

    def _narrow(self) -> None:
        line = self._lengths.lines.get(self._best[1])
        counts_moves = self._lengths.problem.restrictions.counts_moves
        if line and not counts_moves and line.costs[0] == no_conflict(line)[0]:
            self._graph.narrow()
        else:
            self._lengths.narrow(self._goal)

    def _report(self) -> None:
        if self._best[0] == NO_PLAN:
            return
        seen, result = len(self._history), self.result()
        if self._on_progress and len(self._history) > seen:
            self._on_progress(result)

    def result(self) -> Result:
        """That of the best length, with only the bounds that hold for every length."""
        lengths, deferred = self._lengths, self._best[1]
        line = lengths.lines[deferred]
        best, is_best = copy(line), not self._may_be_better()
        best.proofs = self._shared_proofs(line.costs)
        if line.free_part is line:
            best.free_part = best
        if deferred < lengths.most or not any(best.bounds):
            best.impossible = None
        result = best.result(lengths.search.solver, lengths.search.interrupted)
        is_fewest = not lengths.open(self._goal)
        details: dict[str, Any] = result.details | {
            "defer": {"most": lengths.most, "cars": deferred, "is_fewest": is_fewest}
        }
        for key in details.keys() & {"replan", "restrictions"}:
            details[key] = details[key] | {"is_best": is_best}
        if "frozen" in details and not is_best:
            details["frozen"] = details["frozen"] | {"lower_bound": result.lower_bound}
        if "restrictions" in details:
            # Another length may cost less, if it is still open or if it takes more moves.
            is_least = is_best and not lengths.problem.restrictions.counts_moves
            details["restrictions"]["bounds"] = result.costs if is_least else result.bounds
        failures = [
            text for line in lengths.lines.values() for text in line.details.get("failures", [])
        ]
        if failures:
            details["failures"] = failures
        seconds = lengths.deadline.real_seconds
        self._record(result, seconds)
        return replace(result, seconds=seconds, history=list(self._history), details=details)

    def _record(self, result: Result, seconds: float) -> None:
        state = result.cost, result.lower_bound
        is_cost, self._recorded = self._best != self._recorded, self._best
        if is_cost or self._history[-1].lower_bound != result.lower_bound:
            sources = (e.source for e in reversed(result.history) if e.kind == "cost")
            kind, source = ("cost", next(sources)) if is_cost else ("bound", "the shortest line")
            self._history.append(Improvement(round(seconds, 4), *state, kind, source))

    def _shared_proofs(self, costs: tuple[int, ...]) -> dict[str, Proof]:
        """What is proven of ratios and colours on the shortest line holds for all longer ones."""
        lengths, names = self._lengths, self._lengths.instance.objectives
        shortest = lengths.tried.get(lengths.most)
        proofs = dict(shortest.proofs) if shortest else dict.fromkeys(names, Proof())
        if not (lengths.instance.has_rules and lengths.most):
            return proofs
        # A length that the restrictions rule out has no bounds, and may cost less without them.
        is_whole = len(lengths.tried) > lengths.most and not lengths.refusal
        least = min(line.bounds for line in lengths.lines.values()) if is_whole else ()
        for rank, (name, proof) in enumerate(proofs.items()):
            searched = least[rank] if least and least[:rank] == costs[:rank] else 0
            groups = tuple(group for group in proof.groups if group.is_of_options_alone)
            proofs[name] = Proof(
                groups, proof.colour_runs, searched, colour_rules=proof.colour_rules
            )
        return proofs
