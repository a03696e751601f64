"""Bounds on a later objective, from a graph that also knows colours and earlier objectives."""

__all__: list[str] = []
