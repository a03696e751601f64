"""What `check` concludes."""

from dataclasses import dataclass, field
from typing import Any

from carseq.model import Instance


@dataclass(frozen=True)
class Verdict:
    """What `check` found.

    Attributes:
        instance: The day, under the counting rule that the claim names.
        faults: Why a claim is false; empty if none is.
        costs: The sequence's cost in each objective, rescored.
        lower_bound: The bound that is claimed, if any.
        certified_bound: How much of the claimed bound was recomputed from the certificate.
        verified_bound: How much of the claimed bound was recomputed, or confirmed by a new search.
        unverified: The claims that were neither confirmed nor refuted.
        unchecked: The keys of the result that only describe its run, or what it was asked. A key
            inside another is written as `replan.worth`.
        verified_bounds: For each objective, how much of its claimed bound is verified.
        certified_bounds: For each objective, how much was recomputed from the certificate.
        deferral: For an answer of `what-if`: the `cars` that it defers, its `lower_bound` on them,
            and the `certified_bound` and `verified_bound`. The other fields are then for the day as
            it stands.
    """

    instance: Instance = field(repr=False)
    faults: list[str]
    costs: dict[str, int] = field(default_factory=dict)
    lower_bound: int | None = None
    certified_bound: int = 0
    verified_bound: int = 0
    unverified: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    verified_bounds: dict[str, int] = field(default_factory=dict)
    certified_bounds: dict[str, int] = field(default_factory=dict)
    deferral: dict[str, Any] | None = None

    @property
    def valid(self) -> bool:
        """Whether no claim was found to be false."""
        return not self.faults

    @property
    def cost(self) -> int | None:
        """The sequence's costs packed into one score, if it could be scored."""
        return self.instance.weighted(self.costs.values()) if self.costs else None

    @property
    def certified(self) -> bool:
        """Whether the whole claimed bound was recomputed from the certificate."""
        if self.deferral:
            return self.deferral["certified_bound"] == self.deferral["lower_bound"]
        if not self.valid or self.lower_bound is None:
            return False
        return self.lower_bound <= self.certified_bound

    @property
    def verified(self) -> bool:
        """Whether every claim was either recomputed or confirmed."""
        return self.valid and not self.unverified

    @property
    def optimal(self) -> bool:
        """Whether a verified bound meets the cost, in the packed score or in every objective."""
        if self.deferral:
            return self.deferral["verified_bound"] == self.deferral["cars"]
        is_met = self.verified_bound == self.cost or self.verified_bounds == self.costs
        return self.valid and self.lower_bound is not None and is_met
