"""carseq's two sides at once, passing sequences, bounds and guides between them."""

from hybrid.fronts import Front, load_front
from hybrid.solving import solve
from hybrid.trade_offs import front

__all__ = ["Front", "front", "load_front", "solve"]
