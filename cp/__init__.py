"""The exact side: lower bounds, proofs that anyone can check, and repair."""

from cp.checking import Verdict, check
from cp.guiding import guide
from cp.solving import prove, repair

__all__ = ["Verdict", "check", "guide", "prove", "repair"]
