"""All that calls CP-SAT."""

__all__: list[str] = []
