"""The public scorer that knows each move's change in cost, for a user's own local search."""
