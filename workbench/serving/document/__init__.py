"""All that a planner has given, as immutable values; and how those are saved."""
