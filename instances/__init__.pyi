from .catalogue import SETS
from .generator import family, generate
from .lookup import load

__all__ = ["SETS", "family", "generate", "load"]
