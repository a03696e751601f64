"""Order books: from their tables of cars, ratios, rules and settings to an instance."""

__all__: list[str] = []
