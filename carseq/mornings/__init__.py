"""From the book, the plan that was handed out and what is built, to the day that is left to
plan."""
