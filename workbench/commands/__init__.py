"""One module per command or pair of commands. Heavy libraries are imported where they are used."""

__all__: list[str] = []
