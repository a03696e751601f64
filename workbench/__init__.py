"""What people touch in carseq: commands, the terminal display, reports and experiments."""

__all__: list[str] = []
