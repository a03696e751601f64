"""What each command takes. What it does is imported only when it runs, so that help comes at
once."""

__all__: list[str] = []
