"""What would remove the conflicts: orders to defer, and ratios and rules to loosen."""

__all__: list[str] = []
