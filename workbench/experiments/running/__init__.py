"""Where runs take place: each in a child process that can be killed, here or on a cluster."""

__all__: list[str] = []
