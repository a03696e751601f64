"""`solve(defer=K)`: the best plan that leaves out up to K orders, and no more of them than help."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

from carseq.cars import Label
from carseq.model import Instance
from carseq.paint import require_feasible_batches
from carseq.proof import Proof
from carseq.result import Improvement, Result
from carseq.run.deadline import Deadline
from carseq.run.incumbent import Incumbent
from carseq.run.levers import most_deferred
from carseq.run.replanning import updated
from carseq.run.scheduler import OnProgress, require_searched
from carseq.sequences import to_classes
from cp.engines import describe_engines
from cp.explanation import add_explanation
from hybrid.conflict_free import ConflictFree, no_conflict
from hybrid.lengths import Costs, Lengths
from hybrid.searching import Search

# Of the time: for the whole line, which may need no help, and then for the shortest.
WHOLE_SHARE, SHORTEST_SHARE = 0.05, 0.7
LONGEST_FIRST_TRY, UNLIMITED_SECONDS = 2, 600


def solve_deferring(
    instance: Instance,
    most: int,
    search: Search,
    deadline: Deadline,
    start: Sequence[Label] | None,
    freeze: int,
    on_progress: OnProgress | None,
) -> Result:
    frozen = to_classes(
        instance, [] if start is None else updated(instance, start).sequence[:freeze]
    )
    needed = instance.demand @ ~instance.may_wait + instance.may_wait[frozen].sum()
    most = min(most, most_deferred(instance), instance.cars - int(needed))
    require_feasible_batches(instance.deferring(most))
    run = _Run(Lengths(instance, most, search, deadline, start, freeze), on_progress)
    run.work()
    require_searched(result := run.result())
    return result


class _Run:
    def __init__(self, lengths: Lengths, on_progress: OnProgress | None) -> None:
        self._lengths, self._on_progress, self._history = lengths, on_progress, list[Improvement]()
        self._graph = ConflictFree(lengths, lengths.instance.objectives[0], self._goal)
        self._recorded: tuple[Costs, int] | None = None
        lengths.report = self._report

    @property
    def _best(self) -> tuple[Costs, int]:
        return min((line.costs, deferred) for deferred, line in self._lengths.lines.items())

    def _goal(self, _: Incumbent) -> Costs:
        return self._best[0]

    def _may_be_better(self) -> list[int]:
        """The lengths, from the shortest, that are not known to be at least as costly as the
        best."""
        lengths, costs = self._lengths, self._best[0]
        numbers = range(lengths.most, -1 if lengths.instance.has_rules else lengths.most - 1, -1)
        return [k for k in numbers if self._bounds_of(k) < costs]

    def _bounds_of(self, deferred: int) -> Costs:
        lengths = self._lengths
        if deferred not in lengths.tried:
            return (0,) * len(lengths.instance.objectives)
        return line.bounds_within_limits if (line := lengths.tried[deferred]) else self._best[0]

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
            lengths.seconds *= 1 if lengths.open(self._goal) else 2
        if self._best[1] == lengths.most and not lengths.search.interrupted:
            shortest, search = lengths.lines[lengths.most], lengths.search
            search.interrupted = add_explanation(shortest, search.budget, lengths.deadline)
        describe_engines(lengths.lines[self._best[1]], lengths.search.without)

    def _narrow(self) -> None:
        costs, deferred = self._best
        if costs[0] == no_conflict(self._lengths.lines[deferred])[0]:
            self._graph.narrow()
        else:
            self._lengths.narrow(self._goal)

    def _report(self) -> None:
        seen, result = len(self._history), self.result()
        if self._on_progress and len(self._history) > seen:
            self._on_progress(result)

    def result(self) -> Result:
        """That of the best length, with only the bounds that hold for every length."""
        lengths, (costs, deferred) = self._lengths, self._best
        best = copy(lengths.lines[deferred])
        best.proofs = self._shared_proofs(costs)
        if deferred < lengths.most or not any(best.bounds):
            best.impossible = None
        result = best.result("hybrid", lengths.search.interrupted)
        is_fewest = not lengths.open(self._goal)
        details = result.details | {
            "defer": {"most": lengths.most, "cars": deferred, "is_fewest": is_fewest}
        }
        if self._may_be_better():
            for key, weaker in (
                ("frozen", {"lower_bound": result.lower_bound}),
                ("replan", {"is_best": False}),
            ):
                details |= {key: details[key] | weaker} if key in details else {}
        if failures := [
            text for line in lengths.lines.values() for text in line.details.get("failures", [])
        ]:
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

    def _shared_proofs(self, costs: Costs) -> dict[str, Proof]:
        """What is proven of ratios and colours on the shortest line holds for all longer ones."""
        lengths, names = self._lengths, self._lengths.instance.objectives
        shortest = lengths.tried.get(lengths.most)
        proofs = dict(shortest.proofs) if shortest else dict.fromkeys(names, Proof())
        if not (lengths.instance.has_rules and lengths.most):
            return proofs
        is_whole = len(lengths.tried) > lengths.most
        least = min(line.bounds for line in lengths.lines.values()) if is_whole else ()
        for rank, (name, proof) in enumerate(proofs.items()):
            searched = least[rank] if least and least[:rank] == costs[:rank] else 0
            groups = tuple(group for group in proof.groups if group.is_of_options_alone)
            proofs[name] = Proof(groups, proof.colour_runs, searched)
        return proofs
