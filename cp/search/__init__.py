"""Sequences from the state graph."""

__all__: list[str] = []
