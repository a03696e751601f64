"""The state graph: its states and arcs, shortest walks at reduced costs, and filtering."""

__all__: list[str] = []
