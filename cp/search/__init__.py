"""Finds sequences on the state graph: by a guided beam, by the flow model, and by arc repair."""

__all__: list[str] = []
