"""What people touch: commands, the terminal display, reports and experiments."""

__all__: list[str] = []
