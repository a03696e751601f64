"""One day on lines of several lengths, and the search for the longest that reaches a goal.

A length is named by the number of orders that it defers. On a plain day, dropping a line's last car
never makes it worse. So what one length cannot reach, longer ones cannot either. With rules, pins
or moves, each length stands alone.
"""

from collections.abc import Callable, Collection

import numpy as np

from carseq.clocks.deadline import Deadline
from carseq.errors import NoPlanError
from carseq.paint import batch_obstacle, within_batch_limit
from carseq.restrictions.problem import Problem
from carseq.run.restricted import NO_PLAN, Measure, Restricted
from carseq.run.scheduler import Job
from carseq.sequences import backlog_of
from carseq.starts.first_sequence import chosen_for_line
from cp.jobs import exact_first_plan
from cp.runs.searching import Search

Goal = Callable[[Restricted], Measure]  # It may leave out the last entries of a measure.
FIRST_SECONDS = 0.5  # for each try. It doubles after a round that leaves some try undecided.


class Lengths:
    """`tried` has the incumbent of each length so far, or None if no line of that length keeps the
    restrictions and the batch limit. `report` is called after improvements."""

    def __init__(self, problem: Problem, most: int, search: Search, deadline: Deadline) -> None:
        self.problem, self.instance = problem, problem.instance
        self.most, self.search, self.deadline = most, search, deadline
        self.tried: dict[int, Restricted | None] = {}
        self.refusal: NoPlanError | None = None  # why the first such length has no line
        self.least = 0  # Fewer are known not to reach the goal.
        self.report: Callable[[], None] = lambda: None
        self.seconds = FIRST_SECONDS

    @property
    def is_over(self) -> bool:
        return self.deadline.expired or self.search.interrupted

    @property
    def lines(self) -> dict[int, Restricted]:
        return {deferred: line for deferred, line in sorted(self.tried.items()) if line}

    def line(self, deferred: int) -> Restricted | None:
        """Its incumbent, which has been offered the best sequences of the lengths next to it."""
        others = sorted(self.lines.items(), key=lambda pair: abs(pair[0] - deferred))
        for other in [other for k, other in others if k != deferred][:2]:
            cars = np.append(other.sequence, backlog_of(other.instance, other.sequence))
            self.offer(deferred, cars, "another length")
        return self._line(deferred)

    def offer(self, deferred: int, cars: np.ndarray, source: str) -> None:
        """Offers a length the first of all these cars."""
        line = self._line(deferred)
        if line:
            sequence = within_batch_limit(line.instance, cars[chosen_for_line(line.instance, cars)])
            line.offer_line(sequence, source)

    def _line(self, deferred: int) -> Restricted | None:
        if deferred not in self.tried:
            self.tried[deferred], problem = None, self.problem.deferring(deferred)
            try:
                if not batch_obstacle(problem.line):
                    self.tried[deferred] = Restricted(problem, Deadline(), exact_first_plan)
            except NoPlanError as error:
                self.refusal = self.refusal or error
        return self.tried[deferred]

    def attempt(
        self,
        deferred: int,
        seconds: float,
        goal: Goal | None = None,
        beside: Callable[[Restricted], list[Job]] = lambda _: [],
        without: Collection[str] = (),
    ) -> None:
        """With a goal, it ends as soon as that is reached, or is shown to be out of reach."""
        line = self.line(deferred)
        if not line:
            return
        wanted = goal(line) if goal else None
        line.stops_if = lambda _: bool(wanted and (reaches(line, wanted) or misses(line, wanted)))
        line.resume(self.deadline.within(seconds))
        self.search.run(line, self.report, beside(line), without)
        for part in filter(None, (line, line.free_part)):
            part.chart = part.drafts = part.guide = None  # They take much memory.

    def fewest_reaching(self, goal: Goal) -> int | None:
        return next((k for k, line in self.lines.items() if reaches(line, goal(line))), None)

    def open(self, goal: Goal) -> list[int]:
        """The numbers that may yet reach the goal, below the fewest that does."""
        missed = {k for k, line in self.lines.items() if misses(line, goal(line))}
        least = max([self.least, *(k + 1 for k in missed if self.problem.gains_by_deferring)])
        found = self.fewest_reaching(goal)
        numbers = range(least, self.most + 1 if found is None else found)
        return [k for k in numbers if k not in missed and self.tried.get(k, True)]

    def narrow(self, goal: Goal, attempt: Callable[[int], None] | None = None) -> None:
        """One round. It tries the lowest open number, then ever higher ones until one reaches the
        goal, and then halves what lies between. `attempt` may make each try in its own way."""
        failed = -1  # the highest number that this round has left undecided
        step = 0
        tried = []
        while not self.is_over:
            above = [k for k in self.open(goal) if k > failed]
            if not above:
                break
            deferred = above[min(step, len(above) // 2)]
            tried.append(deferred)
            if attempt:
                attempt(deferred)
            else:
                self.attempt(deferred, self.seconds, goal)
            if deferred in self.open(goal):
                failed = deferred
            step = 2 * step + 1
        if not set(tried).isdisjoint(self.open(goal)):
            self.seconds *= 2


def reaches(line: Restricted, goal: Measure) -> bool:
    """Whether its plan is at least as good."""
    return line.has_a_plan and line.measure[: len(goal)] <= goal


def misses(line: Restricted, goal: Measure) -> bool:
    """Whether it is known that no plan of its length is."""
    return line.least_measure == NO_PLAN or line.least_measure[: len(goal)] > goal
