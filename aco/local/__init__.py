"""Compiled local search: swaps, insertions and reflections, priced incrementally."""

from aco.local.search import LocalSearch, local_search

__all__ = ["LocalSearch", "local_search"]
