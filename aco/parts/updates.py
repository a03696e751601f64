"""How the trail learns at the end of a cycle."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from aco.parts.parameters import Parameters, parameter


class LiveTrail(Protocol):
    """What an update rule may do to a colony's trail."""

    values: np.ndarray
    tau0: float
    memory: list[tuple[np.ndarray, float]]  # for rules that remember orders

    def evaporate(self, persistence: float, along: np.ndarray | None = None) -> None: ...

    def lay(self, sequence: np.ndarray, amount: float) -> None: ...


class Cycle(NamedTuple):
    """What an update rule is told of a cycle. No cost is below 1, so that it can be divided by.

    Attributes:
        orders: A row of class indices for each ant.
        costs: Each ant's cost.
        best_order: The best order of the run so far.
        best_cost: Its cost.
        stalled: The cycles since that last improved.
    """

    orders: np.ndarray
    costs: np.ndarray
    best_order: np.ndarray
    best_cost: int
    stalled: int = 0

    @property
    def leader(self) -> tuple[np.ndarray, float]:
        """The cycle's best order and its quality, L_gb / L_+."""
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
    """Only the pairs of the run's best order change (eq. 2.6)."""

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
    """The run's best order, then the cycle's best ants, lay less and less by rank."""

    elite: int = parameter(6, 1, 10_000, "how many orders lay by rank")

    def apply(self, trail: LiveTrail, cycle: Cycle) -> None:
        trail.evaporate(self.rho_global)
        ranked = [cycle.best_order, *cycle.orders[np.argsort(cycle.costs, kind="stable")]]
        for rank, sequence in enumerate(ranked[: self.elite]):
            trail.lay(sequence, (self.elite - rank) / self.elite)


@dataclass(frozen=True)
class Population(UpdateRule):
    """Nothing evaporates: the trail is that of the last few cycles' best orders (P-ACO)."""

    population: int = parameter(5, 1, 1000, "how many orders make the trail")

    def apply(self, trail: LiveTrail, cycle: Cycle) -> None:
        sequence, quality = cycle.leader
        trail.memory = [*trail.memory, (sequence.copy(), quality)][-self.population :]
        trail.values[...] = trail.tau0
        for sequence, quality in trail.memory:
            trail.lay(sequence, quality / self.population)


@dataclass(frozen=True)
class Reinforcing(UpdateRule):
    """Whole numbers, and no evaporation (FANT). The cycle's order lays r, and the run's best a
    fixed amount. The trail is reset to r: 1 after a new best, and 1 more at each stagnation."""

    reinforcement: int = parameter(4, 1, 10**6, "what the run's best order lays")
    patience: int = parameter(100, 1, 10**9, "the cycles without a gain before the trail is reset")

    def apply(self, trail: LiveTrail, cycle: Cycle) -> None:
        stagnations, since = divmod(cycle.stalled, self.patience)
        if not since:
            trail.values[...] = 1 + stagnations
        trail.lay(cycle.leader[0], 1 + stagnations)
        trail.lay(cycle.best_order, self.reinforcement)


@dataclass(frozen=True)
class Erasing(_Evaporating):
    """All evaporates, and the run's best order lays; at a stagnation all is erased (HAS-QAP)."""

    patience: int = parameter(100, 1, 10**9, "the cycles without a gain before the trail is reset")

    def apply(self, trail: LiveTrail, cycle: Cycle) -> None:
        if cycle.stalled and not cycle.stalled % self.patience:
            trail.values[...] = trail.tau0
        else:
            trail.evaporate(self.rho_global)
            trail.lay(cycle.best_order, 1 - self.rho_global)
