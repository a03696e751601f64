"""The machine that we run on: its cache folders, its files, and what else is installed."""

__all__: list[str] = []
