"""The exact side: lower bounds, proofs that anyone can check, and repair."""

from cp.colony_guide import chart, guide
from cp.solving import prove, repair
from cp.verify.claims import Verdict, check

__all__ = ["Verdict", "chart", "check", "guide", "prove", "repair"]
