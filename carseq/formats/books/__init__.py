"""Order books: from sheets to tables, to the roles of columns and rows, to an instance."""

__all__: list[str] = []
