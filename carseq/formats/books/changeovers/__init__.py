"""Tables of what it costs to go from one value of a column to another."""

__all__: list[str] = []
