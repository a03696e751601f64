"""carseq's two sides at once, passing sequences, bounds and guides between them."""

from hybrid.fronts import Front, load_front
from hybrid.levers.answer import WhatIf
from hybrid.levers.asking import what_if
from hybrid.replanning import replan
from hybrid.solving import solve
from hybrid.trade_offs import front

__all__ = ["Front", "WhatIf", "front", "load_front", "replan", "solve", "what_if"]
