"""The graph of conflict-free lines, as a helper in the search for the longest such line."""

from typing import TYPE_CHECKING

from carseq.run.incumbent import Incumbent
from carseq.run.restricted import Restricted
from carseq.run.scheduler import Job, Pace, Steps
from carseq.what_if.levers import yesterdays_conflicts
from cp.runs.lengths import Goal, Lengths

if TYPE_CHECKING:
    from cp.search.deferrals import FewestDeferred

GRAPH_PACE = Pace(share=3, after=0.1)  # Most days need no bound, and are done by then.


def no_conflict(line: Incumbent) -> tuple[int, ...]:
    """The costs of a line without a conflict of its own: the goal of `what-if`."""
    return yesterdays_conflicts(line.instance)


class ConflictFree:
    """For a goal that leaves no conflict in the objective. The graph works beside each try, and
    ends one that its bound or its lines have overtaken."""

    def __init__(self, lengths: Lengths, objective: str, goal: Goal) -> None:
        self._lengths, self._objective, self._goal = lengths, objective, goal
        self._deadline, self._steps = lengths.deadline, self._work()
        self._known, self._lines_taken = lengths.instance.orders, 0
        self.graph: FewestDeferred | None = None

    def narrow(self) -> None:
        """One round of tries."""
        self._lengths.narrow(self._goal, self._attempt)

    def _attempt(self, deferred: int) -> None:
        lengths, graph, day = self._lengths, self.graph, self._lengths.instance
        found = lengths.fewest_reaching(self._goal)
        if found is not None:
            self._known = day.backlog + found
        # Where it takes in every option, the graph of each length would prove no more.
        is_plain = not (day.has_rules or lengths.problem.restrictions.limit_the_sequence)
        is_enough = graph and graph.is_whole and is_plain and len(day.objectives) == 1
        lengths.attempt(
            deferred, lengths.seconds, self._goal, self._job, ("graph",) if is_enough else ()
        )
        graph = self.graph
        if graph:
            lengths.least, lines = graph.bound, graph.lines[self._lines_taken :]
            self._lines_taken += len(lines)
            for left_out, cars in lines:
                places = max(0, left_out - day.backlog)
                if places <= lengths.most:
                    lengths.offer(places, cars, "beam")

    def _work(self) -> Steps:
        from cp.search.deferrals import FewestDeferred  # numba is slow to import

        day, search = self._lengths.instance, self._lengths.search
        self.graph = FewestDeferred(
            day, self._objective, lambda: self._known, search.budget, self._deadline
        )
        yield from self.graph.steps(search.seed)

    def _job(self, line: Restricted) -> list[Job]:
        deferred = self._lengths.instance.cars - line.instance.cars

        def steps() -> Steps:
            # The graph's steps outlive this try, so they must not be closed with it.
            for _ in self._steps:
                if is_overtaken():
                    break
                yield
            if is_overtaken():
                line.deadline.stop()

        def is_overtaken() -> bool:
            graph = self.graph
            return bool(graph and (deferred < graph.bound or len(graph.lines) > self._lines_taken))

        return [Job("deferrals", line, steps(), searches=False).paced(GRAPH_PACE)]
