"""Readers and writers. `detect.py` tells the formats apart; `source.py` decodes for all."""

__all__: list[str] = []
