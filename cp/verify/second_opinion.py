"""Searching again, to confirm or refute a claim that has no certificate."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from carseq.cars import Label
from carseq.clocks.deadline import Deadline
from carseq.model import Instance
from carseq.restrictions.baseline import Baseline
from carseq.restrictions.first_plan import first_plan
from carseq.result import Result
from carseq.run.mended import Mended
from carseq.run.restricted import ExactSearch
from carseq.sequences import to_class_sequence, to_labels

Solver = Callable[..., Result]
# A judge says whether a result confirms a claim or refutes it, or None if it does neither yet.
Judge = Callable[[Result], bool | None]
Opinion = tuple[bool | None, Result | None]  # the judge's answer, and the result that it judged

# The scout gets this share of the time that is left. Refuting a bound takes only one better
# sequence, which is the quicker part. A higher share leaves less time to confirm a true bound.
SCOUTING_SHARE = 0.3


class _Decided(Exception):
    """Ends a solver's run from its progress report."""


class Provers(NamedTuple):
    """The exact searches that an audit may call on.

    Attributes:
        of_any: Bounds the cost of any sequence.
        within: Bounds the cost of the sequences that a baseline allows.
        of_deferrals: Bounds the number of orders to defer, and stops at a given number.
        of_mending: Proves a mending's best plan to be the best, or finds a better one.
        of_first_plan: Finds a plan that a baseline allows, or shows that there is none.
    """

    of_any: Solver
    within: Solver
    of_deferrals: Callable[[Instance, int, Deadline], int]
    of_mending: Callable[[Mended], object]
    of_first_plan: ExactSearch


class SecondOpinion:
    """Runs the searches of one check, which all share one time limit.

    A `scout` is a solver that is quick to find good sequences. It goes before the provers.
    """

    def __init__(
        self, seconds: float | None, provers: Provers, scout: Solver | None = None
    ) -> None:
        Deadline(seconds)  # It refuses a bad limit.
        self._seconds = seconds
        self._provers = provers
        self._scout = scout

    @cached_property
    def _deadline(self) -> Deadline:
        """The time starts with the first search, so recomputing a certificate takes none of it."""
        return Deadline(self._seconds)

    def confirms_deferrals(self, instance: Instance, bound: int) -> bool:
        """Whether a new search shows that at least so many orders must be deferred."""
        with suppress(Exception):
            return self._provers.of_deferrals(instance, bound, self._deadline) >= bound
        return False

    def mend(self, mended: Mended) -> None:
        """Searches for the best mending in the time that is left. `mended` gets the answer."""
        mended.deadline = Deadline(None, self._deadline)
        self._provers.of_mending(mended)

    def first_plan(self, instance: Instance, baseline: Baseline) -> tuple[np.ndarray | None, bool]:
        """A plan that the baseline allows or None, and whether it is sure that there is none."""
        plan = first_plan(instance, baseline)
        if plan is not None or self._deadline.expired:
            return plan, False
        return self._provers.of_first_plan(instance, baseline)

    def ask(self, instance: Instance, start: Sequence[Label] | None, judge: Judge) -> Opinion:
        """Searches among all sequences until the judge says yes or no, or the time is up."""
        answer, result = self._search(self._scout, SCOUTING_SHARE, instance, judge, start=start)
        if answer is not None:
            return answer, result
        return self._search(self._provers.of_any, 1, instance, judge, start=start)

    def ask_within(
        self, instance: Instance, baseline: Baseline, plan: np.ndarray, frozen: int, judge: Judge
    ) -> Opinion:
        """Like `ask`, but among the sequences that the baseline allows, beginning with `plan`.

        The scout is told of the frozen cars alone. Its sequences count only if the baseline allows
        them, and its bounds only as they hold for any sequence.
        """

        def judge_scout(result: Result) -> bool | None:
            if not baseline.holds(to_class_sequence(instance, result.line)):
                return None
            return judge(result)

        start = to_labels(instance, baseline.classes[plan])
        answer, result = self._search(
            self._scout, SCOUTING_SHARE, instance, judge_scout, start=start, freeze=frozen
        )
        if answer is not None:
            return answer, result
        day = replace(instance, given_order=())
        return self._search(self._provers.within, 1, day, judge, baseline=baseline, plan=plan)

    def _search(
        self, solver: Solver | None, share: float, instance: Instance, judge: Judge, **keywords: Any
    ) -> Opinion:
        """Runs a solver for a share of the time that is left, and shows the judge each result."""
        opinion: Opinion = None, None

        def watch(result: Result) -> None:
            nonlocal opinion
            if result.interrupted:
                raise KeyboardInterrupt
            answer = judge(result)
            opinion = answer, result
            if answer is not None:
                raise _Decided

        # A search that fails says nothing about the claim, and must never make it look false.
        with suppress(Exception):
            if solver:
                seconds = share * self._deadline.remaining
                watch(solver(instance, time_limit=seconds, on_progress=watch, **keywords))
        return opinion
