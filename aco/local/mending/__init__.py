"""Local search that mends an old plan, and pays for each car that it takes out of that sequence.

`counting.py` counts those cars. `greedy.py` and `annealing.py` are the two ways to search, and
`mender.py` runs them in rounds.
"""

__all__: list[str] = []
