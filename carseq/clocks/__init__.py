"""What a run's time is measured by: the wall's clock, or, for a repeatable run, its counted
work."""
