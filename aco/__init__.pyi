from . import parts
from .solving import search
from .variants import VARIANTS, Variant

__all__ = ["VARIANTS", "Variant", "parts", "search"]
