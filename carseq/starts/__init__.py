"""Where a run starts when nobody gives it a sequence."""
