"""carseq's two sides at once, passing sequences, bounds and guides between them."""

from hybrid.solving import solve

__all__ = ["solve"]
