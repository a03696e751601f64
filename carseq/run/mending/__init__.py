"""Mending a plan that was handed out, in few moves."""

__all__: list[str] = []
