"""What can enter an experiment: one of our solvers, a user's function, or an outside command."""

__all__: list[str] = []
