"""Each kind of term in the checker, a file to a kind. `kinds.py` says what a file must have."""

__all__: list[str] = []
