"""Compiled local search: swaps, insertions and reflections, with incremental deltas."""

from aco.local.search import LocalSearch, local_search

__all__ = ["LocalSearch", "local_search"]
