"""Checking the claims of an answer, one sort of claim to a file."""

__all__: list[str] = []
