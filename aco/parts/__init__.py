"""The parts that a variant is composed of. Each field of a part is a parameter."""

from aco.parts.constructions import Construction, Dynamic, Mixed, OnGraph, Polish, Sequential
from aco.parts.schedules import Exponents, FixedExponents, Schedule, VaryingExponents
from aco.parts.trails import ArcTrail, HorizonTrail, LayeredTrail, PairTrail, Trail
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
    "ArcTrail",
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
    "OnGraph",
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
