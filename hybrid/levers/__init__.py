"""What would remove the conflicts: orders to defer, and *levers*, which are the ratios and rules
that could be loosened."""
