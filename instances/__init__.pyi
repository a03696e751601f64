from .catalogue import SETS
from .generator import generate
from .lookup import load

__all__ = ["SETS", "generate", "load"]
