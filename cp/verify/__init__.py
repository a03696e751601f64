"""Checking a result: its claims, and its certificate by code that the solver does not share."""

__all__: list[str] = []
