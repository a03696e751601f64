"""Lower bounds: multipliers, groups of options, one option by counting, and options that clash."""

__all__: list[str] = []
