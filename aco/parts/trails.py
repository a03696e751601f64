"""What the trail remembers about two classes, a class and a position, or the graph's arcs.

Sections are those of Morin's thesis, in which p_max is the length of the longest window.
"""

from dataclasses import dataclass
from typing import ClassVar

from aco.parts.parameters import Parameters, parameter


@dataclass(frozen=True)
class Trail(Parameters):
    """What the pheromone is laid on. Use one of the subclasses."""

    tau0: float = parameter(0.005, 1e-9, 1e3, "the trail's first value")

    has_layers: ClassVar[bool] = False  # Whether each distance has a table of its own.

    def horizon(self, longest_window: int) -> int:
        """How many of the last cars an ant looks at."""
        return 1


@dataclass(frozen=True)
class PairTrail(Trail):
    """How well two classes do as neighbours (section 3.2.2)."""


@dataclass(frozen=True)
class HorizonTrail(Trail):
    """How well two classes do within p_max cars of each other (section 3.3.1)."""

    max_horizon: int = parameter(10, 1, 2000, "a cap on p_max, for very long windows")

    def horizon(self, longest_window: int) -> int:
        return min(longest_window, self.max_horizon)


@dataclass(frozen=True)
class LayeredTrail(HorizonTrail):
    """How well two classes do at each distance up to p_max (section 3.3.2)."""

    has_layers: ClassVar[bool] = True


@dataclass(frozen=True)
class ArcTrail(Trail):
    """How well each kind of car does in each state of the graph. It goes with `OnGraph`."""


@dataclass(frozen=True)
class BatchTrail(Trail):
    """How well a batch does, by its cars of each kind. It goes with `ByBatches`."""


@dataclass(frozen=True)
class PositionTrail(Trail):
    """How well a class does at a position (section 2.3.6)."""


@dataclass(frozen=True)
class SummedTrail(PositionTrail):
    """A trail on positions, which an ant sums over all its positions so far (section 2.3.5)."""
