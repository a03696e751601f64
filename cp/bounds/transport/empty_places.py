"""Bounds that hold however many places stay empty: on the broken musts, and on that number
itself."""

from bisect import bisect_left
from typing import NamedTuple

from carseq.model import Instance
from carseq.proof import TransportBound
from carseq.terms.objectives import EMPTY, MUST
from cp.bounds.transport.relaxation import Transport


class Floor(NamedTuple):
    """No plan breaks fewer `musts`. None that breaks so few has fewer `empty` places."""

    musts: TransportBound | None = None
    empty: TransportBound | None = None

    @property
    def bounds(self) -> tuple[int, int]:
        return self.musts.bound if self.musts else 0, self.empty.bound if self.empty else 0


def floor_of(longest: Instance | None) -> Floor:
    """For the day `at_full_length`, if it has that.

    If u of the first T places stay unfilled, and the other T - u are too few for all the orders,
    then the line goes on past T or has a backlog. So those u count as empty places. We look for the
    last border T for which that is so.
    """
    if not longest or MUST not in longest.objectives:
        return Floor()
    orders = longest.orders - longest.empty
    transport = Transport(longest, (MUST,), any_length=True, border=orders)
    solution = transport.solve(MUST, {}) if transport.is_small_enough else None
    if not solution:
        return Floor()
    borders = [
        border for border in transport.borders.tolist() if border >= min(orders, longest.cars)
    ]
    proofs: list[TransportBound] = []

    def is_too_far(border: int) -> bool:
        unfilled = transport.solve(EMPTY, {MUST: solution.proof.bound}, border)
        if not unfilled or unfilled.proof.bound <= max(0, border - orders):
            return True
        proofs.append(unfilled.proof)
        return False

    if not is_too_far(borders[0]):  # On most mornings no place needs to stay empty.
        bisect_left(borders, True, lo=1, key=is_too_far)
    return Floor(solution.proof, max(proofs, key=lambda proof: proof.bound, default=None))
