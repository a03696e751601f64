"""carseq's named instances: CSPLib's 109, built-in examples, and a seeded generator."""

from instances.catalogue import SETS
from instances.generator import generate
from instances.lookup import load

__all__ = ["SETS", "generate", "load"]
