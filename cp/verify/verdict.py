"""What `check` concludes."""

from dataclasses import dataclass, field

from carseq.model import Instance


@dataclass(frozen=True)
class Verdict:
    """`faults` says why a claim fails, and `unverified` which were neither confirmed nor refuted.

    Of `lower_bound`, `certified_bound` was recomputed from the certificate, and `verified_bound`
    adds what a new search confirmed. `unchecked` lists the keys that only describe the run.
    """

    instance: Instance = field(repr=False)
    faults: list[str]
    costs: dict[str, int] = field(default_factory=dict)
    lower_bound: int | None = None
    certified_bound: int = 0
    verified_bound: int = 0
    unverified: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)

    @property
    def valid(self) -> bool:
        return not self.faults

    @property
    def cost(self) -> int | None:
        return self.instance.weighted(self.costs.values()) if self.costs else None

    @property
    def certified(self) -> bool:
        return (
            self.valid and self.lower_bound is not None and self.lower_bound <= self.certified_bound
        )

    @property
    def verified(self) -> bool:
        return self.valid and not self.unverified

    @property
    def optimal(self) -> bool:
        return self.valid and self.lower_bound is not None and self.verified_bound == self.cost
