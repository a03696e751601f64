"""What a call from Python passes on its way to a solver."""
