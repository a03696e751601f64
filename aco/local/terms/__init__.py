"""Each kind of term in the local search, in a file of its own.

`kinds.py` says what such a file must have. `tables.py` has the tables that they all share.
"""

__all__: list[str] = []
