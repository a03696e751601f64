"""Sequential counters: clauses that let a window's limit and a day's total reason together."""

from collections.abc import Sequence
from typing import Any

from ortools.sat.python import cp_model

from carseq.run.scheduler import Steps

Literal = Any  # a Boolean variable, its negation, True or False


def negated(literal: Literal) -> Literal:
    """The opposite of a literal, which may be a plain True or False."""
    if isinstance(literal, bool):
        return not literal
    return ~literal


def counter_size(length: int, total: int) -> int:
    """The number of variables in the `Counters` of so many literals, `total` of which are true."""
    return int(total) * (length - int(total))


class Counters:
    """Booleans for "k or more among the first i" of some literals, `total` of which are true.

    Those that the total decides get no variable. If 2 of 5 literals are true, then "1 or more among
    the first 4" is plain True, and "3 or more" is plain False for any i.
    """

    def __init__(self, model: cp_model.CpModel, literals: Sequence[Literal], total: int) -> None:
        self._model = model
        self._literals = literals
        self._total = total
        self._undecided: dict[tuple[int, int], cp_model.IntVar] = {}

    def build(self) -> Steps:
        """Adds the variables, and the clauses that tie the count at i to that at i - 1."""
        for i, here in enumerate(self._literals, 1):
            for k in range(self._fewest(i - 1) + 1, min(i, self._total + 1) + 1):
                if self._fewest(i) < k <= self._total:
                    self._undecided[i, k] = self._model.new_bool_var("")
                now = self._at_least(i, k)
                before = self._at_least(i - 1, k)
                one_less_before = self._at_least(i - 1, k - 1)
                # Together these say: now = before or (here and one_less_before).
                self._clause(negated(before), now)
                self._clause(negated(now), before, here)
                self._clause(negated(now), one_less_before)
                self._clause(negated(here), negated(one_less_before), now)
            yield

    def limit(self, first: int, last: int, most: int, unless: Literal) -> None:
        """Lets at most `most` literals from `first` up to `last` be true, if `unless` is false."""
        for k in range(self._fewest(last), min(last, self._total) + 1):
            self._clause(unless, negated(self._at_least(last, k)), self._at_least(first, k - most))

    def _fewest(self, i: int) -> int:
        """The fewest of the first i literals that are true, if all the others are."""
        return max(0, self._total - (len(self._literals) - i))

    def _at_least(self, i: int, k: int) -> Literal:
        return self._undecided.get((i, k), k <= self._fewest(i))

    def _clause(self, *literals: Literal) -> None:
        if not any(literal is True for literal in literals):
            self._model.add_bool_or([literal for literal in literals if literal is not False])
