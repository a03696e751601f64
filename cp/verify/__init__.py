"""Checking a result: its claims, and its certificate by code that shares nothing with ours."""

__all__: list[str] = []
