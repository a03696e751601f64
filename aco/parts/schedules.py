"""The exponents of the trail (alpha), of new conflicts (beta) and of utilisation (delta)."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple

from aco.parts.parameters import Parameters, parameter


class Exponents(NamedTuple):
    """One cycle's exponents in the transition rule.

    Attributes:
        alpha: The exponent of the trail.
        beta: The exponent of new conflicts.
        delta: The exponent of utilisation.
    """

    alpha: float
    beta: float
    delta: float


@dataclass(frozen=True)
class Schedule(Parameters):
    """How the exponents change from cycle to cycle. A subclass defines `exponents`."""

    def exponents(self) -> Generator[Exponents, bool, None]:
        """Yields each cycle's exponents, and is sent whether that cycle beat the one before."""
        raise NotImplementedError


@dataclass(frozen=True)
class FixedExponents(Schedule):
    """The exponents stay the same in every cycle."""

    alpha: float = parameter(1.0, 0, 100, "the exponent of the trail")
    beta: float = parameter(6.0, 0, 100, "the exponent of new conflicts")
    delta: float = parameter(3.0, 0, 100, "the exponent of utilisation")

    def exponents(self) -> Generator[Exponents, bool, None]:
        while True:
            yield Exponents(self.alpha, self.beta, self.delta)


@dataclass(frozen=True)
class VaryingExponents(Schedule):
    """Alpha rises. Beta and delta swing between their limits, but stand still after a cycle that
    beat the one before (section 3.4).
    """

    alpha_min: float = parameter(3.0, 0, 100, "alpha's first value")
    alpha_max: float = parameter(5.0, 0, 100, "alpha's last value")
    alpha_cycles: int = parameter(500, 1, 10**9, "the cycles over which alpha rises")
    beta_min: float = parameter(2.0, 0, 100, "beta's lowest value")
    beta_max: float = parameter(6.0, 0, 100, "beta's highest value")
    beta_step: float = parameter(0.1, 0, 100, "beta's change per cycle")
    delta_min: float = parameter(2.0, 0, 100, "delta's lowest value")
    delta_max: float = parameter(3.0, 0, 100, "delta's highest value")
    delta_step: float = parameter(0.05, 0, 100, "delta's change per cycle")

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in Exponents._fields:
            self.require_ordered(f"{name}_min", f"{name}_max")

    def exponents(self) -> Generator[Exponents, bool, None]:
        cycle = 0
        swings = 0  # The cycles after which beta and delta have moved.
        while True:
            risen = min(1, cycle / self.alpha_cycles)
            improved = yield Exponents(
                self.alpha_min + risen * (self.alpha_max - self.alpha_min),
                _swung(self.beta_min, self.beta_max, swings * self.beta_step),
                _swung(self.delta_min, self.delta_max, swings * self.delta_step),
            )
            cycle += 1
            if not improved:
                swings += 1


def _swung(low: float, high: float, distance: float) -> float:
    """The value that is reached by going this far from `low`, back and forth between the limits.

    Between 2 and 6, a distance of 5 goes up to 6 and then back to 5.
    """
    if high <= low:
        return low
    width = high - low
    into_the_round_trip = distance % (2 * width)
    return high - abs(into_the_round_trip - width)
