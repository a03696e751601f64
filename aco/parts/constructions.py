"""Where an ant puts its next car, and the local search that may follow.

Sections and chapters are those of Morin's thesis.
"""

from dataclasses import dataclass

from aco.parts.parameters import Parameters, parameter


@dataclass(frozen=True)
class Construction(Parameters):
    """Where an ant puts its next car. The compiled ants know only the subclasses in this module."""


@dataclass(frozen=True)
class Sequential(Construction):
    """An ant always adds its next car at the end (section 3.2.1)."""


@dataclass(frozen=True)
class Dynamic(Construction):
    """An ant draws a class at random, and then chooses where to insert it (section 3.5.1)."""

    reach: int = parameter(500, 1, 200_000, "how far back a car may be inserted or replaced")


@dataclass(frozen=True)
class Mixed(Dynamic):
    """An ant adds cars at the end, but now and then tries an insertion (section 3.5.2)."""

    phi_conflict: float = parameter(0.1, 0, 1, "the chance of a try while there is a conflict")
    phi_blocked: float = parameter(0.05, 0, 1, "the chance of a try when every class conflicts")


@dataclass(frozen=True)
class Revising(Construction):
    """An ant adds cars at the end. When it is *blocked*, so that every class would add a conflict,
    it may replace a car, or take back its last ones (chapter 4).
    """

    reach: int = parameter(500, 1, 200_000, "how far back a car may be inserted or replaced")
    phi_replace: float = parameter(1.0, 0, 1, "the chance that a blocked ant tries to replace")
    phi_take_back: float = parameter(0.5, 0, 1, "the chance that it otherwise takes cars back")


@dataclass(frozen=True)
class Swapping(Construction):
    """An ant keeps a whole sequence, and swaps cars as a `PositionTrail` advises (HAS-QAP)."""

    swaps: int = parameter(2, 1, 100_000, "how many swaps an ant makes in a cycle")


@dataclass(frozen=True)
class OnGraph(Construction):
    """An ant adds cars at the end, walking the exact side's chart of the state graph."""

    resume: float = parameter(0.8, 0, 1, "the chance that an ant keeps a good sequence's beginning")


@dataclass(frozen=True)
class ByBatches(Construction):
    """The ants add whole batches of a colour, on a joint graph around the best sequence so far."""

    width: int = parameter(1, 1, 1000, "how many prefixes go on at the start of the line")
    batch_price: float = parameter(20.0, 1, 50, "what a batch costs, in the log of completions")


@dataclass(frozen=True)
class Polish(Parameters):
    """Local search on each cycle's best sequence, and on the best of the run."""

    moves_per_car: int = parameter(30, 1, 1_000_000, "local search moves per car, each cycle")


@dataclass(frozen=True)
class PolishEach(Polish):
    """Local search on every ant's sequence, and on nothing else."""
