"""Making sense of a sheet: its header, the roles of its columns and rows, and what is in doubt."""

__all__: list[str] = []
