"""Checking a result that chose how many orders to defer."""

from typing import Any

import numpy as np

from carseq.cars import Label, whole
from carseq.errors import InputError, quoted
from carseq.formats.jsonfile import member
from carseq.model import Instance
from carseq.result import Result
from carseq.run.levers import shortened
from carseq.run.replanning import ShiftLimit
from carseq.sequences import backlog_of, left_out, to_labels, to_order
from cp.verify.second_opinion import SecondOpinion


class DeferralAudit:
    """`line` is the day with the length of the claim's sequence. The claim's bounds are for every
    length down to that of the `shortest`. A false claim raises an InputError."""

    def __init__(self, day: Instance, data: dict[str, Any], opinion: SecondOpinion) -> None:
        self._day, self._data, self._opinion = day, data, opinion
        self._claim = claim = member(data, "defer", dict, {})
        listed = 0 if day.backlog else len(member(data, "deferred", list, []))
        self._cars = whole(member(claim, "cars", int, listed), "the number of orders deferred")
        self._most = whole(member(claim, "most", int, self._cars), "the most to defer", self._cars)
        self.line, self.shortest = day.deferring(self._cars), day.deferring(self._most)
        self.has_other_lengths = bool(claim and self._most)

    def check_list(self, sequence: list[Label], certificate: dict[str, Any]) -> None:
        listed, actual = member(self._data, "deferred", list, None), left_out(self.line, sequence)
        if listed is not None and sorted(map(str, listed)) != sorted(map(str, actual)):
            raise InputError(f"it defers {quoted(listed)}, and its sequence lacks {quoted(actual)}")
        proofs = member(certificate, "objectives", dict, {})
        if self.has_other_lengths and any("rules" in member(proofs, n, dict) for n in proofs):
            raise InputError("its proof by counting holds for only one length of the line")

    def _standing_for(self, most: int) -> list[Instance]:
        """Without rules, no line with so many orders deferred or fewer beats the shortest."""
        numbers = range(most + 1) if self._day.has_rules else range(most + 1)[-1:]
        return list(filter(None, (shortened(self._day, deferred) for deferred in numbers)))

    def confirms(self, bounds: list[int]) -> bool:
        """Whether new searches show that no length does better."""
        claim = "its bound"
        return all(self._is_above(day, bounds, claim) for day in self._standing_for(self._most))

    def is_fewest_open(self, sequence: list[Label], costs: list[int]) -> bool:
        """Whether it claims that every longer line is worse, and new searches leave that open."""
        if not member(self._claim, "is_fewest", bool, False):
            return False
        order, claim = to_order(self.line, sequence), "its claim that no fewer orders will do"
        frozen = member(member(self._data, "frozen", dict, {}), "cars", int, 0)
        limit = ShiftLimit(np.append(order, backlog_of(self.line, order)), len(order), None, frozen)
        just_worse = [*costs[:-1], costs[-1] + 1]
        longer = self._standing_for(self._cars - 1)
        return not all(self._is_above(day, just_worse, claim, limit) for day in longer)

    def _is_above(
        self, day: Instance, least: list[int], claim: str, limit: ShiftLimit | None = None
    ) -> bool:
        def holds(result: Result) -> bool | None:
            if list(result.costs.values()) < least:
                return False
            return list(result.bounds.values()) >= least or None

        if limit and limit.frozen:
            answer, _ = self._opinion.ask_within(day, to_labels(day, limit.start), limit, holds)
        else:
            answer, _ = self._opinion.ask(day, None, holds)
        if answer is False:
            deferred = self._day.cars - day.cars
            raise InputError(f"{claim} is refuted by a new search, with {deferred} deferred")
        return bool(answer)
