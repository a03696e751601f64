"""carseq's ant colonies, from Morin's thesis and those that it reviews, and its local search."""

from aco.solving import search
from aco.variants import VARIANTS, Variant

__all__ = ["VARIANTS", "Variant", "search"]
