"""The ant colonies of Morin's thesis, the classic ones that it reviews, and local search."""

from aco.solving import search
from aco.variants import VARIANTS, Variant

__all__ = ["VARIANTS", "Variant", "search"]
