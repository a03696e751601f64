"""From a file's bytes to rows of cells, and back. `opening.py` picks the reader."""

__all__: list[str] = []
