"""All that calls CP-SAT: the position model, the flow model, and the jobs that solve them."""

__all__: list[str] = []
