"""Searches for the orders between two objectives' ends. Each works on an archive."""
