"""Searches for the sequences between the two ends of a front. Each works on a Pareto archive."""
