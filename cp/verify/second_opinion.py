"""Searching again, to confirm or refute a claim that has no certificate."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

from carseq.cars import Label
from carseq.model import Instance
from carseq.result import Result
from carseq.run.deadline import Deadline
from carseq.run.mending.mended import Mended
from carseq.run.replanning import ShiftLimit
from carseq.sequences import to_order

Solver = Callable[..., Result]
Judge = Callable[[Result], bool | None]
Opinion = tuple[bool | None, Result | None]
SCOUTING_SHARE = 0.3  # refuting a bound takes one better sequence, which is the quicker part


class _Decided(Exception):
    """Ends a solver's run from its progress report."""


class Provers(NamedTuple):
    of_any: Solver  # It bounds any sequence.
    within: Solver  # It bounds those that keep a shift limit.
    of_deferrals: Callable[[Instance, int, Deadline], int]  # the orders to defer, up to a number
    of_mending: Callable[[Mended], object]  # It settles the mending, or improves on it.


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

    def ask(self, instance: Instance, start: Sequence[Label] | None, judge: Judge) -> Opinion:
        """The judge's first yes or no, or None if there is none in time; and the last result."""
        scouted = self._search(self._scout, SCOUTING_SHARE, instance, start, judge)
        if scouted[0] is not None:
            return scouted
        return self._search(self._provers.of_any, 1, instance, start, judge)

    def ask_within(
        self, instance: Instance, start: Sequence[Label], shift_limit: ShiftLimit, judge: Judge
    ) -> Opinion:
        """The same, among the sequences that keep the shift limit.

        The scout is told of the frozen cars alone. Its sequences count only if they keep the whole
        shift limit, and its bounds only as they hold for any sequence.
        """

        def judge_scout(result: Result) -> bool | None:
            return judge(result) if shift_limit.holds(to_order(instance, result.sequence)) else None

        scout = self._scout and partial(self._scout, freeze=shift_limit.frozen)
        scouted = self._search(scout, SCOUTING_SHARE, instance, start, judge_scout)
        if scouted[0] is not None:
            return scouted
        prover = partial(self._provers.within, shift_limit=shift_limit)
        return self._search(prover, 1, replace(instance, given_order=()), start, judge)

    def _search(
        self,
        solver: Solver | None,
        share: float,
        instance: Instance,
        start: Sequence[Label] | None,
        judge: Judge,
    ) -> Opinion:
        opinion: Opinion = None, None

        def watch(result: Result) -> None:
            nonlocal opinion
            if result.interrupted:
                raise KeyboardInterrupt
            if (opinion := (judge(result), result))[0] is not None:
                raise _Decided

        # A search that fails says nothing about the claim, and must never make it look false.
        with suppress(Exception):
            if solver:
                seconds = share * self._deadline.remaining
                watch(solver(instance, time_limit=seconds, start=start, on_progress=watch))
        return opinion
