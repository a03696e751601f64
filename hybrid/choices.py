"""What a caller may ask of the hybrid. The flags need it too, so it imports nothing."""

# What `solve(without=...)` can leave out: five jobs, and three of their helpers.
SWITCHES = (
    *("local-search", "colonies", "graph", "repair", "position-model"),
    *("beam", "guide", "trail-sharing"),
)
METHODS = ("sweep", "ants")  # of filling in a front
