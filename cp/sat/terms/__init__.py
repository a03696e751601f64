"""Each kind of term in the position model, a file to a kind."""

__all__: list[str] = []
