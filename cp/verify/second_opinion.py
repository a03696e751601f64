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
Judge = Callable[[Result], bool | None]
Opinion = tuple[bool | None, Result | None]
SCOUTING_SHARE = 0.3  # refuting a bound takes one better sequence, which is the quicker part


class _Decided(Exception):
    """Ends a solver's run from its progress report."""


class Provers(NamedTuple):
    """The exact searches that an audit may call on."""

    of_any: Solver  # It bounds any sequence.
    within: Solver  # It bounds those that a baseline allows.
    of_deferrals: Callable[[Instance, int, Deadline], int]  # the orders to defer, up to a number
    of_mending: Callable[[Mended], object]  # It settles the mending, or improves on it.
    of_first_plan: ExactSearch


class SecondOpinion:
    """All questions share one time limit. A `scout`, which is good at sequences, goes first."""

    def __init__(
        self, seconds: float | None, provers: Provers, scout: Solver | None = None
    ) -> None:
        Deadline(seconds)  # It refuses a bad limit.
        self._seconds, self._provers, self._scout = seconds, provers, scout

    @cached_property
    def _deadline(self) -> Deadline:
        """It starts with the first search, so recomputing a certificate takes none of the time."""
        return Deadline(self._seconds)

    def confirms_deferrals(self, instance: Instance, bound: int) -> bool:
        with suppress(Exception):
            return self._provers.of_deferrals(instance, bound, self._deadline) >= bound
        return False

    def mend(self, mended: Mended) -> None:
        mended.deadline = Deadline(None, self._deadline)
        self._provers.of_mending(mended)

    def first_plan(self, instance: Instance, baseline: Baseline) -> tuple[np.ndarray | None, bool]:
        """One that the baseline allows, or else whether it is sure that there is none."""
        plan = first_plan(instance, baseline)
        if plan is not None or self._deadline.expired:
            return plan, False
        return self._provers.of_first_plan(instance, baseline)

    def ask(self, instance: Instance, start: Sequence[Label] | None, judge: Judge) -> Opinion:
        """The judge's first yes or no, or None if there is none in time; and the last result."""
        scouted = self._search(self._scout, SCOUTING_SHARE, instance, judge, start=start)
        if scouted[0] is not None:
            return scouted
        return self._search(self._provers.of_any, 1, instance, judge, start=start)

    def ask_within(
        self, instance: Instance, baseline: Baseline, plan: np.ndarray, frozen: int, judge: Judge
    ) -> Opinion:
        """The same, among the sequences that the baseline allows, beginning with its `plan`.

        The scout is told of the frozen cars alone. Its sequences count only if the baseline allows
        them, and its bounds only as they hold for any sequence.
        """

        def judge_scout(result: Result) -> bool | None:
            return (
                judge(result)
                if baseline.holds(to_class_sequence(instance, result.sequence))
                else None
            )

        start = to_labels(instance, baseline.classes[plan])
        scouted = self._search(
            self._scout, SCOUTING_SHARE, instance, judge_scout, start=start, freeze=frozen
        )
        if scouted[0] is not None:
            return scouted
        day = replace(instance, given_order=())
        return self._search(self._provers.within, 1, day, judge, baseline=baseline, plan=plan)

    def _search(
        self, solver: Solver | None, share: float, instance: Instance, judge: Judge, **keywords: Any
    ) -> Opinion:
        opinion: Opinion = None, None

        def watch(result: Result) -> None:
            nonlocal opinion
            if result.interrupted:
                raise KeyboardInterrupt
            opinion = judge(result), result
            if opinion[0] is not None:
                raise _Decided

        # A search that fails says nothing about the claim, and must never make it look false.
        with suppress(Exception):
            if solver:
                seconds = share * self._deadline.remaining
                watch(solver(instance, time_limit=seconds, on_progress=watch, **keywords))
        return opinion
