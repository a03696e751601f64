"""What each command does, once its flags are read."""

__all__: list[str] = []
