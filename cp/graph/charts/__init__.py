"""Makes the chart that the ants and repair walk, and fits its soft multipliers."""
