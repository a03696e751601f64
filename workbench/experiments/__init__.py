"""Colonies against proven optima: tasks, their log, where they run, and the statistics."""

__all__: list[str] = []
