"""How an ant picks among its candidates."""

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
