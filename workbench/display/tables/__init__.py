"""Rows of figures about a day or a plan, for the terminal, the workbook and the page."""

__all__: list[str] = []
