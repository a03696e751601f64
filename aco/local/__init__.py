"""Compiled local search: swaps, insertions and reflections, with incremental deltas.

`line.py` has the line and its moves, on which both engines work, and is the place to start reading.

- The walk, for the classic problem, is in `walk.py`, and finds its deltas with `windows.py`.
- The annealing, for any terms, is in `annealing.py`. It gets its moves from `proposals.py` and
  `euler/`, and its deltas from `gaps.py` and `terms/`.

`search.py` wraps each engine in a class, and `improver.py` runs them as a solver's job.
"""

from aco.local.search import LocalSearch, local_search

__all__ = ["LocalSearch", "local_search"]
