"""One day on lines of several lengths, and the search for the longest that reaches a goal.

A length is named by the number of orders that it defers. Without rules, dropping a line's last car
never makes it worse. So what one length cannot reach, longer ones cannot either. A rule may ask for
a least number of cars, and then each length stands alone.
"""

from collections.abc import Callable, Collection, Sequence

import numpy as np

from carseq.cars import Label
from carseq.model import Instance
from carseq.paint import within_batch_limit
from carseq.run.deadline import Deadline
from carseq.run.incumbent import Incumbent
from carseq.run.levers import shortened
from carseq.run.scheduler import Job
from carseq.run.starts import chosen_for_line
from carseq.sequences import backlog_of
from hybrid.searching import Search

Costs = tuple[int, ...]
Goal = Callable[[Incumbent], Costs]
FIRST_SECONDS = 0.5  # for each try. It doubles after a round that leaves some try undecided.


class Lengths:
    """`tried` has the incumbent of each length so far, or None if the batch limit rules it out.

    `report` is called after improvements.
    """

    def __init__(
        self,
        instance: Instance,
        most: int,
        search: Search,
        deadline: Deadline,
        start: Sequence[Label] | None = None,
        freeze: int = 0,
    ) -> None:
        self.instance, self.most, self.search, self.deadline = instance, most, search, deadline
        self.tried: dict[int, Incumbent | None] = {}
        self.least = 0  # Fewer are known not to reach the goal.
        self.report: Callable[[], None] = lambda: None
        self.seconds, self._start, self._freeze = FIRST_SECONDS, start, freeze

    @property
    def is_over(self) -> bool:
        return self.deadline.expired or self.search.interrupted

    @property
    def lines(self) -> dict[int, Incumbent]:
        return {deferred: line for deferred, line in sorted(self.tried.items()) if line}

    def line(self, deferred: int) -> Incumbent | None:
        """Its incumbent, which has been offered the best orders of the lengths next to it."""
        others = sorted(self.lines.items(), key=lambda pair: abs(pair[0] - deferred))
        for other in [other for k, other in others if k != deferred][:2]:
            cars = np.append(other.order, backlog_of(other.instance, other.order))
            self.offer(deferred, cars, "another length")
        return self._line(deferred)

    def offer(self, deferred: int, cars: np.ndarray, source: str) -> None:
        """Offers a length the first of all these cars."""
        if (line := self._line(deferred)) and (rest := line.free_part):
            order = within_batch_limit(line.instance, cars[chosen_for_line(line.instance, cars)])
            if np.array_equal(order[: self._freeze], line.order[: self._freeze]):
                rest.offer(order[self._freeze :], source)

    def _line(self, deferred: int) -> Incumbent | None:
        if deferred not in self.tried:
            day = shortened(self.instance, deferred)
            if line := Incumbent(day, Deadline(), self._start) if day else None:
                line.after_frozen(self._freeze)
            self.tried[deferred] = line
        return self.tried[deferred]

    def attempt(
        self,
        deferred: int,
        seconds: float,
        goal: Goal | None = None,
        beside: Callable[[Incumbent], list[Job]] = lambda _: [],
        without: Collection[str] = (),
    ) -> None:
        """With a goal, it ends as soon as that is reached, or is shown to be out of reach."""
        if not (line := self.line(deferred)):
            return
        wanted = goal(line) if goal else None
        line.stops_if = lambda _: bool(
            wanted and not line.costs > wanted >= line.bounds_within_limits
        )
        line.resume(self.deadline.within(seconds))
        self.search.run(line, self.report, beside(line), without)
        for part in filter(None, (line, line.free_part)):
            part.chart = part.guide = None  # They take much memory.

    def fewest_reaching(self, goal: Goal) -> int | None:
        return next((k for k, line in self.lines.items() if line.costs <= goal(line)), None)

    def open(self, goal: Goal) -> list[int]:
        """The numbers that may yet reach the goal, below the fewest that does."""
        missed = {k for k, line in self.lines.items() if line.bounds_within_limits > goal(line)}
        least = max([self.least, *(k + 1 for k in missed if not self.instance.has_rules)])
        found = self.fewest_reaching(goal)
        numbers = range(least, self.most + 1 if found is None else found)
        return [k for k in numbers if k not in missed and self.tried.get(k, True)]

    def narrow(self, goal: Goal, attempt: Callable[[int], None] | None = None) -> None:
        """One round. It tries the lowest open number, then ever higher ones until one reaches the
        goal, and then halves what lies between. `attempt` may make each try in its own way."""
        failed, step, tried = -1, 0, []
        while (above := [k for k in self.open(goal) if k > failed]) and not self.is_over:
            tried.append(deferred := above[min(step, len(above) // 2)])
            if attempt:
                attempt(deferred)
            else:
                self.attempt(deferred, self.seconds, goal)
            if deferred in self.open(goal):
                failed = deferred
            step = 2 * step + 1
        self.seconds *= 1 if set(tried).isdisjoint(self.open(goal)) else 2
