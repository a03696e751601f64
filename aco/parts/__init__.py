"""The parts that a variant is composed of. Each field of a part is a parameter."""

from aco.parts.constructions import Construction, Dynamic, Mixed, Polish, Sequential
from aco.parts.schedules import Exponents, FixedExponents, Schedule, VaryingExponents
from aco.parts.trails import HorizonTrail, LayeredTrail, PairTrail, Trail
from aco.parts.transitions import GuidedTransition, Transition
from aco.parts.updates import (
    AllAnts,
    Cycle,
    CycleBest,
    GlobalBest,
    MaxMin,
    NoUpdate,
    Population,
    Ranked,
    UpdateRule,
)

__all__ = [
    "AllAnts",
    "Construction",
    "Cycle",
    "CycleBest",
    "Dynamic",
    "Exponents",
    "FixedExponents",
    "GlobalBest",
    "GuidedTransition",
    "HorizonTrail",
    "LayeredTrail",
    "MaxMin",
    "Mixed",
    "NoUpdate",
    "PairTrail",
    "Polish",
    "Population",
    "Ranked",
    "Schedule",
    "Sequential",
    "Trail",
    "Transition",
    "UpdateRule",
    "VaryingExponents",
]
