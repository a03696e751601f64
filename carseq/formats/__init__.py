"""The readers and writers of instances, plans and results.

`detect.py` tells the formats apart and picks a reader. `source.py` turns a file's bytes into text
for every reader. `conversion.py` writes an instance in another format.
"""

__all__: list[str] = []
