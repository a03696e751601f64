"""In words: what an answer was restricted by, and how it differs from an earlier plan."""
