"""Runs any solver's jobs on a problem: on one line, or on lines of several lengths."""
