"""From an experiment's runs to a paper's figures: statistics, targets and tables."""

__all__: list[str] = []
