"""How the trail learns at the end of a cycle. Equations are those of Morin's thesis."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from aco.parts.parameters import Parameters, parameter


class LiveTrail(Protocol):
    """What an update rule may do to a colony's trail."""

    values: np.ndarray
    tau0: float
    memory: list[tuple[np.ndarray, float]]  # For update rules that remember sequences.

    def evaporate(self, persistence: float, along: np.ndarray | None = None) -> None:
        """Multiplies the trail by the persistence: everywhere, or only along one sequence."""

    def lay(self, sequence: np.ndarray, amount: float) -> None:
        """Adds the amount to the trail along the sequence."""


class Cycle(NamedTuple):
    """What an update rule is told of a cycle. No cost is below 1, so that it can be divided by.

    Attributes:
        orders: Each ant's sequence, as a row of class indices.
        costs: Each ant's cost.
        best_order: The best sequence of the run so far.
        best_cost: The cost of that sequence.
        stalled: The cycles since the run's best last improved.
    """

    orders: np.ndarray
    costs: np.ndarray
    best_order: np.ndarray
    best_cost: int
    stalled: int = 0

    @property
    def leader(self) -> tuple[np.ndarray, float]:
        """The cycle's best sequence, and its quality: the run's best cost over its own (L_gb / L_+
        in the thesis)."""
        ant = self.costs.argmin()
        return self.orders[ant], self.best_cost / self.costs[ant]


@dataclass(frozen=True)
class UpdateRule(Parameters):
    """How the trail changes after a cycle. A subclass defines `apply(trail, cycle)`."""

    def apply(self, trail: LiveTrail, cycle: Cycle) -> None:
        raise NotImplementedError


@dataclass(frozen=True)
class NoUpdate(UpdateRule):
    """The trail never changes, which leaves a randomised greedy construction."""

    def apply(self, trail: LiveTrail, cycle: Cycle) -> None:
        """The trail stays as it is."""


@dataclass(frozen=True)
class _Evaporating(UpdateRule):
    """An update rule under which the trail fades."""

    rho_global: float = parameter(0.99, 0, 1, "the trail's persistence from cycle to cycle")


@dataclass(frozen=True)
class CycleBest(_Evaporating):
    """All of the trail evaporates, and the cycle's best ant lays more (eq. 3.2)."""

    def apply(self, trail: LiveTrail, cycle: Cycle) -> None:
        sequence, quality = cycle.leader
        trail.evaporate(self.rho_global)
        trail.lay(sequence, (1 - self.rho_global) * quality)


@dataclass(frozen=True)
class MaxMin(CycleBest):
    """The cycle's best ant lays, and the trail is kept within bounds (the MAX-MIN Ant System)."""

    tau_min: float = parameter(0.01, 1e-9, 1e3, "the trail's lowest value")
    tau_max: float = parameter(4.0, 1e-9, 1e3, "the trail's highest value")

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_ordered("tau_min", "tau_max")

    def apply(self, trail: LiveTrail, cycle: Cycle) -> None:
        super().apply(trail, cycle)
        trail.values.clip(self.tau_min, self.tau_max, out=trail.values)


@dataclass(frozen=True)
class GlobalBest(_Evaporating):
    """Only the pairs of the run's best sequence change (eq. 2.6)."""

    def apply(self, trail: LiveTrail, cycle: Cycle) -> None:
        trail.evaporate(self.rho_global, along=cycle.best_order)
        trail.lay(cycle.best_order, (1 - self.rho_global) / cycle.best_cost)


@dataclass(frozen=True)
class AllAnts(_Evaporating):
    """Every ant lays in inverse proportion to its cost (eq. 2.1 to 2.3)."""

    deposit: float = parameter(1.0, 1e-9, 1e6, "what an ant of cost 1 lays")

    def apply(self, trail: LiveTrail, cycle: Cycle) -> None:
        trail.evaporate(self.rho_global)
        for sequence, cost in zip(cycle.orders, cycle.costs, strict=True):
            trail.lay(sequence, self.deposit / cost)


@dataclass(frozen=True)
class Ranked(_Evaporating):
    """The run's best sequence, then the cycle's best ants, lay less and less by rank."""

    elite: int = parameter(6, 1, 10_000, "how many sequences lay by rank")

    def apply(self, trail: LiveTrail, cycle: Cycle) -> None:
        trail.evaporate(self.rho_global)
        ants_by_cost = np.argsort(cycle.costs, kind="stable")
        ranked = [cycle.best_order, *cycle.orders[ants_by_cost]]
        for rank, sequence in enumerate(ranked[: self.elite]):
            trail.lay(sequence, (self.elite - rank) / self.elite)


@dataclass(frozen=True)
class Population(UpdateRule):
    """Nothing evaporates: the trail is that of the last few cycles' best sequences (P-ACO)."""

    population: int = parameter(5, 1, 1000, "how many sequences make the trail")

    def apply(self, trail: LiveTrail, cycle: Cycle) -> None:
        sequence, quality = cycle.leader
        remembered = [*trail.memory, (sequence.copy(), quality)]
        trail.memory = remembered[-self.population :]
        trail.values[...] = trail.tau0
        for sequence, quality in trail.memory:
            trail.lay(sequence, quality / self.population)


@dataclass(frozen=True)
class Reinforcing(UpdateRule):
    """A trail of whole numbers, which does not evaporate (FANT).

    The cycle's best sequence lays an amount r, and the run's best lays a fixed amount. After a new
    best r is 1, and at each stagnation it grows by 1. In both cases the trail is reset to r.
    """

    reinforcement: int = parameter(4, 1, 10**6, "what the run's best sequence lays")
    patience: int = parameter(100, 1, 10**9, "the cycles without a gain before the trail is reset")

    def apply(self, trail: LiveTrail, cycle: Cycle) -> None:
        stagnations, cycles_since_reset = divmod(cycle.stalled, self.patience)
        amount = 1 + stagnations
        if cycles_since_reset == 0:
            trail.values[...] = amount
        sequence, _ = cycle.leader
        trail.lay(sequence, amount)
        trail.lay(cycle.best_order, self.reinforcement)


@dataclass(frozen=True)
class Erasing(_Evaporating):
    """All of the trail evaporates, and the run's best sequence lays more. At each stagnation the
    trail is erased instead (HAS-QAP).
    """

    patience: int = parameter(100, 1, 10**9, "the cycles without a gain before the trail is reset")

    def apply(self, trail: LiveTrail, cycle: Cycle) -> None:
        if cycle.stalled > 0 and cycle.stalled % self.patience == 0:
            trail.values[...] = trail.tau0
        else:
            trail.evaporate(self.rho_global)
            trail.lay(cycle.best_order, 1 - self.rho_global)
