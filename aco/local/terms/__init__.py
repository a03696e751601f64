"""Each kind of term in the local search, a file to a kind. `kinds.py` says what a file must
have."""

__all__: list[str] = []
