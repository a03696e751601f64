"""carseq's exact side: lower bounds, proofs that anyone can check, and repair."""

from cp.colony_guide import chart, guide
from cp.solving import check, prove, repair
from cp.verify.verdict import Verdict

__all__ = ["Verdict", "chart", "check", "guide", "prove", "repair"]
