"""Local search that pays for each car which it takes out of the old order."""

__all__: list[str] = []
