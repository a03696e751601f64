"""What a caller may ask of the hybrid. The flags need this module too, so it imports nothing."""

# What `solve(without=...)` can leave out.
SWITCHES = (
    # Jobs:
    "local-search",
    "colonies",
    "graph",
    "repair",
    "position-model",
    # Helpers of those jobs:
    "beam",
    "guide",
    "trail-sharing",
)

# The ways to find the points between the two ends of a front.
METHODS = ("sweep", "ants")
