"""The compiled side of a colony: its state, and one construction that every variant shares."""

__all__: list[str] = []
