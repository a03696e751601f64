"""Each kind of term in the position model, a file to a kind. `kinds.py` says what it must have."""

__all__: list[str] = []
