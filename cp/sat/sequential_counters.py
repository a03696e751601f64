"""Sequential counters: clauses that let a window's limit and a day's total reason together."""

from collections.abc import Sequence
from typing import Any

from ortools.sat.python import cp_model

from carseq.run.scheduler import Steps

Literal = Any  # a Boolean variable, its negation, True or False


def negated(literal: Literal) -> Literal:
    return not literal if isinstance(literal, bool) else ~literal


def counter_size(length: int, total: int) -> int:
    return int(total) * (length - int(total))


class Counters:
    """Booleans for "k or more among the first i" of some literals, `total` of which are true."""

    def __init__(self, model: cp_model.CpModel, literals: Sequence[Literal], total: int) -> None:
        self._model, self._literals, self._total = model, literals, total
        self._undecided: dict[tuple[int, int], cp_model.IntVar] = {}

    def build(self) -> Steps:
        for i, here in enumerate(self._literals, 1):
            for k in range(self._least(i - 1) + 1, min(i, self._total + 1) + 1):
                if self._least(i) < k <= self._total:
                    self._undecided[i, k] = self._model.new_bool_var("")
                now, before = self._at_least(i, k), self._at_least(i - 1, k)
                one_less = self._at_least(i - 1, k - 1)
                self._clause(negated(before), now)
                self._clause(negated(now), before, here)
                self._clause(negated(now), one_less)
                self._clause(negated(here), negated(one_less), now)
            yield

    def limit(self, first: int, last: int, most: int, unless: Literal) -> None:
        """No more than `most` of the literals from `first` up to `last` are true."""
        for k in range(self._least(last), min(last, self._total) + 1):
            self._clause(unless, negated(self._at_least(last, k)), self._at_least(first, k - most))

    def _least(self, i: int) -> int:
        return max(0, self._total - (len(self._literals) - i))

    def _at_least(self, i: int, k: int) -> Literal:
        return self._undecided.get((i, k), k <= self._least(i))

    def _clause(self, *literals: Literal) -> None:
        if not any(literal is True for literal in literals):
            self._model.add_bool_or([literal for literal in literals if literal is not False])
