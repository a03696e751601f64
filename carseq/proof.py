"""Lower bounds together with what proves them."""

from dataclasses import dataclass
from typing import Any

PRICE_SCALE = 1_000_000
# A bound that assumes the earlier objectives' optimum stays valid for the weighted score only
# while it weighs less than one unit of them.
MAX_CONDITIONAL_BOUND = 999


@dataclass(frozen=True)
class GroupBound:
    """A bound on some options' cost: from a scaled price per class, or else by counting.

    Each set of prices in the `sieve` first drops the arcs that no cheaper sequence can take.
    """

    options: tuple[int, ...]
    bound: int
    prices: tuple[int, ...] | None = None
    sieve: tuple[tuple[int, ...], ...] = ()

    def to_json(self) -> dict[str, Any]:
        data = {"options": list(self.options), "bound": self.bound, "method": "counting"}
        if self.prices is not None:
            data |= {"method": "prices", "prices": list(self.prices)}
        if self.sieve:
            data |= {"method": "sieve", "sieve": [list(prices) for prices in self.sieve]}
        return data


@dataclass(frozen=True)
class Proof:
    """What is known of one objective's minimum."""

    groups: tuple[GroupBound, ...] = ()  # disjoint, so their bounds add up
    colour_runs: int = 0
    searched: int = 0  # rests on CP-SAT's word, given the optimum of the objectives before

    @property
    def certified(self) -> int:
        return sum(group.bound for group in self.groups) + self.colour_runs

    @property
    def bound(self) -> int:
        return max(self.certified, self.searched)

    def merged(self, other: "Proof") -> "Proof":
        stronger = other if other.certified > self.certified else self
        return Proof(stronger.groups, stronger.colour_runs, max(self.searched, other.searched))

    def to_json(self) -> dict[str, Any]:
        parts = {
            "groups": [group.to_json() for group in self.groups if group.bound],
            "colour_runs": self.colour_runs,
            "cp_sat": self.searched if self.searched > self.certified else 0,
        }
        return {name: part for name, part in parts.items() if part}
