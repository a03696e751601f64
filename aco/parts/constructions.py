"""Where an ant puts its next car, and the local search that may follow."""

from dataclasses import dataclass

from aco.parts.parameters import Parameters, parameter


@dataclass(frozen=True)
class Construction(Parameters):
    """One of those below: the compiled ants know no other."""


@dataclass(frozen=True)
class Sequential(Construction):
    """Always at the end (section 3.2.1)."""


@dataclass(frozen=True)
class Dynamic(Construction):
    """A class at random, then a position to insert it (section 3.5.1)."""

    reach: int = parameter(500, 1, 200_000, "how far back a car may be inserted or replaced")


@dataclass(frozen=True)
class Mixed(Dynamic):
    """At the end, but now and then an insertion is tried (section 3.5.2)."""

    phi_conflict: float = parameter(0.1, 0, 1, "the chance of a try while there is a conflict")
    phi_blocked: float = parameter(0.05, 0, 1, "the chance of a try when every class conflicts")


@dataclass(frozen=True)
class Revising(Construction):
    """At the end, but a blocked ant may replace a car, or take back its last ones (chapter 4)."""

    reach: int = parameter(500, 1, 200_000, "how far back a car may be inserted or replaced")
    phi_replace: float = parameter(1.0, 0, 1, "the chance that a blocked ant tries to replace")
    phi_take_back: float = parameter(0.5, 0, 1, "the chance that it otherwise takes cars back")


@dataclass(frozen=True)
class Swapping(Construction):
    """Nowhere: it keeps a whole sequence, and swaps cars as a `PositionTrail` advises (HAS-QAP)."""

    swaps: int = parameter(2, 1, 100_000, "how many swaps an ant makes in a cycle")


@dataclass(frozen=True)
class OnGraph(Construction):
    """Always at the end, walking the exact side's chart of the state graph."""

    resume: float = parameter(0.8, 0, 1, "the chance that an ant keeps a good order's beginning")


@dataclass(frozen=True)
class Polish(Parameters):
    """Local search on each cycle's best sequence, and on the best of the run."""

    moves_per_car: int = parameter(30, 1, 1_000_000, "local search moves per car, each cycle")


@dataclass(frozen=True)
class PolishEach(Polish):
    """Local search on every ant's sequence, and on nothing else."""
