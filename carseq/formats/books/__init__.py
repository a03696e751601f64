"""Planners' spreadsheets: from sheets to tables to an instance, and plans back out."""

__all__: list[str] = []
