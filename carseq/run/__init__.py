"""What every solver runs on: the incumbent, the scheduler, deadlines, starts, and the exact side's
tables for the ants.
"""

__all__: list[str] = []
