"""The state graph: its states and arcs, priced walks on it, and pruning."""

__all__: list[str] = []
