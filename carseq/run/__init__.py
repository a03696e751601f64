"""What every solver runs on: the board, the scheduler, deadlines, starts and the guide."""

__all__: list[str] = []
