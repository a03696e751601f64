"""Making sense of a sheet: its header, the roles of its columns and rows, and what is in doubt.

These modules share a few words:

- A *role* is what a column is for, such as the id, the colour or the quantity.
- A *mark* is a cell that says yes or no, such as `x`, `1` or `nein`.
- A *key* is a name without its case, spacing and punctuation.
- A *flag* is a setting that the user gave, such as `--id-column`.
- A *doubt* is a warning of an assumption that may be wrong. It names the flag that settles it.
- The *reading* is the record of how a book was read, with its doubts.
"""

__all__: list[str] = []
