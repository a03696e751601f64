"""Checking a result that chose how many orders to defer."""

from collections.abc import Sequence
from typing import Any

from carseq.cars import Label, whole
from carseq.errors import InputError, quoted
from carseq.formats.jsonfile import member
from carseq.model import Instance
from carseq.sequences import left_out
from carseq.what_if.levers import shortened
from cp.verify.audits.asked import Asked


class Deferral:
    """`line` is the day with the length of the claim's sequence. The claim's bounds are for every
    length down to that of the `shortest`. A false claim raises an InputError."""

    def __init__(self, day: Instance, data: dict[str, Any]) -> None:
        self._day, self._data = day, data
        claim = member(data, "defer", dict, {})
        listed = max(0, len(member(data, "deferred", list, [])) - day.backlog)
        self._cars = whole(member(claim, "cars", int, listed), "the number of orders deferred")
        self._most = whole(member(claim, "most", int, self._cars), "the most to defer", self._cars)
        self.line, self.shortest = day.deferring(self._cars), day.deferring(self._most)
        self.has_other_lengths = bool(claim and self._most)
        self.claims_fewest = member(claim, "is_fewest", bool, False)

    def check_list(self, sequence: Sequence[Label], certificate: dict[str, Any]) -> None:
        """For the orders that it says are deferred."""
        listed, actual = member(self._data, "deferred", list, None), left_out(self.line, sequence)
        if listed is not None and sorted(map(str, listed)) != sorted(map(str, actual)):
            raise InputError(f"it defers {quoted(listed)}, and its sequence lacks {quoted(actual)}")
        proofs = member(certificate, "objectives", dict, {})
        parts = [member(proofs, name, dict) for name in proofs]
        transports = [one for part in parts for one in member(part, "transport", list, [])]
        is_for_one = any("rules" in part for part in parts) or any(
            member(one, "unfilled_before", int, None) is None for one in transports
        )
        if self.has_other_lengths and is_for_one:
            raise InputError("its proof by counting holds for only one length of the line")

    def all_lines(self, asked: Asked) -> list[Instance]:
        """The lengths on which a bound must hold, if it is to hold on all."""
        return self._standing_for(self._most, asked) if self.has_other_lengths else [self.line]

    def longer_lines(self, asked: Asked) -> list[Instance]:
        """The same for those that are longer than its own."""
        return self._standing_for(self._cars - 1, asked)

    def _standing_for(self, most: int, asked: Asked) -> list[Instance]:
        numbers = range(most + 1)
        if asked.gains_by_deferring:
            numbers = numbers[-1:]
        return list(filter(None, (shortened(self._day, deferred) for deferred in numbers)))
