"""The exact side: lower bounds, proofs that anyone can check, and repair."""

from cp.solving import prove, repair

__all__ = ["prove", "repair"]
