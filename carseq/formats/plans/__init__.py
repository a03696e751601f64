"""Sequences in files: plans on their way out, and plans and results on their way back in."""

__all__: list[str] = []
