"""Rules in the position model: what each costs, given literals for the cars that it marks."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from carseq.rules.applied import AppliedRule
from carseq.run.scheduler import Steps
from cp.sat.sequential_counters import Literal, negated

Sum = cp_model.LinearExpr


class RuleCosts:
    """For the sorted positions `free` of `order`. It adds to `terms`; if `hard`, they must be 0."""

    def __init__(
        self,
        model: cp_model.CpModel,
        order: np.ndarray,
        free: np.ndarray,
        terms: list[Any],
        hard: bool,
    ) -> None:
        self._model, self._order, self._free, self._terms = model, order, free, terms
        self._hard = hard

    def add_spans(self, rule: AppliedRule, marked: Sequence[Literal], strict: bool) -> Steps:
        """If `strict`, no span may cost more than it does now."""
        spans = rule.spans
        first, last = np.searchsorted(self._free, [spans.start, spans.stop])
        so_far = np.concatenate([[0], np.cumsum(rule.marked[self._order[self._free]])])
        fixed = rule.loads(self._order) - (so_far[last] - so_far[first])
        least, most = spans.least - fixed, spans.most - fixed
        worst = np.maximum(0, np.maximum(least, last - first - most))
        highest = np.abs(rule.span_units(self._order)) if strict else worst
        rows = np.column_stack([first, last, least, most, highest * (not self._hard)])
        for row, repeats in Counter(
            map(tuple, rows[(last > first) & (worst > 0)].tolist())
        ).items():
            start, stop, low, high, top = row
            units, load = self._model.new_int_var(0, top, ""), Sum.sum(marked[start:stop])
            self._terms.append(repeats * units)
            if high < stop - start:
                self._model.add(load - units <= high)
            if low > 0:
                self._model.add(load + units >= low)
            yield

    def add_precedence(
        self, rule: AppliedRule, marked: Sequence[Literal], later: Sequence[Literal]
    ) -> Steps:
        assert rule.later is not None
        index = {position: k for k, position in enumerate(self._free.tolist())}
        has_come: Literal = False
        for position in rule.within:
            car, k = self._order[position], index.get(position)
            is_marked = bool(rule.marked[car]) if k is None else marked[k]
            is_later = bool(rule.later[car]) if k is None else later[k]
            if has_come is True or is_marked is True:
                self._pay(is_marked if has_come is True else has_come)
            elif has_come is not False and is_marked is not False:
                self._pay(late := self._model.new_bool_var(""))
                self._model.add_bool_or([negated(has_come), negated(is_marked), late])
            if has_come is False or is_later is True:
                has_come = is_later
            elif has_come is not True and is_later is not False:
                before, has_come = has_come, self._model.new_bool_var("")
                for cause in (before, is_later):
                    self._model.add_bool_or([negated(cause), has_come])
            if k is not None:
                yield

    def add_limits(self, places: Sequence[Sequence[Any]], allowed: np.ndarray) -> Steps:
        """`allowed` has each kind's first position, and one past its last."""
        for position, place in zip(self._free.tolist(), places, strict=True):
            for kind in np.flatnonzero((position < allowed[:, 0]) | (position >= allowed[:, 1])):
                self._pay(place[int(kind)])
            yield

    def _pay(self, literal: Literal) -> None:
        if self._hard:
            self._model.add_bool_or([negated(literal)])
        elif literal is not False:
            self._terms.append(literal)
