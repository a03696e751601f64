"""A day as a whole model for another solver: LP and MPS, MiniZinc, and DIMACS CNF and WCNF."""

__all__: list[str] = []
