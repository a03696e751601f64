"""Searching again, to confirm or refute a claim that has no certificate."""

from collections.abc import Callable, Sequence
from contextlib import suppress

from carseq.model import Instance, Label
from carseq.result import Result
from carseq.run.deadline import Deadline

Solver = Callable[..., Result]
Judge = Callable[[Result], bool | None]
SCOUTING_SHARE = 0.3  # refuting a bound takes one better sequence, which is the quicker part


class _Decided(Exception):
    """Ends a solver's run from its progress report."""


class SecondOpinion:
    """All questions share one time limit. A `scout`, which is good at sequences, goes first."""

    def __init__(self, seconds: float | None, prover: Solver, scout: Solver | None = None) -> None:
        self._deadline = Deadline(seconds)
        self._seconds = seconds
        self._is_started = False
        self._solvers = [(scout, SCOUTING_SHARE), (prover, 1.0)] if scout else [(prover, 1.0)]

    def ask(
        self, instance: Instance, start: Sequence[Label] | None, judge: Judge
    ) -> tuple[bool | None, Result]:
        """The judge's first yes or no, or None if time runs out; and the result that it saw."""
        if not self._is_started:  # recomputing a certificate takes none of the time
            self._deadline, self._is_started = Deadline(self._seconds), True
        seen: list[Result] = []

        def watch(result: Result) -> None:
            seen[:] = [result]
            if result.interrupted:
                raise KeyboardInterrupt
            if judge(result) is not None:
                raise _Decided

        with suppress(_Decided):
            for solver, share in self._solvers:
                seconds = share * self._deadline.remaining
                watch(solver(instance, time_limit=seconds, start=start, on_progress=watch))
        return judge(seen[0]), seen[0]
