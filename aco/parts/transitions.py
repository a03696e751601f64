"""How an ant picks among its candidates.

An ant weighs a class by its trail and by its *visibility*, which is how good the class looks where
the ant stands. The thesis has two visibilities: few new conflicts, and options of high utilisation.
Sections and equations are the thesis's.
"""

from dataclasses import dataclass

from aco.parts.parameters import Parameters, parameter


@dataclass(frozen=True)
class Transition(Parameters):
    """The pseudo-random proportional rule (eq. 3.3); with q0 = 0, the proportional one (2.4)."""

    q0: float = parameter(0.9, 0, 1, "the chance of taking the best candidate outright")
    rho_local: float = parameter(0.99, 0, 1, "the trail's persistence where an ant has just been")


@dataclass(frozen=True)
class GuidedTransition(Transition):
    """The exact side's guide replaces both visibilities for the options that it covers."""

    guide_weight: float = parameter(4.0, 0, 100, "the exponent of the guide's score")
    caution: float = parameter(8.0, 0, 1000, "the guide's fear of having the wrong cars left")


@dataclass(frozen=True)
class OpenTransition(Transition):
    """Every car that is left is a candidate, whatever its conflicts."""


@dataclass(frozen=True)
class StaticTransition(OpenTransition):
    """Every car is a candidate, and utilisation is that of the whole day, not of the cars left
    (section 2.4.3).
    """


@dataclass(frozen=True)
class QTransition(Transition):
    """The local update moves the trail towards a share of the best one that follows (Ant-Q)."""

    gamma: float = parameter(0.3, 0, 1, "the share of the next step's best trail that is learnt")


@dataclass(frozen=True)
class AdditiveTransition(Transition):
    """Trail and visibility are added (eq. 2.8), each as a share of the best candidate's."""

    trail_share: float = parameter(0.5, 0, 1, "the trail's weight in the sum with the visibility")


@dataclass(frozen=True)
class LookAheadTransition(Transition):
    """The odds have one more factor: 1 / (1 + the cost so far, with this car, + a bound on the
    rest).
    """

    foresight: float = parameter(6.0, 0, 100, "the exponent of the look-ahead")
